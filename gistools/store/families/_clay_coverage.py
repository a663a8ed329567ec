"""Which communes a clay map covers. It has no polygon on unexposed ground, nor where it was cut off."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
import shapely
from numpy.typing import NDArray
from rasterio.features import rasterize
from rasterio.transform import from_origin
from scipy.ndimage import distance_transform_edt

from gistools import catalogue

if TYPE_CHECKING:
    import geopandas as gpd

_SIDE_CELLS, _LARGEST_CELL_M = 400, 500


def mapped(
    communes: gpd.GeoDataFrame, exposed: NDArray, polygons: NDArray, neighbours: pd.DataFrame, official: bool
) -> NDArray[np.bool_]:
    """Whether the map covers each commune, of which its polygons take the share `exposed`.

    `official` says that the files bear the names of the publisher's whole departments.
    """
    limits = catalogue.load("drought/clay-map")
    if (exposed >= limits["sliver"]).all():
        return np.ones(len(communes), dtype=bool)
    within = _in_footprint(communes.geometry.to_numpy(), polygons, limits["gap_m"]) >= limits["within"]
    blank = pd.Series((exposed < limits["sliver"]) & ~within, communes.index)
    by_department = blank.groupby(communes["department_code"])
    if official:
        blank &= by_department.transform("mean") > limits["official_blank_share"]
    cut = by_department.transform("sum") >= limits["fewest_blank"]
    beside = neighbours.loc[
        neighbours["neighbour_code"].isin(communes["commune_code"][blank]), "commune_code"
    ]
    return ~(blank | (cut & communes["commune_code"].isin(beside) & ~within)).to_numpy()


def _in_footprint(areas: NDArray, polygons: NDArray, gap: float) -> NDArray[np.float64]:
    """The share of each area that lies on the polygons, or in a gap between them narrower than `gap`."""
    west, south, east, north = shapely.total_bounds(polygons) + np.array([-1, -1, 1, 1]) * 0.6 * gap
    cell = min(max(east - west, north - south) / _SIDE_CELLS, _LARGEST_CELL_M)
    shape = int((north - south) / cell) + 1, int((east - west) / cell) + 1
    grid = {"out_shape": shape, "transform": from_origin(west, north, cell, cell)}
    coarse = shapely.simplify(polygons, cell / 2, preserve_topology=False)
    coarse = np.where(shapely.is_empty(coarse), shapely.envelope(polygons), coarse)
    drawn = rasterize(coarse, all_touched=True, **grid) > 0
    radius = gap / 2 / cell
    footprint = distance_transform_edt(distance_transform_edt(~drawn) <= radius) >= radius - 1
    owner = rasterize(zip(areas, range(1, len(areas) + 1), strict=True), dtype="int32", **grid)
    inside, counted = (
        np.bincount(cells, minlength=len(areas) + 1)[1:] for cells in (owner[footprint], owner.ravel())
    )
    # An area that is too small to own a cell is judged at one point; one that leaves the grid, by its size.
    x, y = shapely.get_coordinates(shapely.point_on_surface(areas)).T
    row, column = np.clip(
        [(north - y) / cell, (x - west) / cell], 0, np.c_[[shape[0] - 1, shape[1] - 1]]
    ).astype(int)
    leaves = ~shapely.contains(shapely.box(west, south, east, north), areas)
    whole = np.where(leaves, shapely.area(areas) / cell**2, counted)
    return np.where(counted > 0, inside / np.maximum(whole, 1), footprint[row, column])
