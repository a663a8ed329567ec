"""Depression filling through the graph of basins (Cordonnier, Bovy and Braun, 2019).

The result is Priority-Flood's, but only the passes between basins are sorted, not the cells. A tile is filled
as far as some given cells, its ports, and says at which levels these connect; the ports of all tiles are then
filled in the same way (Barnes, 2016). Grids are framed as in `d8`.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from gistools.kernels.d8 import EDGE, FLAT, VOID, offsets, steepest_descent
from gistools.kernels.jit import kernel

OUTSIDE = 0  # the basin of whatever reaches the edge of the data; ports are numbered from 1, then pits
_UNKNOWN = 2**32 - 1
_STRIP = 2**18  # cells searched for passes at a time
_SLOTS = 2**14  # recent pairs of basins remembered, to keep one pass for each


class Passes(NamedTuple):
    pairs: NDArray[np.uint32]  # two basins a row
    levels: NDArray[np.float32]  # at which they connect


class Spills(NamedTuple):
    """For each basin, the level at which its water first reaches a port or the outside, and which."""

    levels: NDArray[np.float32]
    ports: NDArray[np.uint32]


def label_basins(
    heights: NDArray[np.float32], ports: NDArray[np.intp]
) -> tuple[NDArray[np.uint32], int, Passes]:
    """Each cell's basin, their number, and the passes. `ports` includes the frame's cells with data."""
    width, directions = heights.shape[1], steepest_descent(heights)
    _lean_flats(heights, directions.reshape(heights.shape))
    basins = (directions >= VOID) + np.uint32(_UNKNOWN)  # without data, or beside such a cell: wraps to 0
    numbers, port_heights = np.arange(1, len(ports) + 1, dtype=np.uint32), heights.ravel()[ports]
    basins[ports] = np.where(np.isnan(port_heights), OUTSIDE, numbers)
    leaks = directions[ports] >= EDGE
    directions[ports] = VOID
    pits = np.flatnonzero(directions == FLAT)
    basins[pits] = np.arange(len(pits)) + len(ports) + 1
    _follow_paths(directions, offsets(width), basins)

    found = [Passes(np.column_stack([np.full_like(numbers, OUTSIDE), numbers])[leaks], port_heights[leaks])]
    rows = min(max(_STRIP // width, 1), len(heights))
    pairs, levels = np.empty((4 * rows * width, 2), np.uint32), np.empty(4 * rows * width, np.float32)
    for top in range(1, len(heights) - 1, rows):
        bottom, slots = min(top + rows, len(heights) - 1), np.zeros(_SLOTS, dtype=np.uint32)
        count = _find_passes(heights.ravel(), width, basins, top, bottom, slots, pairs, levels)
        found.append(Passes(pairs[:count].copy(), levels[:count].copy()))
    return basins.reshape(heights.shape), len(pits) + len(ports) + 1, join_passes(found)


def join_passes(parts: list[Passes]) -> Passes:
    return Passes(
        np.concatenate([part.pairs for part in parts]), np.concatenate([part.levels for part in parts])
    )


def spill(passes: Passes, count: int, ports: int = 0) -> tuple[Spills, Passes]:
    """How each of `count` basins spills, and the fewest passes that connect the ports at the same levels."""
    parent = np.arange(count, dtype=np.uint32)
    spills = Spills(np.full(count, -np.inf, dtype=np.float32), parent.copy())
    kept = Passes(np.empty((ports + 1, 2), np.uint32), np.empty(ports + 1, np.float32))
    joined = _spill(*passes, np.argsort(passes.levels), ports, parent, parent.copy(), *spills, *kept)
    return spills, Passes(kept.pairs[:joined], kept.levels[:joined])


@kernel
def _lean_flats(surface: NDArray[np.float32], directions: NDArray[np.uint8]) -> None:
    """Point flat cells at an earlier cell of the same height, or each would be a basin of its own."""
    for row in range(1, surface.shape[0] - 1):
        above, level, out = surface[row - 1], surface[row], directions[row]
        for col in range(surface.shape[1] - 2):
            here, direction = level[col + 1], out[col + 1]
            code = 0 if level[col] == here else FLAT
            code = 1 if above[col + 1] == here else code
            code = 4 if above[col] == here else code
            code = 5 if above[col + 2] == here else code
            out[col + 1] = code if direction == FLAT else direction


@kernel
def _follow_paths(
    directions: NDArray[np.uint8], steps: NDArray[np.int64], basins: NDArray[np.uint32]
) -> None:
    for start in range(len(basins)):
        cell = np.uint32(start)
        while basins[cell] == _UNKNOWN:
            cell = np.uint32(cell + steps[directions[cell]])
        basin, end, cell = basins[cell], cell, np.uint32(start)
        while cell != end:
            basins[cell] = basin
            cell = np.uint32(cell + steps[directions[cell]])


@kernel
def _find_passes(
    heights: NDArray[np.float32],
    width: int,
    basins: NDArray[np.uint32],
    top: int,
    bottom: int,
    slots: NDArray[np.uint32],
    pairs: NDArray[np.uint32],
    levels: NDArray[np.float32],
) -> int:
    count = 0
    for row in range(top, bottom):
        for cell in range(row * width + 1, (row + 1) * width - 1):
            here = basins[np.uint64(cell)]
            for step in (1, width - 1, width, width + 1):
                other = np.uint64(cell + step)
                there = basins[other]
                if there != here:
                    low, high = min(here, there), max(here, there)
                    level = np.fmax(heights[np.uint64(cell)], heights[other])
                    slot = (low * 40503 + high) & (_SLOTS - 1)
                    known = slots[slot]
                    if known < count and pairs[known, 0] == low and pairs[known, 1] == high:
                        levels[known] = min(levels[known], level)
                    else:
                        slots[slot], pairs[count, 0], pairs[count, 1], levels[count] = count, low, high, level
                        count += 1
    return count


@kernel
def _spill(
    pairs: NDArray[np.uint32],
    levels: NDArray[np.float32],
    rising: NDArray[np.int64],
    ports: int,
    parent: NDArray[np.uint32],
    ring: NDArray[np.uint32],
    spill_levels: NDArray[np.float32],
    spill_ports: NDArray[np.uint32],
    kept_pairs: NDArray[np.uint32],
    kept_levels: NDArray[np.float32],
) -> int:
    """Join basins as the water rises. `ring` links the members of each lake in a circle."""
    kept = 0
    for index in rising:
        one, two = pairs[index, 0], pairs[index, 1]
        while parent[one] != one:
            parent[one] = parent[parent[one]]
            one = parent[one]
        while parent[two] != two:
            parent[two] = parent[parent[two]]
            two = parent[two]
        if one == two:
            continue
        one, two = min(one, two), max(one, two)
        parent[two] = one
        if two <= ports:
            kept_pairs[kept, 0], kept_pairs[kept, 1], kept_levels[kept] = one, two, levels[index]
            kept += 1
        elif one <= ports:
            while spill_ports[two] > ports:
                spill_levels[two], spill_ports[two] = levels[index], one
                two = ring[two]
        else:
            ring[one], ring[two] = ring[two], ring[one]
    return kept
