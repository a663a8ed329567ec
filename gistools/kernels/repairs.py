"""Small voids and pits in a DEM, which would otherwise decide the values of whole valleys.

Grids are framed as in `d8`. A repair depends only on the cells within `widest` of it.
"""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray
from scipy import ndimage

from gistools.kernels.d8 import offsets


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
    cells, _ = _small_patches(filled - heights > depth, widest)
    steps = offsets(heights.shape[1])[:9]
    for _ in range(banks):
        around = (cells[:, None] + steps).ravel()
        cells = np.unique(around[filled.ravel()[around] > heights.ravel()[around]])
    return cells


def _small_patches(mask: NDArray[np.bool_], widest: int) -> tuple[NDArray[np.int64], NDArray[np.int32]]:
    """The cells and numbers of the patches that fit in a square of `widest` cells and miss the frame."""
    labels, _ = ndimage.label(mask, np.ones((3, 3)))
    sides = [
        max(rows.stop - rows.start, cols.stop - cols.start) for rows, cols in ndimage.find_objects(labels)
    ]
    small = np.array([0, *sides]) <= widest
    small[[0, labels[0, 0]]] = False
    cells = np.flatnonzero(small[labels])
    return cells, labels.ravel()[cells]
