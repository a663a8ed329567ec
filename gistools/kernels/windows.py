"""Moving windows over a grid."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from gistools.kernels.jit import kernel

_STRIP = 2**17  # cells handled at a time, to stay in the processor's cache


def window_minimum(values: NDArray[np.float32], reach: int) -> NDArray[np.float32]:
    """The lowest value within `reach` rows and columns of each cell, NaN apart."""
    out = np.empty_like(values)
    rows, cols = values.shape
    step = max(_STRIP // cols, 1)
    for top in range(0, rows, step):
        out[top : top + step] = _running_minimum(values[top : top + step], reach, axis=1)
    step = max(_STRIP // rows, 64)
    for left in range(0, cols, step):
        out[:, left : left + step] = _running_minimum(out[:, left : left + step], reach, axis=0)
    return out


def _running_minimum(strip: NDArray[np.float32], reach: int, axis: int) -> NDArray[np.float32]:
    """The window doubles at each pass, so a wide one costs little more than a narrow one."""
    reach = min(reach, strip.shape[axis])
    margins = [(reach, reach) if side == axis else (0, 0) for side in (0, 1)]
    lowest = np.pad(strip, margins, constant_values=np.nan).swapaxes(0, axis)
    covered, size = 1, 2 * reach + 1
    while covered < size:
        shift = min(covered, size - covered)
        lowest = np.fmin(lowest[:-shift], lowest[shift:])
        covered += shift
    return lowest.swapaxes(0, axis)


def depth_below_mean(heights: NDArray[np.float32], reach: int) -> NDArray[np.float32]:
    """The mean of the heights above 0 within `reach` rows and columns, less the cell's own, to 1/4 m.

    Sums are of whole sixteenths of a metre, so the result is the same wherever the grid is cut.
    """
    out = np.empty_like(heights)
    _depth_below_mean(heights, reach, out)
    return out


@kernel
def _depth_below_mean(heights: NDArray[np.float32], reach: int, out: NDArray[np.float32]) -> None:
    rows, cols = heights.shape
    sums, counts = np.zeros(cols + 2 * reach + 1, np.int64), np.zeros(cols + 2 * reach + 1, np.int64)
    for row in range(-reach, rows):
        for other, sign in ((row + reach, 1), (row - reach - 1, -1)):
            if 0 <= other < rows:
                for col in range(cols):
                    height = heights[other, col] if heights[other, col] > 0 else np.float32(0)
                    sums[col + reach + 1] += sign * np.int64(height * 16 + 0.5)
                    counts[col + reach + 1] += sign * (height > 0)
        if row >= 0:
            total, count = sums[: 2 * reach + 1].sum(), counts[: 2 * reach + 1].sum()
            for col in range(cols):
                total += sums[col + 2 * reach + 1] - sums[col]
                count += counts[col + 2 * reach + 1] - counts[col]
                out[row, col] = np.rint(total / (4 * max(count, 1)) - 4 * heights[row, col]) / 4
