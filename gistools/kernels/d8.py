"""D8 flow directions.

Every flow kernel works on a grid framed by one cell of NaN and flattened, so that a neighbour is a fixed
offset and needs no bounds check. A cell's direction is one byte: a code below in its low four bits, and
`EDGE` if it touches a cell without data.
"""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from gistools.kernels.jit import kernel

# Codes 0 to 3 go to a side (west, north, east, south), 4 to 7 to a corner.
OUTLET = 8
FLAT = 9
VOID = 10
CODE = 15
EDGE = 16

_DIAGONAL = np.float32(0.5**0.5)


def offsets(width: int) -> NDArray[np.int64]:
    """Where each code leads in a flattened grid; the codes that lead nowhere stay in place."""
    sides, corners = [-1, -width, 1, width], [-width - 1, -width + 1, width + 1, width - 1]
    return np.array(sides + corners + [0] * 8, dtype=np.int64)


def steepest_descent(surface: NDArray[np.float32]) -> NDArray[np.uint8]:
    """Each cell's direction to its steepest lower neighbour, or `FLAT`; `surface` is framed and 2D."""
    directions = np.full(surface.shape, VOID, dtype=np.uint8)
    _steepest_descent(surface, directions)
    return directions.ravel()


@kernel
def _steepest_descent(surface: NDArray[np.float32], directions: NDArray[np.uint8]) -> None:
    # Spelt out without branches, so that the compiler treats several cells at once.
    for row in range(1, surface.shape[0] - 1):
        above, level, below, out = surface[row - 1], surface[row], surface[row + 1], directions[row]
        for col in range(surface.shape[1] - 2):
            here = level[col + 1]
            drops = (
                here - level[col],
                here - above[col + 1],
                here - level[col + 2],
                here - below[col + 1],
                (here - above[col]) * _DIAGONAL,
                (here - above[col + 2]) * _DIAGONAL,
                (here - below[col + 2]) * _DIAGONAL,
                (here - below[col]) * _DIAGONAL,
            )
            best, code = np.float32(0), FLAT
            best, code = (drops[0], 0) if drops[0] > best else (best, code)
            best, code = (drops[1], 1) if drops[1] > best else (best, code)
            best, code = (drops[2], 2) if drops[2] > best else (best, code)
            best, code = (drops[3], 3) if drops[3] > best else (best, code)
            best, code = (drops[4], 4) if drops[4] > best else (best, code)
            best, code = (drops[5], 5) if drops[5] > best else (best, code)
            best, code = (drops[6], 6) if drops[6] > best else (best, code)
            best, code = (drops[7], 7) if drops[7] > best else (best, code)
            total = drops[0] + drops[1] + drops[2] + drops[3] + drops[4] + drops[5] + drops[6] + drops[7]
            code = code + EDGE if total != total else code
            out[col + 1] = code if here == here else VOID
