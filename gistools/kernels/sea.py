"""How high the sea must rise to reach each cell. Grids are framed as in `d8`."""

from __future__ import annotations

import heapq

import numpy as np
from numpy.typing import NDArray

from gistools.kernels.d8 import offsets
from gistools.kernels.jit import kernel


def sea_barrier(heights: NDArray[np.float32], sea: NDArray[np.uint32], ceiling: float) -> NDArray[np.float32]:
    """The highest ground on the lowest route from the sea to each cell, at most `ceiling`.

    The sea is the cells of `sea` and whatever has no data inside the frame. The frame itself is not.
    """
    low = np.flatnonzero(heights < ceiling)
    out = np.clip(heights, ceiling, ceiling)  # NaN stays
    if len(low):
        unknown = np.zeros(heights.shape, dtype=np.bool_)
        np.isnan(heights[1:-1, 1:-1], out=unknown[1:-1, 1:-1])
        steps = offsets(heights.shape[1])
        shore = np.any([unknown.ravel()[low + step] for step in steps[:8]], axis=0)
        seeds = np.concatenate([sea.astype(np.int64), low[shore]])
        out.ravel()[seeds] = heights.ravel()[seeds]
        spread_sea(heights.ravel(), steps, seeds, out.ravel())
    return out


@kernel
def spread_sea(
    heights: NDArray[np.float32],
    steps: NDArray[np.int64],
    seeds: NDArray[np.int64],
    levels: NDArray[np.float32],
) -> None:
    """Lower `levels` in place, outwards from `seeds`, by Priority-Flood (Barnes, Lehman and Mulla, 2014)."""
    heap = [(levels[cell], cell) for cell in seeds[:0]]
    drowned = [cell for cell in seeds[:0]]  # noqa: C416 (numba takes a list's type from its first use)
    for cell in seeds:
        # The open sea has nowhere to spread, and would only weigh on the heap.
        for code in range(8):
            if levels[cell + steps[code]] > levels[cell]:
                heapq.heappush(heap, (levels[cell], cell))
                break
    while heap or drowned:
        cell = drowned.pop() if drowned else heapq.heappop(heap)[1]
        for code in range(8):
            other = cell + steps[code]
            if levels[other] > levels[cell] and levels[other] > heights[other]:
                if heights[other] <= levels[cell]:
                    levels[other] = levels[cell]
                    drowned.append(other)
                else:
                    levels[other] = heights[other]
                    heapq.heappush(heap, (levels[other], other))
