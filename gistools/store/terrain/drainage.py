"""Quantities carried down and up the network, across tiles (Barnes, 2017).

Each tile is reduced to its trunk: the paths that start on its rim, which are all that its neighbours can
affect. A rule is applied along the trunks, then along the seams, and last to every cell.
"""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from gistools.formats.array_folder import Arrays
from gistools.kernels import d8, network
from gistools.kernels.network import Network, Rule
from gistools.language import noted, tr
from gistools.store.terrain import routing
from gistools.store.terrain.ground import floors
from gistools.store.terrain.tiling import Tile
from gistools.store.terrain.work import Job, Workspace

_LABEL = noted("Accumulating flow")


@dataclass(frozen=True)
class Cells:
    """All the cells of a framed tile, or only its trunk."""

    size: float  # metres a side
    network: Network
    directions: NDArray[np.uint8]  # `d8.EDGE` marks a catchment that touches the edge of the data
    ground: NDArray[np.float32]  # with the sea's surface in place of its bed, and pits filled
    floor: NDArray[np.float32]  # the height of a site, which may be in a pit
    surface: NDArray[np.float32]  # without depressions
    area: NDArray[np.float32]  # km²
    assumed: NDArray[np.intp]  # the cells that carry a river from outside

    @cached_property
    def cut(self) -> NDArray[np.intp]:
        return np.flatnonzero(self.directions >= d8.EDGE)

    @cached_property
    def sea(self) -> NDArray[np.intp]:
        return np.flatnonzero(self.surface <= 0)

    @cached_property
    def outlets(self) -> NDArray[np.intp]:
        return np.flatnonzero(self.directions & d8.CODE == d8.OUTLET)


class Carried(NamedTuple):
    """A quantity that each cell takes from its path to the outlet."""

    rule: Rule
    own: Callable[[Cells], NDArray[Any]]  # each cell's own value, in a new array


class Flow(NamedTuple):
    """What passes through some cells."""

    counts: NDArray[np.int64]  # of cells
    cut: NDArray[np.float32]  # 1 if it comes from the edge of the data
    assumed_km2: NDArray[np.float32]  # the largest river from outside: one may come in several arms

    def carry(self, along: Network) -> Flow:
        network.SUM_ABOVE.carry(*along, self.counts)
        network.HIGHEST_ABOVE.carry(*along, self.cut)
        network.HIGHEST_ABOVE.carry(*along, self.assumed_km2)
        return self

    def at(self, nodes: slice | NDArray[np.integer]) -> Flow:
        return Flow(self.counts[nodes], self.cut[nodes], self.assumed_km2[nodes])

    @staticmethod
    def none(count: int) -> Flow:
        return Flow(np.zeros(count, np.int64), np.zeros(count, np.float32), np.zeros(count, np.float32))


Seeds = tuple[NDArray[np.intp], NDArray[np.float32]]  # cells of a framed tile, and the km² that enter there
_NO_SEEDS: Seeds = (np.empty(0, np.intp), np.empty(0, np.float32))


@dataclass(frozen=True)
class Drainage:
    """The network of the seams' nodes, with what enters each from other tiles."""

    network: Network
    directions: NDArray[np.uint8]
    entering: Flow


def join(job: Job, distances: NDArray[np.int32], seeds: Mapping[Tile, Seeds]) -> Drainage:
    """Finish the directions, find each tile's trunk, and join the trunks."""
    seams = job.seams

    def flat_ends(tile: Tile) -> Sequence[Any]:
        return distances[:, seams.rim[tile]], distances[:, seams.frame[tile]]

    plain = job.run("trunk", tr(_LABEL), _route, flat_ends)
    seeded = job.run("seeded", tr(_LABEL), _find_trunk, lambda tile: [seeds[tile]], sorted(seeds))
    below, codes = np.arange(seams.count, dtype=np.uint32), np.full(seams.count, d8.VOID, dtype=np.uint8)
    entering = Flow.none(seams.count)
    for tile, found in zip(seams.tiles, plain, strict=True):
        exits, codes[seams.rim[tile]], counts, cut, assumed = next(seeded) if tile in seeds else found
        frame, leaves = seams.frame[tile], np.flatnonzero(~np.isnan(exits))
        below[seams.rim[tile]][leaves] = frame[exits[leaves].astype(np.intp)]
        entering.counts[frame] += counts
        entering.cut[frame] = np.maximum(entering.cut[frame], cut)
        entering.assumed_km2[frame] = np.maximum(entering.assumed_km2[frame], assumed)
    joints = network.from_links(below)
    return Drainage(joints, codes, entering.carry(joints))


def _route(space: Workspace, tile: Tile, rim: NDArray[np.int32], frame: NDArray[np.int32]) -> Arrays:
    space.save("directions", tile, routing.directions(space, tile, rim, frame))
    return _find_trunk(space, tile, _NO_SEEDS)


