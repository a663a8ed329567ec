"""A site's own height above a river, between the cells of a coarse DEM.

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


def site_heights(
    points: Points, grid: Grid, samplers: Mapping[str, Sampler]
) -> dict[str, NDArray[np.float32]]:
    """The three heights that the default flood score reads. The points already bear their terrain flags."""
    corners = _Corners(points.x, points.y, grid)
    drops = corners.sample(samplers["slope"]) * np.float32(grid.cell)
    small, large, valley = (
        np.where(points.flags["outside:dem"], np.nan, corners.site_height(samplers[layer], drops))
        for layer in ("hand_30km2_m", "hand_300km2_m", "valley_height_m")
    )
    # With no sure drain of 300 km² on its path, a site's height is taken from far down the valley and is
    # too reassuring: the nearer river may be the large one.
    unsure = np.flatnonzero(points.flags["edge:hand_300km2_m"] | points.flags["sea:hand_300km2_m"])
    softening = catalogue.load("terrain")["site"]["softening_m"]
    between = np.sqrt((large[unsure] + softening) * (small[unsure] + softening)) - softening
    large[unsure] = np.minimum(large[unsure], between)
    return {"site_hand_30km2_m": small, "site_hand_300km2_m": large, "valley_height_m": valley}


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
