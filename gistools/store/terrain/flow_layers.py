"""The layers that follow from the way water runs: slope, area, and heights and distances above drains."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gistools import catalogue
from gistools.kernels import network
from gistools.store.terrain.drainage import Carried, Cells

Floats = NDArray[np.float32]

DRAINS_KM2 = {"0p3km2": 0.3, "3km2": 3, "30km2": 30, "300km2": 300}
HAND_DRAINS = ("30km2", "300km2")
SLOPE_FLOOR = 0.001
TWI_CELL_KM2 = 0.0059  # the published loss rates count area in cells of 3 arc-seconds
FLAG_LAYER = "terrain_flags"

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


def _step_lengths(km2: float, cells: Cells) -> NDArray[np.int32]:
    return network.step_lengths(cells.directions, cells.area, np.float32(km2))


def _drain_heights(km2: float, cells: Cells) -> Floats:
    heights = np.full_like(cells.ground, np.nan)
    drains = np.concatenate([np.flatnonzero(cells.area > np.float32(km2)), cells.outlets])
    heights[drains] = cells.ground[drains]
    return heights


def _flood_levels(cells: Cells) -> Floats:
    """The level of a notional flood that grows with upstream area."""
    rules, area, cut = catalogue.load("terrain")["submersion"], cells.area, cells.cut
    levels = np.minimum(area, np.float32(rules["most_km2"]))
    levels[cut] = np.maximum(levels[cut], np.minimum(rules["cut_factor"] * area[cut], rules["cut_most_km2"]))
    levels[cells.sea] = np.maximum(levels[cells.sea], rules["sea_km2"])
    np.log(levels, out=levels)  # with the exponential, several times faster than a power
    levels *= np.float32(rules["exponent"])
    np.exp(levels, out=levels)
    levels += cells.ground
    return levels


def _mark(bits: NDArray[np.uint16], label: str, cells: NDArray[np.intp]) -> None:
    bits[cells] |= 1 << FLAGS.index(label)


def _unsure_drains(cells: Cells) -> NDArray[np.uint16]:
    """A cell whose catchment touches the edge may be a larger drain than it seems; so may the path's last."""
    bits, area, cut, sea = np.zeros(len(cells.area), dtype=np.uint16), cells.area, cells.cut, cells.sea
    for name, km2 in DRAINS_KM2.items():
        label = f"edge:hand_{name}_m" if name in HAND_DRAINS else f"edge:dist_drain_{name}_m"
        _mark(bits, label, cut[area[cut] <= km2])
    for name in HAND_DRAINS:
        _mark(bits, f"sea:hand_{name}_m", sea[area[sea] <= DRAINS_KM2[name]])
    return bits


def _distance(cells: Cells, lengths: NDArray[np.int32]) -> Floats:
    return network.in_metres(lengths, cells.directions, cells.size)


def _height_above(cells: Cells, drains: Floats) -> Floats:
    """HAND, between the DEM's own heights; 0 in a hollow that lies lower than its drain."""
    np.subtract(cells.floor, drains, out=drains)
    return np.maximum(drains, 0, out=drains)


def _submersion(cells: Cells, levels: Floats) -> Floats:
    levels -= cells.floor
    return in_sixteenths(levels)


def _flags(cells: Cells, bits: NDArray[np.uint16]) -> NDArray[np.uint16]:
    _mark(bits, "edge:upstream_km2", cells.cut)
    _mark(bits, "sea_level", cells.sea)
    _mark(bits, "assumed:upstream_km2", cells.assumed)
    return bits


def in_sixteenths(metres: Floats) -> Floats:
    """Rounded in place: sixteenths of a metre are plenty, and compress well."""
    metres *= 16
    np.rint(metres, out=metres)
    metres /= 16
    return metres


# For each layer, what a cell takes from its path to the outlet, and how that becomes the layer.
ALONG_PATHS: dict[str, tuple[Carried, Callable[[Cells, Any], NDArray[Any]]]] = {
    **{
        f"dist_drain_{name}_m": (Carried(network.LENGTH, partial(_step_lengths, km2)), _distance)
        for name, km2 in DRAINS_KM2.items()
    },
    **{
        f"hand_{name}_m": (Carried(network.FIRST, partial(_drain_heights, DRAINS_KM2[name])), _height_above)
        for name in HAND_DRAINS
    },
    "submersion_m": (Carried(network.HIGHEST, _flood_levels), _submersion),
    FLAG_LAYER: (Carried(network.BITS, _unsure_drains), _flags),
}
LOCAL = ("slope", "upstream_km2", "twi")


def local_layers(cells: Cells, directions: NDArray[np.uint8], width: int) -> Iterator[Floats]:
    """Those of `LOCAL`. `directions` includes the frame's."""
    slope = network.slopes(cells.surface.reshape(-1, width), directions, cells.size, SLOPE_FLOOR)
    yield slope
    yield cells.area
    twi = cells.area / slope
    twi /= np.float32(TWI_CELL_KM2)
    yield np.log(twi, out=twi)