def _find_trunk(space: Workspace, tile: Tile, seeds: Seeds) -> Arrays:
    """Where each cell of the rim leaves the tile, its direction, and what the frame receives from it."""
    codes = space.load("directions", tile)[0].copy()
    whole, counts = network.from_directions(codes, tile.width)
    cells, trunk = network.downstream_of(whole, np.r_[tile.rim, tile.frame, seeds[0]], tile.size)
    rim, frame = np.searchsorted(cells, tile.rim), np.searchsorted(cells, tile.frame)
    exits, assumed = np.full(len(cells), np.nan, np.float32), np.zeros(len(cells), np.float32)
    exits[frame] = np.arange(len(frame))
    network.FIRST.carry(*trunk, exits)
    np.maximum.at(assumed, np.searchsorted(cells, seeds[0]), seeds[1])
    network.HIGHEST_ABOVE.carry(*trunk, assumed)
    rows, cols = np.divmod(cells, tile.width)
    inner = (rows - 1).clip(0, tile.rows - 1) * tile.cols + (cols - 1).clip(0, tile.cols - 1)
    heights = [space.load(name, tile)[0].take(inner) for name in ("ground", "surface")]
    name = "seeded" if len(seeds[0]) else "trunk"
    space.save(name, tile, cells.astype(np.uint32), counts[cells], assumed, *trunk, codes[cells], *heights)
    return exits[rim], codes[tile.rim], counts[tile.frame], codes[tile.frame] >= d8.EDGE, assumed[frame]


def _trunk(space: Workspace, tile: Tile, entering: Flow) -> tuple[NDArray[np.uint32], Cells]:
    name = "seeded" if tile.key("seeded.done") in space.arrays else "trunk"
    places, counts, assumed, order, below, codes, ground, surface = space.load(name, tile)
    trunk, flow, rim = Network(order, below), Flow.none(len(places)), np.searchsorted(places, tile.rim)
    flow.counts[rim], flow.cut[rim], flow.assumed_km2[rim] = entering
    flow.carry(trunk)
    assumed = np.maximum(assumed, flow.assumed_km2)
    area = _area(space, counts + flow.counts, codes) + assumed
    codes = codes | (flow.cut > 0) * np.uint8(d8.EDGE)
    return places, Cells(
        space.grid.cell, trunk, codes, ground, ground, surface, area, np.flatnonzero(assumed)
    )


def _area(space: Workspace, counts: NDArray[np.integer], codes: NDArray[np.uint8]) -> NDArray[np.float32]:
    area = np.multiply(counts, np.float32(space.grid.cell**2 / 1e6), dtype=np.float32)
    area[codes == d8.VOID] = np.nan
    return area


def all_cells(space: Workspace, tile: Tile, entering: Flow) -> Cells:
    codes = space.load("directions", tile)[0].copy()
    whole, counts = network.from_directions(codes, tile.width)
    area, (places, trunk) = _area(space, counts, codes), _trunk(space, tile, entering)
    area[places], codes[places] = trunk.area, trunk.directions
    ground, surface = (space.window(name, tile).ravel() for name in ("ground", "surface"))
    floor, assumed = floors(space, tile).ravel(), places[trunk.assumed].astype(np.intp)
    return Cells(space.grid.cell, whole, codes, ground, floor, surface, area, assumed)


def save_areas(space: Workspace, tile: Tile, entering: Flow) -> Arrays:
    """Keep the upstream areas, and whether each cell lacks data or is fed from the edge."""
    cells = all_cells(space, tile, entering)
    space.save("areas", tile, tile.inner(cells.area), tile.inner(cells.directions >= d8.VOID))
    return []


def along_seams(job: Job, drainage: Drainage, quantities: Sequence[Carried]) -> list[NDArray[Any]]:
    """Each quantity's final value at every node. `carry` then gives that of each cell."""
    seams = job.seams
    values: list[NDArray[Any]] = []

    def arguments(tile: Tile) -> Sequence[Any]:
        return drainage.entering.at(seams.rim[tile]), quantities

    for tile, rims in zip(
        seams.tiles, job.run("paths", tr("Following paths"), _along_trunk, arguments), strict=True
    ):
        values = values or [np.zeros(seams.count, rim.dtype) for rim in rims]
        for nodes, rim in zip(values, rims, strict=True):
            nodes[seams.rim[tile]] = rim
    for quantity, nodes in zip(quantities, values, strict=True):
        quantity.rule.carry(*drainage.network, nodes)
    return values


def _along_trunk(space: Workspace, tile: Tile, entering: Flow, quantities: Sequence[Carried]) -> Arrays:
    places, trunk = _trunk(space, tile, entering)
    rim, frame = np.searchsorted(places, tile.rim), np.searchsorted(places, tile.frame)
    return [carry(trunk, quantity, frame, quantity.rule.neutral)[rim] for quantity in quantities]


def carry(cells: Cells, quantity: Carried, frame: NDArray[np.intp], beyond: Any) -> NDArray[Any]:
    """The quantity at each cell, given its values in the frame."""
    values = quantity.own(cells)
    values[frame] = beyond
    quantity.rule.carry(*cells.network, values)
    return values
