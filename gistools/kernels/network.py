"""Quantities carried along a drainage network, whose nodes may be cells or the joints between tiles.

Every rule is exact and associative, so a path can be cut anywhere and its pieces joined later (Barnes, 2017).
"""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from gistools.kernels.d8 import CODE, EDGE, OUTLET, VOID, offsets
from gistools.kernels.jit import kernel

Nodes = NDArray[np.uint32]
END = np.int32(-(2**31))  # stops a `LENGTH`, and stays added to it
# Paths are measured in whole units, whose sum is the same wherever a seam cuts them.
_SIDE, _DIAGONAL = 2378, 3363  # √2, to the precision of a 32-bit float
_STRETCH = 2**15


class Network(NamedTuple):
    order: Nodes  # each node before the one that it drains to
    below: Nodes  # the node that each of `order` drains to; an outlet drains to itself


class Rule(NamedTuple):
    carry: Callable[[Nodes, Nodes, NDArray[Any]], None]  # changes the nodes' own values in place
    neutral: float  # the value of a node that changes nothing


def from_links(below: Nodes) -> Network:
    """The network in which each node drains to `below[node]`."""
    order = np.empty_like(below)
    _sort(below, np.bincount(below, minlength=len(below)).astype(np.uint32), order)
    return Network(order, below[order])


def from_directions(directions: NDArray[np.uint8], width: int) -> tuple[Network, NDArray[np.int32]]:
    """The network of a grid framed as in `d8`, and how many cells drain through each, itself included.

    The frame's directions are `VOID`: it receives, and passes nothing on. The `EDGE` bit goes downstream,
    in place: it then marks every catchment that touches the edge of the data.
    """
    void, codes, margin = directions == VOID, directions & CODE, width + 1
    donors, end = void.astype(np.uint8), len(directions) - margin  # a void cell waits for ever
    for code, step in enumerate(offsets(width)[:8]):
        donors[margin + step : end + step] += (codes[margin:end] == code).view(np.uint8)
    counts, (order, below) = (~void).astype(np.int32), np.empty((2, len(directions)), dtype=np.uint32)
    valid = _accumulate(directions, offsets(width), donors, counts, order, below)
    return Network(order[:valid], below[:valid]), counts


def downstream_of(network: Network, starts: NDArray[np.intp], size: int) -> tuple[NDArray[np.intp], Network]:
    """The nodes on the paths from `starts`, sorted, and their network, in which they are numbered from 0."""
    reached = np.zeros(size, dtype=np.bool_)
    reached[starts] = True
    links = np.empty(len(network.order) + 1, dtype=np.uint32)
    links = links[: _reach(*network, reached, links)]
    nodes, numbers = np.flatnonzero(reached), np.empty(size, dtype=np.uint32)
    numbers[nodes] = np.arange(len(nodes))
    return nodes, Network(numbers[network.order[links]], numbers[network.below[links]])


@kernel
def _sort(below: Nodes, donors: Nodes, order: Nodes) -> None:
    count = 0
    for start in range(len(below)):
        node = start
        while donors[node] == (below[node] == node) and node <= start:
            order[count] = node
            count += 1
            if below[node] == node:
                break
            node = np.int64(below[node])  # type: ignore[assignment]
            donors[node] -= 1


@kernel
def _accumulate(
    directions: NDArray[np.uint8],
    steps: NDArray[np.int64],
    donors: NDArray[np.uint8],
    counts: NDArray[np.int32],
    order: Nodes,
    belows: Nodes,
) -> int:
    # Kahn's topological sort, one stretch of the grid at a time so that it stays in the processor's cache.
    head = tail = np.uint64(0)
    for start in range(0, len(directions), _STRETCH):
        stop = min(start + _STRETCH, len(directions))
        for first in range(start, stop):
            order[tail] = first
            tail += np.uint64(donors[np.uint64(first)] == 0)
        while head < tail:
            cell = order[head]
            direction = directions[cell]
            below = belows[head] = np.uint32(cell + steps[direction & CODE])
            head += np.uint64(1)
            if direction & CODE != OUTLET:
                left, total = donors[below] - 1, counts[below] + counts[cell]
                if direction & EDGE:
                    directions[below] |= EDGE
                donors[below], counts[below], order[tail] = left, total, below
                tail += np.uint64((left == 0) & (below < stop))
    return int(tail)


@kernel
def _reach(order: Nodes, below: Nodes, reached: NDArray[np.bool_], links: Nodes) -> int:
    count = 0
    for link in range(len(order)):
        if reached[order[link]]:
            reached[below[link]], links[count] = True, link
            count += 1
    return count


