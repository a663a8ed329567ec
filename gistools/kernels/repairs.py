"""Small voids and pits in a DEM, which would otherwise decide the values of whole valleys.

Grids are framed as in `d8`. A repair depends only on the cells within `widest` of it.
"""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from gistools.kernels.d8 import offsets
from gistools.kernels.jit import kernel


def close_voids(heights: NDArray[np.float32], widest: int) -> NDArray[np.int64]:
    """Give each small void that data surround the lowest height of its rim, in place; return its cells."""
    unknown = np.isnan(heights)
    if not unknown[1:-1, 1:-1].any():
        return np.empty(0, dtype=np.int64)
    cells, patches = _small_patches(unknown, widest)
    flat, lowest = heights.ravel(), np.full(patches.max(initial=0) + 1, np.inf, dtype=np.float32)
    for step in offsets(heights.shape[1])[:8]:
        np.fmin.at(lowest, patches, flat[cells + step])
    flat[cells] = lowest[patches]
    return cells


def find_pits(
    heights: NDArray[np.float32], filled: NDArray[np.float32], depth: float, widest: int, banks: int
) -> NDArray[np.int64]:
    """The cells of each small patch that lies over `depth` under `filled`, and its banks that lie under too.

    A valley dammed by an embankment or by a coarse grid makes a longer lake, and is no pit.
    """
    depths = filled - heights
    found, under = [_small_patches(depths > depth, widest)[0]], (depths > 0).ravel()
    for _ in range(banks):
        under[found[-1]] = False
        around = (found[-1][:, None] + offsets(heights.shape[1])[:8]).ravel()
        found.append(np.unique(around[under[around]]))
    return np.concatenate(found)


def _small_patches(mask: NDArray[np.bool_], widest: int) -> tuple[NDArray[np.int64], NDArray[np.int64]]:
    """The cells and numbers of the patches that fit in a square of `widest` cells and miss the frame."""
    marks = mask.view(np.uint8).copy()
    marks[[0, -1]] *= 2
    marks[1:-1, [0, -1]] *= 2
    starts = np.flatnonzero(marks == 1)
    cells, patches = np.empty((2, len(starts)), dtype=np.int64)
    count = _gather(marks.ravel(), offsets(mask.shape[1]), widest, starts, cells, patches)
    return cells[:count].copy(), patches[:count].copy()


@kernel
def _gather(
    marks: NDArray[np.uint8],
    steps: NDArray[np.int64],
    widest: int,
    starts: NDArray[np.int64],
    cells: NDArray[np.int64],
    patches: NDArray[np.int64],
) -> int:
    """`marks` is 1 on cells still to be seen, and 2 on those of the frame or of a patch that is too large."""
    width, kept, number = steps[3], 0, 0
    for start in starts:
        if marks[start] != 1:
            continue
        head, tail, small = kept, kept + 1, True
        cells[head], marks[start] = start, 0
        top, left, right = start // width, start % width, start % width
        while head < tail and small:
            cell = cells[head]
            left, right = min(left, cell % width), max(right, cell % width)
            small = max(cell // width - top, right - left) < widest
            head += 1
            for code in range(8):
                other = cell + steps[code]
                small &= marks[other] != 2
                if marks[other] == 1:
                    cells[tail], marks[other] = other, 0
                    tail += 1
        for place in range(kept, tail):
            marks[cells[place]], patches[place] = 0 if small else 2, number
        if small:
            kept, number = tail, number + 1
    return kept
