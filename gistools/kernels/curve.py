"""Order along a Hilbert curve, which keeps things that are close on the ground close in memory."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from gistools.kernels.jit import frozen, kernel


def curve_order(
    x: NDArray[np.float64], y: NDArray[np.float64], whole_squares: bool = False
) -> NDArray[np.int64]:
    """The indices that sort finite points along the curve.

    With `whole_squares`, the curve finishes each square of side 1 before it enters the next.
    """
    if len(x) == 0:
        return np.zeros(0, dtype=np.int64)
    west, south = float(x.min()), float(y.min())
    if whole_squares:
        west, south = float(np.floor(west)), float(np.floor(south))
    scale = 32767 / max(float(x.max()) - west, float(y.max()) - south, 1e-9)
    if whole_squares:
        scale = float(2 ** np.floor(np.log2(scale)))
    keys = np.empty(len(x), dtype=np.int64)
    _fill_keys(frozen(x), frozen(y), west, south, scale, keys)
    keys.sort()  # several times as fast as argsort: the index rides in the low bits
    return keys & 0xFFFFFFFF


@kernel
def _fill_keys(x: NDArray, y: NDArray, west: float, south: float, scale: float, keys: NDArray) -> None:
    for i in range(len(x)):
        column, row = np.int32((x[i] - west) * scale), np.int32((y[i] - south) * scale)
        key = 0
        for level in range(14, -1, -1):
            right, up = column >> level & 1, row >> level & 1
            key = key << 2 | int((3 * right) ^ up)
            # Mirror and transpose the lower quadrants, with masks in place of branches.
            mirror = -(right & (up ^ 1))
            column, row = column ^ mirror, row ^ mirror
            swap = (column ^ row) & (up - 1)
            column, row = column ^ swap, row ^ swap
        keys[i] = key << 32 | i