@kernel
def _sum_above(order: Nodes, below: Nodes, values: NDArray[np.int64]) -> None:
    for link in range(len(order)):
        if below[link] != order[link]:
            values[below[link]] += values[order[link]]


@kernel
def _highest_above(order: Nodes, below: Nodes, values: NDArray[np.float32]) -> None:
    for link in range(len(order)):
        values[below[link]] = max(values[below[link]], values[order[link]])


@kernel
def _first_below(order: Nodes, below: Nodes, values: NDArray[np.float32]) -> None:
    for node, next_node in zip(order[::-1], below[::-1]):  # noqa: B905
        own, further = values[node], values[next_node]
        values[node] = own if own == own else further


@kernel
def _highest_below(order: Nodes, below: Nodes, values: NDArray[np.float32]) -> None:
    for node, next_node in zip(order[::-1], below[::-1]):  # noqa: B905
        values[node] = max(values[node], values[next_node])


@kernel
def _bits_below(order: Nodes, below: Nodes, values: NDArray[np.uint16]) -> None:
    for node, next_node in zip(order[::-1], below[::-1]):  # noqa: B905
        values[node] |= values[next_node]


@kernel
def _length_below(order: Nodes, below: Nodes, values: NDArray[np.int32]) -> None:
    for node, next_node in zip(order[::-1], below[::-1]):  # noqa: B905
        own, further = values[node], values[next_node]
        values[node] = own + (further if (own >= 0) & (node != next_node) else 0)


# Over a node's catchment:
SUM_ABOVE = Rule(_sum_above, 0)
HIGHEST_ABOVE = Rule(_highest_above, -np.inf)
# Over its path to the outlet:
FIRST = Rule(_first_below, np.nan)  # the first value that is not NaN
HIGHEST = Rule(_highest_below, -np.inf)
BITS = Rule(_bits_below, 0)
LENGTH = Rule(_length_below, 0)  # the sum as far as the first `END`


def step_lengths(
    directions: NDArray[np.uint8], area: NDArray[np.float32], drain: np.float32
) -> NDArray[np.int32]:
    """Each cell's own `LENGTH`. Paths end at outlets, and where the area exceeds `drain`."""
    lengths = np.empty(len(area), dtype=np.int32)
    _step_lengths(directions, area, drain, lengths)
    return lengths


@kernel
def _step_lengths(
    directions: NDArray[np.uint8], area: NDArray[np.float32], drain: np.float32, out: NDArray[np.int32]
) -> None:
    for cell in range(len(out)):
        code = directions[cell] & CODE
        out[cell] = END if (area[cell] > drain) | (code == OUTLET) else _SIDE if code < 4 else _DIAGONAL


def in_metres(lengths: NDArray[np.int32], directions: NDArray[np.uint8], cell: float) -> NDArray[np.float32]:
    metres = np.empty(len(lengths), dtype=np.float32)
    _in_metres(lengths, directions, cell / _SIDE, metres)
    return metres


@kernel
def _in_metres(
    lengths: NDArray[np.int32], directions: NDArray[np.uint8], unit: float, out: NDArray[np.float32]
) -> None:
    for cell in range(len(out)):
        out[cell] = np.nan if directions[cell] == VOID else np.int32(lengths[cell] - END) * unit


def slopes(
    surface: NDArray[np.float32], directions: NDArray[np.uint8], cell: float, floor: float
) -> NDArray[np.float32]:
    """Drop over distance along the flow, at least `floor`. An outlet takes the gentlest slope into it."""
    lengths = np.array([cell] * 4 + [cell * 2**0.5] * 4, dtype=np.float32)
    out = np.full(surface.size, np.nan, dtype=np.float32)
    _slopes(directions, offsets(surface.shape[1]), lengths, surface.ravel(), np.float32(floor), out)
    return out


@kernel
def _slopes(
    directions: NDArray[np.uint8],
    steps: NDArray[np.int64],
    lengths: NDArray[np.float32],
    surface: NDArray[np.float32],
    floor: np.float32,
    out: NDArray[np.float32],
) -> None:
    for index in range(steps[6], len(directions) - steps[6]):
        cell = np.uint32(index)
        code = directions[cell] & CODE
        if code < OUTLET:
            out[cell] = max((surface[cell] - surface[np.uint32(cell + steps[code])]) / lengths[code], floor)
        elif code == OUTLET:
            gentlest = np.inf
            for side in range(8):
                other = cell + steps[side]
                if other + steps[directions[other] & CODE] == cell:
                    gentlest = min(gentlest, (surface[other] - surface[cell]) / lengths[side])
            out[cell] = gentlest if floor < gentlest < np.inf else floor
