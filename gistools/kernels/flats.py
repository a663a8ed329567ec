"""Flow across flats: towards lower ground and away from higher (Barnes, Lehman and Mulla, 2014).

No height is changed, so no new pit can appear. Each flat cell has two distances, in steps: from higher ground
and from the way out. They only ever shrink, so a tile can take in shorter ones from its neighbours. Grids are
framed and flattened as in `d8`.
"""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from gistools.kernels.d8 import CODE, EDGE, FLAT, OUTLET, offsets
from gistools.kernels.jit import kernel

# A flat leaves by the edge of the data only if it has no other way out: a river that enters on a flat valley
# floor then runs inwards.
_BY_THE_EDGE = 2**27
_UNREACHED = 2**28
_OFFSET = 2**30  # keeps the ranks of a flat below the 0 of the cells around it


def find_flats(
    surface: NDArray[np.float32], directions: NDArray[np.uint8]
) -> tuple[NDArray[np.uint32], NDArray[np.int32]]:
    """The flat cells inside the frame, and two grids of distances, 0 elsewhere.

    Cells beside a way out are directed to it, in place.
    """
    flat = (directions & CODE).reshape(surface.shape) == FLAT
    flat[[0, -1]] = flat[:, [0, -1]] = False
    cells, distances = np.flatnonzero(flat).astype(np.uint32), np.zeros((2, surface.size), dtype=np.int32)
    _start(
        surface.ravel(),
        offsets(surface.shape[1]),
        directions,
        cells,
        np.empty(len(cells), np.uint8),
        distances,
    )
    for grid in distances:
        starts = grid.take(cells)
        seeds = np.concatenate([cells.compress(starts == 1), cells.compress(starts == _BY_THE_EDGE)])
        _spread(offsets(surface.shape[1]), seeds, grid.take(seeds), np.empty(len(cells) + 1, np.uint32), grid)
    return cells, distances


def shorten(
    distances: NDArray[np.int32], width: int, cells: NDArray[np.intp], offers: NDArray[np.int32]
) -> None:
    """Take the offered distances where they are shorter, and pass them on, in place."""
    for grid, offered in zip(distances, offers, strict=True):
        better = np.flatnonzero(offered < grid[cells])
        better = better[np.argsort(offered[better])]
        seeds = cells[better].astype(np.uint32)
        grid[seeds] = offered[better]
        _spread(offsets(width), seeds, offered[better], np.empty(len(grid), np.uint32), grid)


def direct_flats(
    directions: NDArray[np.uint8], width: int, cells: NDArray[np.uint32], distances: NDArray[np.int32]
) -> None:
    """Direct the flat cells, in place, once the distances are final, those of the frame included."""
    _follow_ranks(offsets(width), directions, cells, distances, np.empty(len(directions), dtype=np.int32))


@kernel
def _start(
    surface: NDArray[np.float32],
    steps: NDArray[np.int64],
    directions: NDArray[np.uint8],
    cells: NDArray[np.uint32],
    ways_out: NDArray[np.uint8],
    distances: NDArray[np.int32],
) -> None:
    for index, cell in enumerate(cells):
        higher, way_out = False, FLAT
        for code in range(7, -1, -1):
            other = np.uint64(cell + steps[code])
            higher |= surface[other] > surface[cell]
            if (surface[other] == surface[cell]) & (directions[other] & CODE != FLAT):
                way_out = code
        ways_out[index] = way_out
        distances[0, cell] = 1 if higher else _UNREACHED
        distances[1, cell] = 1 if way_out != FLAT else _BY_THE_EDGE if directions[cell] & EDGE else _UNREACHED
    for index, cell in enumerate(cells):
        directions[cell] = (directions[cell] & EDGE) + ways_out[index]


@kernel
def _spread(
    steps: NDArray[np.int64],
    seeds: NDArray[np.uint32],
    starts: NDArray[np.int32],
    queue: NDArray[np.uint32],
    distances: NDArray[np.int32],
) -> None:
    """Breadth first from seeds that are sorted by the distance at which each starts."""
    head = tail = used = distance = np.int64(0)
    while head < tail or used < len(seeds):
        if head == tail:
            distance = np.int64(starts[used])
        while used < len(seeds) and starts[used] == distance:
            queue[tail] = seeds[used]
            tail += distances[seeds[used]] == distance
            used += 1
        distance += 1
        for place in range(head, tail):
            cell = queue[place]
            head += 1
            for code in range(8):
                other = np.uint64(cell + steps[code])
                known = distances[other]
                queue[tail] = other
                tail += known > distance
                distances[other] = min(known, distance)


@kernel
def _follow_ranks(
    steps: NDArray[np.int64],
    directions: NDArray[np.uint8],
    cells: NDArray[np.uint32],
    distances: NDArray[np.int32],
    rank: NDArray[np.int32],
) -> None:
    """Rank = 2 × steps to the way out - steps from higher ground; it falls along some path to the way out."""
    from_higher, from_way_out = distances[0], distances[1]
    for cell in range(len(rank)):
        rank[cell] = 2 * from_way_out[cell] - from_higher[cell] - (from_way_out[cell] > 0) * _OFFSET
    for cell in cells:
        if from_way_out[cell] == _BY_THE_EDGE:
            directions[cell] = OUTLET + EDGE
        elif directions[cell] & CODE == FLAT:
            best, choice = rank[cell], FLAT
            for code in range(8):
                other = rank[np.uint64(cell + steps[code])]
                best, choice = (other, code) if other < best else (best, choice)
            directions[cell] = (directions[cell] & EDGE) + choice
