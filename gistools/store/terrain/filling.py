"""The lowest level at which water on each cell reaches the edge of the data, across tiles (Barnes, 2016)."""

from __future__ import annotations

from collections.abc import Callable, Sequence

import numpy as np
from numpy.typing import NDArray

from gistools.formats.array_folder import Arrays
from gistools.kernels import basins
from gistools.store.terrain.tiling import Tile
from gistools.store.terrain.work import Job, Workspace

Heights = Callable[[Workspace, Tile], NDArray[np.float32]]  # gives a tile's, framed


def rim_levels(
    job: Job, name: str, label: str, heights: Heights, tiles: Sequence[Tile] | None = None
) -> NDArray[np.float32]:
    """The filled level of each node of the seams. `filled` then gives that of each cell.

    Given `tiles`, water crosses no other, and a node with no way out is infinitely high.
    """
    seams, parts = job.seams, [basins.Passes(np.empty((0, 2), np.uint32), np.empty(0, np.float32))]
    tiles = seams.tiles if tiles is None else tiles
    for tile, (pairs, levels) in zip(
        tiles, job.run(name, label, _fill, lambda _: (name, heights), tiles), strict=True
    ):
        nodes = np.r_[basins.OUTSIDE, seams.rim[tile], seams.frame[tile]].astype(np.uint32)
        parts.append(basins.Passes(nodes[pairs], levels))
    passes = basins.join_passes(parts)
    del parts
    spills, _ = basins.spill(passes, seams.count)
    return np.where(spills.ports == basins.OUTSIDE, spills.levels, np.float32(np.inf))


def port_levels(job: Job, levels: NDArray[np.float32], tile: Tile) -> NDArray[np.float32]:
    return np.concatenate([levels[:1], levels[job.seams.rim[tile]], levels[job.seams.frame[tile]]])


def _fill(space: Workspace, tile: Tile, name: str, heights: Heights) -> Arrays:
    ports = np.concatenate([tile.rim, tile.frame])
    labels, count, passes = basins.label_basins(heights(space, tile), ports)
    spills, kept = basins.spill(passes, count, len(ports))
    space.save(name, tile, labels[1:-1, 1:-1], *spills)
    return kept


def filled(
    space: Workspace, tile: Tile, name: str, heights: NDArray[np.float32], ports: NDArray[np.float32]
) -> NDArray[np.float32]:
    """A tile's heights, without their frame, raised to their spill level. `ports` is from `port_levels`."""
    labels, levels, spill_ports = space.load(name, tile)
    raised = np.maximum(levels, ports[spill_ports]).take(labels)
    return np.maximum(raised, heights, out=raised)
