"""The layers that need no flow path: a cell's place in its valley, and the sea level that floods it."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np
from numpy.typing import NDArray

from gistools import catalogue
from gistools.formats.array_folder import Arrays
from gistools.kernels.windows import depth_below_mean, window_minimum
from gistools.language import tr
from gistools.store.terrain import filling
from gistools.store.terrain.flow_layers import in_sixteenths
from gistools.store.terrain.ground import Reaches, floors
from gistools.store.terrain.tiling import Tile
from gistools.store.terrain.work import Job, Workspace

LAYERS = ("valley_height_m", "valley_depth_m", "sea_reach_m")


def make_layers(job: Job, lowest: Mapping[Tile, float]) -> None:
    low = [tile for tile, height in lowest.items() if height < _highest_barrier()]
    levels = filling.rim_levels(job, "coast", tr("Following the sea inland"), _coast, low)

    def ports(tile: Tile) -> list[NDArray[np.float32] | None]:
        return [filling.port_levels(job, levels, tile) if lowest[tile] < _highest_barrier() else None]

    job.run_all("relief", tr("Measuring valleys"), _layers, ports, uses_up=("coast",))


def _highest_barrier() -> float:
    rules = catalogue.load("terrain")["sea"]
    return rules["ceiling_m"] + rules["overtopping_m"]


def _coast(space: Workspace, tile: Tile) -> NDArray[np.float32]:
    """Ground whose depressions fill to the highest point on their lowest route to the sea.

    Water leaves by the sea and by nodata, which may stand for it, but not by the sides of the grid.
    """
    heights, inside = (
        np.full((tile.rows + 2, tile.width), _highest_barrier(), np.float32),
        tile.on_grid(space.grid),
    )
    np.minimum(heights[inside], space.window("ground", tile)[inside], out=heights[inside])
    heights[space.window("surface", tile) <= 0] = np.nan
    return heights


def _layers(space: Workspace, tile: Tile, ports: NDArray[np.float32] | None) -> Arrays:
    reach = Reaches.at(space.grid.cell).valley
    wide, own = space.window("ground", tile, reach), np.s_[reach:-reach, reach:-reach]
    above = floors(space, tile, 0)
    above -= window_minimum(wide, reach)[own]
    space.save_layer("valley_height_m", tile, np.maximum(above, 0, out=above))
    space.save_layer("valley_depth_m", tile, depth_below_mean(wide, reach)[own])
    space.save_layer("sea_reach_m", tile, _sea_reach(space, tile, wide[own], ports))
    return []


def _sea_reach(
    space: Workspace, tile: Tile, ground: NDArray[np.float32], ports: NDArray[np.float32] | None
) -> NDArray[np.float32]:
    """The level at which the sea floods each cell: its own height, or nearly that of the ground between."""
    rules = catalogue.load("terrain")["sea"]
    if ports is None:
        return np.minimum(ground, rules["ceiling_m"])
    levels = filling.filled(space, tile, "coast", ground, ports)
    levels -= rules["overtopping_m"]
    np.maximum(levels, ground, out=levels)
    return in_sixteenths(np.minimum(levels, rules["ceiling_m"], out=levels))
