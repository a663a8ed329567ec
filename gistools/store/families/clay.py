"""Exposure to clay shrink-swell: the class at a site, and each commune's shares."""

from __future__ import annotations

from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from gistools import progress
from gistools.errors import InputError
from gistools.kernels.polygons import PolygonIndex, locate
from gistools.store.family import BuildContext, Built, Lookup, Points, write_table_layer, write_vector_layer
from gistools.store.indexes import polygon_index
from gistools.store.store import Store, union

if TYPE_CHECKING:
    import geopandas as gpd

_WORST = 3  # labels count down from it, so that the worst class wins where polygons meet


def build(context: BuildContext) -> Built | None:
    from gistools.sources.clay import is_table, read_clay

    source, store = context.sources["clay"], context.store
    if is_table(source):
        return _from_table(context)
    communes = store.layers["communes"].bounds if store.has("communes") else None
    clay = read_clay(source, union([context.area, communes]) if context.area else None)
    built = Built({"clay": write_vector_layer(clay, context.folder / "clay.gpkg")}, {"departments": []})
    index = _index(context.folder, lambda: clay)
    if not communes:
        progress.log.warning(
            "Without `communes`, ground outside the clay polygons is unknown, not unexposed."
        )
        return built
    built.parameters["departments"] = covered = _departments(clay, store)
    built.layers["commune_clay"] = write_table_layer(
        _commune_shares(clay, index, store, covered), context.folder / "commune_clay.gpkg"
    )
    return built


def _from_table(context: BuildContext) -> Built:
    from gistools.sources.clay import read_clay_shares

    source = context.sources["clay"]
    if not context.store.has("communes"):
        raise InputError(source.label, "shares by commune need the communes", "Add `communes` to the recipe.")
    shares = read_clay_shares(source)
    shares = shares[shares["commune_code"].isin(context.store.communes()["commune_code"])]
    if shares.empty:
        raise InputError(source.label, "it lists none of the recipe's communes", "Check its column of codes.")
    return Built({"commune_clay": write_table_layer(shares, context.folder / "commune_clay.gpkg")})


def _index(folder: Path, polygons: Callable[[], gpd.GeoDataFrame]) -> PolygonIndex:
    def labelled() -> tuple[NDArray[np.object_], NDArray[np.int64]]:
        clay = polygons()
        return clay.geometry.to_numpy(), _WORST - clay["clay_exposure"].to_numpy()

    return polygon_index(folder, "clay", labelled)


def _departments(clay: gpd.GeoDataFrame, store: Store) -> list[str]:
    """Those that the polygons name; for a polygon that names none, the one that it lies in."""
    codes = set(clay["department_code"].dropna())
    unnamed = clay[clay["department_code"].isna()]
    if len(unnamed):
        communes = store.vector("communes")
        rows = communes.sindex.query(unnamed.representative_point(), "within")[1]
        codes |= set(communes["department_code"].iloc[rows])
    return sorted(codes)


def _commune_shares(
    clay: gpd.GeoDataFrame, index: PolygonIndex, store: Store, covered: list[str]
) -> pd.DataFrame:
    from gistools.store.overlay import class_shares

    communes = store.vector("communes")
    communes = communes[communes["department_code"].isin(covered)]
    shares = class_shares(
        communes.geometry.to_numpy(), clay.geometry.to_numpy(), clay["clay_exposure"].to_numpy(), index
    )
    frame = pd.DataFrame(shares[:, 1:], columns=["share_low", "share_medium", "share_high"])
    frame.insert(0, "commune_code", communes["commune_code"].array)
    return frame.assign(commune_clay_share=shares[:, 2:].sum(axis=1).clip(max=1))


def open_lookup(store: Store) -> Lookup:
    index = _index(store.folder("clay"), lambda: store.vector("clay")) if store.has("clay") else None
    covered, shares = np.array([False]), None
    if store.has("commune_clay"):
        # The entry appended to each array is what a point without a commune, -1, gets.
        communes, table = store.communes(), store.table("commune_clay").set_index("commune_code")
        shares = np.append(table["commune_clay_share"].reindex(communes["commune_code"]), np.nan)
        covered = np.append(
            communes["department_code"].isin(store.parameters("clay").get("departments", [])), False
        )

    def lookup(points: Points) -> dict[str, Any]:
        values = {}
        if index is not None:
            label = locate(index, points.x, points.y)[0]
            elsewhere = np.where(covered[points.commune], 0.0, np.nan)
            values["clay_exposure"] = np.where(label >= 0, _WORST - label, elsewhere)
        if shares is not None:
            values["commune_clay_share"] = shares[points.commune]
        points.flags.add("outside:clay", np.isnan(next(iter(values.values()))))
        return values

    return lookup
