"""The communes that a rule is applied to, and how they meet the cells and each other."""

from __future__ import annotations

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import NDArray

from gistools.errors import InputError
from gistools.language import tr
from gistools.perils.drought.rules import Rule
from gistools.store.families.clay import open_shares
from gistools.store.store import Store

Links = tuple[NDArray[np.intp], NDArray[np.intp]]
_CELL_M = 8000


@dataclass
class Territory:
    communes: pd.DataFrame  # commune_code, area_km2, x, y; commune_clay_share and share_low where known
    # Every overlap: commune_code, mesh_cell.
    cells: pd.DataFrame = field(default_factory=lambda: pd.DataFrame(columns=["commune_code", "mesh_cell"]))
    # In both directions: commune_code, neighbour_code, border_m.
    neighbours: pd.DataFrame = field(
        default_factory=lambda: pd.DataFrame(columns=["commune_code", "neighbour_code", "border_m"])
    )

    @classmethod
    def from_store(cls, store: Store) -> Territory:
        communes = store.communes()
        store.require("commune_cells", "swi` or `mesh")
        if store.has("commune_clay"):
            communes = communes.merge(open_shares(store), "left", "commune_code")
        return cls(communes, store.table("commune_cells"), store.table("neighbours"))

    @cached_property
    def codes(self) -> pd.Index:
        return pd.Index(self.communes["commune_code"])

    def column(self, name: str) -> NDArray[np.float64]:
        return self.communes.reindex(columns=[name])[name].to_numpy(float, na_value=np.nan)

    def has_clay(self, rule: Rule) -> tuple[NDArray[np.bool_], NDArray[np.bool_]]:
        """Which communes are known to meet the clay criterion, and which are known to fail it."""
        least = most = self.column("commune_clay_share")
        if rule.clay_from == "low":
            low = self.column("share_low")
            least, most = least + np.nan_to_num(low), least + low
        limit = rule.clay_share - 1e-9
        return (least >= limit) | (rule.clay_share == 0), most < limit

    def overlaps(self, cells: pd.Index) -> Links:
        """Each commune's row, beside the position in `cells` of a cell that it overlaps."""
        return self._links(self.cells["commune_code"], cells.get_indexer(self.cells["mesh_cell"]))

    def donors(self, rule: Rule) -> Links:
        """Each commune's row, beside that of a neighbour that can make it eligible."""
        pairs = self.neighbours if rule.point_contacts else self.neighbours[self.neighbours["border_m"] > 0]
        commune, donor = self._links(pairs["commune_code"], self.codes.get_indexer(pairs["neighbour_code"]))
        if rule.neighbours != "smaller":
            return commune, donor
        area = self.column("area_km2").round(6)
        return commune[area[donor] > area[commune]], donor[area[donor] > area[commune]]

    def _links(self, codes: pd.Series, others: NDArray[np.intp]) -> Links:
        rows = self.codes.get_indexer(codes)
        kept = (rows >= 0) & (others >= 0)
        return rows[kept], others[kept]

    def at_centroids(self, series: xr.DataArray) -> tuple[xr.DataArray, NDArray[np.intp]]:
        """The series at each commune's centre, from its three nearest points by inverse distance.

        Also returns the nearest point's position, or -1 where there is none within a cell's width.
        """
        distance, point, spacing = _nearest(series, self.communes[["x", "y"]].to_numpy(), 3)
        reached = distance[:, 0] <= spacing
        weight = np.where(distance <= 2 * spacing, 1 / np.maximum(distance, 1e-3), 0)
        weight[distance[:, 0] < 1e-3, 1:] = 0
        weight = weight / np.where(reached, weight.sum(axis=1), np.nan)[:, None]
        values = series.transpose(..., "time").to_numpy()
        result = np.empty((len(weight), values.shape[1]), dtype=np.float32)
        used = np.where(weight > 0, point, point[:, :1])
        for start in range(0, len(result), 2000):
            rows = slice(start, start + 2000)
            result[rows] = np.einsum("ck,ckt->ct", weight[rows], values[used[rows]])
        interpolated = xr.DataArray(result, {"time": series["time"]}, ("commune", "time"), series.name)
        return interpolated, np.where(reached, point[:, 0], -1)


def on_mesh(series: xr.DataArray, mesh: pd.DataFrame) -> xr.DataArray:
    """A series of any grid, with `x` and `y` in Lambert-93, at the cells of `mesh` (`mesh_cell`, `x`, `y`).

    A cell takes the grid point that it lies on. Cells off the grid are left out.
    """
    distance, point, spacing = _nearest(series, mesh[["x", "y"]].to_numpy(), 1)
    reached = distance[:, 0] <= 0.75 * spacing
    if not reached.any():
        raise InputError(
            None, tr("no point of the series lies on the mesh"), tr("Give a grid of the same area.")
        )
    cells = {name: ("mesh_cell", mesh[name].to_numpy()[reached]) for name in ("mesh_cell", "x", "y")}
    values = series.transpose(..., "time").to_numpy()[point[reached, 0]]
    return xr.DataArray(values, {**cells, "time": series["time"]}, ("mesh_cell", "time"), series.name)


def _nearest(series: xr.DataArray, targets: NDArray, count: int) -> tuple[NDArray, NDArray[np.intp], float]:
    """Distances to the nearest points of the series, their positions, and the spacing of its grid."""
    from scipy.spatial import KDTree

    points = np.column_stack([series["x"], series["y"]]) if "x" in series.coords else np.full((1, 2), np.nan)
    placed = np.flatnonzero(np.isfinite(points).all(axis=1))
    if not len(placed):
        raise InputError(
            None, tr("the series has no positions"), tr("Give a file with the coordinates of its points.")
        )
    tree = KDTree(points[placed])
    # A few scattered points are no coarse grid: they speak only for their own surroundings.
    spacing = np.median(tree.query(points[placed], [2])[0]) if len(placed) >= 9 else _CELL_M
    distance, found = tree.query(targets, list(range(1, min(count, len(placed)) + 1)))
    return distance, placed[found], float(np.clip(spacing, _CELL_M, 4 * _CELL_M))
