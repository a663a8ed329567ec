"""From a framed grid of heights to the terrain layers. Each layer is made on demand, to spare memory."""

from __future__ import annotations

import os
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gistools import catalogue
from gistools.formats.rasters import Grid
from gistools.kernels import d8, drainage
from gistools.kernels.filling import fill_depressions
from gistools.kernels.repairs import close_voids, find_pits
from gistools.kernels.sea import sea_barrier
from gistools.kernels.windows import depth_below_mean, window_minimum

Maker = Callable[[], NDArray[Any]]
Floats = NDArray[np.float32]

DRAINS_KM2 = {"0p3km2": 0.3, "3km2": 3, "30km2": 30, "300km2": 300}
HAND_DRAINS = ("30km2", "300km2")
SLOPE_FLOOR = 0.001
TWI_CELL_KM2 = 0.0059  # the published loss rates count area in cells of 3 arc-seconds

# In the order of their bits.
FLAGS = (
    "edge:dist_drain_0p3km2_m",
    "edge:dist_drain_3km2_m",
    "edge:hand_30km2_m",
    "edge:hand_300km2_m",
    "edge:upstream_km2",
    "sea:hand_30km2_m",
    "sea:hand_300km2_m",
    "sea_level",
    "assumed:upstream_km2",
)


@dataclass
class Terrain:
    """Framed and flattened grids."""

    grid: Grid
    heights: Floats  # the ground, with pits filled
    network: drainage.Network
    area: Floats  # km²
    slope: Floats
    sea: NDArray[np.uint32]
    pits: NDArray[np.int64]
    pit_floors: Floats
    seeded: NDArray[np.int32] = field(default_factory=lambda: np.empty(0, dtype=np.int32))

    def height_above(self, levels: Floats) -> Floats:
        """Each cell's own height, a pit's floor included, less `levels`, which is overwritten."""
        in_pits = self.pit_floors - levels[self.pits]
        np.subtract(self.heights, levels, out=levels)
        levels[self.pits] = in_pits
        return levels


def fill_voids(heights: Floats, cell: float) -> NDArray[np.int64]:
    """Let water cross small voids, in place, and return their cells."""
    return close_voids(heights, _cells(catalogue.load("terrain")["repairs"]["void_m"], cell))


def level_sea(heights: Floats) -> NDArray[np.uint32]:
    """Put the sea's surface in place of its bed, in place, and return the sea's cells."""
    sea = d8.find_sea(heights)
    heights.ravel()[sea] = 0
    return sea


def route(heights: Floats, sea: NDArray[np.uint32], grid: Grid, depressions: str = "fill") -> Terrain:
    """Make every cell drain to the sea or to the edge of the data. Pits are filled in `heights`."""
    surface, rules = heights.copy(), catalogue.load("terrain")["repairs"]
    fill_depressions(surface)
    widest, banks = _cells(rules["pit_m"], grid.cell), _cells(rules["pit_banks_m"], grid.cell)
    pits = find_pits(heights, surface, rules["pit_depth_m"], widest, banks)
    floors, brims = heights.ravel()[pits], surface.ravel()[pits]
    if depressions == "breach":
        surface[:] = heights
        _breach(surface, sea)
        fill_depressions(surface)
    heights.ravel()[pits] = brims
    directions = d8.steepest_descent(surface)
    directions[sea] = d8.OUTLET
    d8.resolve_flats(surface, directions)
    network, counts = drainage.accumulate(directions, heights.shape[1])
    area = np.multiply(counts, np.float32(grid.cell**2 / 1e6), dtype=np.float32)
    del counts
    area[directions == d8.VOID] = np.nan
    slope = drainage.slopes(network, surface.ravel(), grid.cell, SLOPE_FLOOR)
    return Terrain(grid, heights.ravel(), network, area, slope, sea, pits, floors)


def layers(terrain: Terrain) -> dict[str, Maker]:
    return {
        "slope": lambda: terrain.slope,
        "upstream_km2": lambda: terrain.area,
        "twi": partial(_wetness, terrain),
        **{f"dist_drain_{name}_m": partial(_distance, terrain, km2) for name, km2 in DRAINS_KM2.items()},
        **{f"hand_{name}_m": partial(height_above_drain, terrain, DRAINS_KM2[name]) for name in HAND_DRAINS},
        "submersion_m": partial(_submersion, terrain),
        "valley_height_m": partial(_valley_height, terrain),
        "valley_depth_m": partial(_valley_depth, terrain),
        "sea_reach_m": partial(_sea_reach, terrain),
    }


def _cells(metres: float, cell: float) -> int:
    return max(round(metres / cell), 1)


def _valley_window(terrain: Terrain) -> tuple[Floats, int]:
    reach = _cells(catalogue.load("terrain")["valley"]["reach_m"], terrain.grid.cell)
    return terrain.heights.reshape(-1, terrain.network.width), reach


def _valley_height(terrain: Terrain) -> Floats:
    """Height above the lowest ground in a square around each cell."""
    out = terrain.height_above(window_minimum(*_valley_window(terrain)).ravel())
    return np.maximum(out, 0, out=out)


