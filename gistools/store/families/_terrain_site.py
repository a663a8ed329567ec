"""A site's own height above a river or the sea, between the cells of a coarse DEM.

A riverside house often shares its cell with the bluff behind it, so the cell's value makes it look safe.
"""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np
from numpy.typing import NDArray

from gistools import catalogue
from gistools.formats.rasters import Grid
from gistools.formats.sampling import Sampler
from gistools.store.family import Points

_BESIDE_M = 40  # about half a cell of the 75 m DEM on which the run-off curve was fitted
_FADE_M = 100
_FINEST_STEP_M = 5


def site_values(
    points: Points, grid: Grid, samplers: Mapping[str, Sampler]
) -> dict[str, NDArray[np.float32]]:
    """What the default flood score reads between cells. The points already bear their terrain flags."""
    corners = _Corners(points.x, points.y, grid)
    slopes, outside = corners.sample(samplers["slope"]), points.flags["outside:dem"]
    drops = slopes * np.float32(grid.cell)
    small, large, valley = (
        np.where(outside, np.nan, corners.site_height(samplers[layer], drops))
        for layer in ("hand_30km2_m", "hand_300km2_m", "valley_height_m")
    )
    # With no sure drain of 300 km² on its path, a site's height is taken from far down the valley and is
    # too reassuring: the nearer river may be the large one.
    unsure = np.flatnonzero(points.flags["edge:hand_300km2_m"] | points.flags["sea:hand_300km2_m"])
    softening = catalogue.load("terrain")["site"]["softening_m"]
    between = np.sqrt((large[unsure] + softening) * (small[unsure] + softening)) - softening
    large[unsure] = np.minimum(large[unsure], between)
    gathered = corners.mean(_convergence(corners.sample(samplers["upstream_km2"]), grid.cell))
    gathered = np.fmax(gathered, _convergence_beside(points, grid.cell, samplers["upstream_km2"]))
    return {
        "site_hand_30km2_m": small,
        "site_hand_300km2_m": large,
        "valley_height_m": valley,
        "site_slope": np.where(outside, np.nan, corners.mean(slopes)),
        "convergence": np.where(outside, np.nan, gathered),
    }


def _convergence(km2: NDArray[np.float32], cell: float) -> NDArray[np.float32]:
    """Area is taken per unit of width, which on a hillside does not depend on the size of the cells."""
    rules = catalogue.load("terrain")["convergence"]
    one_cell = rules["width_m"] ** 2 / 1e6
    return np.log(np.clip(km2 * (rules["width_m"] / cell / one_cell), 1, rules["most_km2"] / one_cell))


def _convergence_beside(points: Points, cell: float, upstream: Sampler) -> NDArray[np.float32]:
    """A fine DEM draws run-off as a line one cell wide, so a site takes a share of what passes close by."""
    best, step = np.zeros(len(points.x), np.float32), max(cell, _FINEST_STEP_M)
    for metres in np.arange(step, _BESIDE_M, step).tolist():
        for east, north in ((metres, 0), (-metres, 0), (0, metres), (0, -metres)):
            passing = _convergence(upstream.sample(points.x + east, points.y + north), cell)
            np.fmax(best, passing * (1 - metres / _FADE_M), out=best)
    return best


def sea_freeboard(
    points: Points, grid: Grid, samplers: Mapping[str, Sampler], cells: Mapping[str, NDArray[np.float32]]
) -> NDArray[np.float32]:
    """How far the sea must rise above its regional extreme level to reach each site, up to a limit."""
    rules = catalogue.load("terrain")["sea"]
    layer = "sea_reach_m" if "sea_reach_m" in samplers else "elevation_m"
    low = cells[layer] < rules["ceiling_m"]
    out = np.where(np.isnan(cells[layer]), cells[layer], np.float32(rules["most_freeboard_m"]))
    if low.any():
        x, y = points.x[low], points.y[low]
        corners = _Corners(x, y, grid)
        reach = corners.mean(np.clip(corners.sample(samplers[layer]), 0, rules["ceiling_m"]))
        out[low] = np.minimum(reach - extreme_sea_level(x, y), rules["most_freeboard_m"])
    # Ground lower than the sea's extreme level, whose water leaves by the edge of a DEM that hides the shore.
    unseen = ~low & (cells["elevation_m"] < rules["ceiling_m"]) & points.flags["edge:hand_300km2_m"]
    unseen[unseen] = cells["elevation_m"][unseen] < extreme_sea_level(points.x[unseen], points.y[unseen])
    points.flags.add("edge:sea_reach_m", unseen)
    points.flags.add("assumed:sea_reach_m", low & (layer == "elevation_m"))
    return out


def extreme_sea_level(x: NDArray[np.float64], y: NDArray[np.float64]) -> NDArray[np.float64]:
    """Interpolated between points of the coast, by inverse distance to the fourth power."""
    total, weights = np.zeros_like(x), np.zeros_like(x)
    for east_km, north_km, level in catalogue.load("flood/sea-levels")["points"]:
        weight = ((x / 1000 - east_km) ** 2 + (y / 1000 - north_km) ** 2 + 1) ** -2
        total += weight * level
        weights += weight
    return total / weights


class _Corners:
    """The four cell centres around each point, and their bilinear weights; arrays are 4 × points."""

    def __init__(self, x: NDArray[np.float64], y: NDArray[np.float64], grid: Grid) -> None:
        cols, rows = (x - grid.west) / grid.cell - 0.5, (grid.north - y) / grid.cell - 0.5
        left, top = np.floor(cols), np.floor(rows)
        east, south = (cols - left).astype(np.float32), (rows - top).astype(np.float32)
        self._weights = np.stack([a * b for b in (1 - south, south) for a in (1 - east, east)])
        west, north = grid.west + (left + 0.5) * grid.cell, grid.north - (top + 0.5) * grid.cell
        self._x = np.concatenate([west, west + grid.cell] * 2)
        self._y = np.concatenate([north, north, *[north - grid.cell] * 2])
        self._x.flags.writeable = self._y.flags.writeable = False  # lets samplers share their search

    def sample(self, sampler: Sampler) -> NDArray[np.float32]:
        return sampler.sample(self._x, self._y).reshape(4, -1)

    def site_height(self, sampler: Sampler, drops: NDArray[np.float32]) -> NDArray[np.float32]:
        """A harmonic mean of the corners with data, each lowered by a share of its drop to the next cell."""
        rules = catalogue.load("terrain")["site"]
        heights = self.sample(sampler) - rules["share_of_drop"] * drops
        shares = self._weights / (np.maximum(heights, 0, out=heights) + rules["softening_m"])
        gaps = np.isnan(shares)
        shares[gaps] = 0
        with np.errstate(invalid="ignore"):
            mean = np.where(gaps, 0, self._weights).sum(axis=0) / shares.sum(axis=0)
        return np.maximum(mean - rules["softening_m"], 0)

    def mean(self, values: NDArray[np.float32]) -> NDArray[np.float32]:
        """Bilinear, over the corners with data."""
        known = ~np.isnan(values)
        with np.errstate(invalid="ignore"):
            return np.where(known, self._weights * values, 0).sum(axis=0) / (self._weights * known).sum(
                axis=0
            )
