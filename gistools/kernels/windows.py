"""Moving windows over a grid."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from gistools.kernels.jit import kernel


def window_minimum(values: NDArray[np.float32], reach: int) -> NDArray[np.float32]:
    """The lowest value within `reach` rows and columns of each cell, NaN apart."""
    rows, cols = values.shape
    down, across = min(reach, rows), min(reach, cols)
    lowest = np.empty((rows + 2 * down, cols), dtype=np.float32)
    lowest[:down] = lowest[down + rows :] = np.nan
    _minimum_along_rows(
        values, across, np.empty((2, cols + 2 * across), np.float32), lowest[down : down + rows]
    )
    _minimum_along_columns(lowest, 2 * down + 1, np.empty(cols, np.float32))
    return lowest[:rows]


@kernel
def _minimum_along_rows(
    values: NDArray[np.float32], reach: int, lines: NDArray[np.float32], out: NDArray[np.float32]
) -> None:
    """The window doubles at each pass, so a wide one costs little more than a narrow one."""
    cols, size = values.shape[1], 2 * reach + 1
    for row in range(len(values)):
        line, spare, covered = lines[0], lines[1], 1
        line.fill(np.nan)
        _lower(values[row], values[row], line[reach : reach + cols])
        while covered < size:
            shift = min(covered, size - covered)
            _lower(line[:-shift], line[shift:], spare[:-shift])
            line, spare, covered = spare, line, covered + shift
        _lower(line, line, out[row])


@kernel
def _minimum_along_columns(values: NDArray[np.float32], size: int, line: NDArray[np.float32]) -> None:
    """In place, each row takes the lowest of itself and the next ones, `size` in all."""
    covered = 1
    while covered < size:
        shift = min(covered, size - covered)
        for row in range(len(values) - shift):
            _lower(values[row], values[row + shift], line)
            _lower(line, line, values[row])
        covered += shift


@kernel
def _lower(one: NDArray[np.float32], two: NDArray[np.float32], out: NDArray[np.float32]) -> None:
    for place in range(len(out)):
        first, second = one[place], two[place]
        out[place] = second if (second < first) | (first != first) else first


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