def _valley_depth(terrain: Terrain) -> Floats:
    """Depth below the mean of the land in the same square."""
    return depth_below_mean(*_valley_window(terrain))


def _sea_reach(terrain: Terrain) -> Floats:
    """The level at which the sea floods each cell: its own height, or nearly that of the ground between."""
    rules, heights = catalogue.load("terrain")["sea"], terrain.heights.reshape(-1, terrain.network.width)
    levels = sea_barrier(heights, terrain.sea, rules["ceiling_m"] + rules["overtopping_m"])
    levels -= rules["overtopping_m"]
    np.maximum(levels, heights, out=levels)
    return _in_sixteenths(np.minimum(levels, rules["ceiling_m"], out=levels))


def _in_sixteenths(metres: Floats) -> Floats:
    """Rounded in place: sixteenths of a metre are plenty, and compress well."""
    metres *= 16
    np.rint(metres, out=metres)
    metres /= 16
    return metres


def _submersion(terrain: Terrain) -> Floats:
    """Depth of a notional flood that grows with upstream area and backs up along the flow paths."""
    rules, net, area = catalogue.load("terrain")["submersion"], terrain.network, terrain.area
    levels, cut = np.minimum(area, np.float32(rules["most_km2"])), np.flatnonzero(net.directions >= d8.EDGE)
    levels[cut] = np.maximum(levels[cut], np.minimum(rules["cut_factor"] * area[cut], rules["cut_most_km2"]))
    levels[terrain.sea] = np.maximum(levels[terrain.sea], rules["sea_km2"])
    np.log(levels, out=levels)  # with the exponential, several times faster than a power
    levels *= np.float32(rules["exponent"])
    np.exp(levels, out=levels)
    levels += terrain.heights
    drainage.highest_downstream(net.order, net.directions, net.steps, levels)
    return _in_sixteenths(np.negative(terrain.height_above(levels), out=levels))


def _wetness(terrain: Terrain) -> Floats:
    twi = terrain.area / terrain.slope
    twi /= np.float32(TWI_CELL_KM2)
    return np.log(twi, out=twi)


def _distance(terrain: Terrain, km2: float) -> Floats:
    net, out = terrain.network, np.full_like(terrain.heights, np.nan)
    lengths = net.lengths(terrain.grid.cell)
    drainage.distance_to_drain(
        net.order, net.directions, net.steps, lengths, terrain.area, np.float32(km2), out
    )
    return out


def height_above_drain(terrain: Terrain, km2: float) -> Floats:
    """HAND, between the DEM's own heights; 0 in a hollow that lies lower than its drain."""
    net, heights, out = terrain.network, terrain.heights, np.zeros_like(terrain.heights)
    drainage.drain_height(net.order, net.directions, net.steps, heights, terrain.area, np.float32(km2), out)
    return np.maximum(terrain.height_above(out), 0, out=out)


def flag_bits(terrain: Terrain) -> NDArray[np.uint16]:
    """One bit for each of `FLAGS`."""
    net, area, sea = terrain.network, terrain.area, terrain.sea
    bits = np.zeros(len(area), dtype=np.uint16)

    def mark(label: str, cells: NDArray[np.integer]) -> None:
        bits[cells] |= 1 << FLAGS.index(label)

    # A cell whose catchment touches the edge may be a larger drain than it seems; so may the path's last.
    cut = np.flatnonzero(net.directions >= d8.EDGE)
    for name, km2 in DRAINS_KM2.items():
        mark(
            f"edge:hand_{name}_m" if name in HAND_DRAINS else f"edge:dist_drain_{name}_m",
            cut[area[cut] <= km2],
        )
    for name in HAND_DRAINS:
        mark(f"sea:hand_{name}_m", sea[area[sea] <= DRAINS_KM2[name]])
    drainage.inherit_bits(net.order, net.directions, net.steps, bits)
    mark("edge:upstream_km2", cut)
    mark("sea_level", sea)
    mark("assumed:upstream_km2", terrain.seeded)
    return bits


def _breach(surface: Floats, sea: NDArray[np.uint32]) -> None:
    """Cut a channel out of each depression (Lindsay, 2016), with RichDEM."""
    import richdem

    # RichDEM lets water out beside nodata, so the sea is hidden from it.
    void = np.isnan(surface)
    surface[void] = surface.ravel()[sea] = -9999
    with _silenced():
        grid = richdem.rdarray(surface, no_data=-9999, geotransform=(0, 1, 0, 0, 0, -1))
        richdem.BreachDepressions(grid, in_place=True)
    surface[void] = np.nan
    surface.ravel()[sea] = 0


@contextmanager
def _silenced() -> Iterator[None]:
    """RichDEM draws its own progress bar on standard error, which the QGIS plugin reads."""
    sys.stderr.flush()
    kept, null = os.dup(2), os.open(os.devnull, os.O_WRONLY)
    try:
        os.dup2(null, 2)
        yield
    finally:
        os.dup2(kept, 2)
        os.close(kept)
        os.close(null)
