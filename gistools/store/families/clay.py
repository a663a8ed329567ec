"""Exposure to clay shrink-swell: the class at a site, and each commune's shares."""

from __future__ import annotations

from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from gistools import catalogue, progress
from gistools.errors import InputError
from gistools.kernels.polygons import PolygonIndex, locate
from gistools.language import tr
from gistools.store.family import BuildContext, Built, Lookup, Points, write_table_layer, write_vector_layer
from gistools.store.indexes import polygon_index
from gistools.store.store import Store, union

if TYPE_CHECKING:
    import geopandas as gpd

    from gistools.sources.source import Source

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
            tr("Without `communes`, ground outside the clay polygons is unknown, not unexposed.")
        )
        return built
    built.parameters.update(departments=_departments(clay, store), extent_checked=True)
    shares = _commune_shares(clay, index, store, built.parameters["departments"], source)
    built.layers["commune_clay"] = write_table_layer(shares, context.folder / "commune_clay.gpkg")
    return built


def _from_table(context: BuildContext) -> Built:
    from gistools.sources.clay import read_clay_shares

    source = context.sources["clay"]
    if not context.store.has("communes"):
        raise InputError(
            source.label, tr("shares by commune need the communes"), tr("Add `communes` to the recipe.")
        )
    shares = read_clay_shares(source)
    shares = shares[shares["commune_code"].isin(context.store.communes()["commune_code"])]
    if shares.empty:
        raise InputError(
            source.label, tr("it lists none of the recipe's communes"), tr("Check its column of codes.")
        )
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
        rows = communes.sindex.query(unnamed.representative_point(), "intersects")[1]
        codes |= set(communes["department_code"].iloc[rows])
    return sorted(codes)


def _commune_shares(
    clay: gpd.GeoDataFrame, index: PolygonIndex, store: Store, covered: list[str], source: Source
) -> pd.DataFrame:
    from gistools.sources.clay import has_official_names
    from gistools.store.families._clay_coverage import mapped
    from gistools.store.overlay import class_shares

    communes = store.vector("communes")
    communes = communes[communes["department_code"].isin(covered)]
    shares = class_shares(
        communes.geometry.to_numpy(), clay.geometry.to_numpy(), clay["clay_exposure"].to_numpy(), index
    )
    frame = pd.DataFrame(shares[:, 1:], columns=["share_low", "share_medium", "share_high"])
    frame.insert(0, "commune_code", communes["commune_code"].array)
    frame["commune_clay_share"] = shares[:, 2:].sum(axis=1).clip(max=1)
    if all(entry.settings.get("covers") for entry in source.entries or [source]):
        return frame
    polygons, neighbours = clay.geometry.to_numpy(), store.table("neighbours")
    known = mapped(communes, shares.sum(axis=1), polygons, neighbours, has_official_names(source))
    if not known.all():
        progress.log.warning(
            tr(
                "The clay map seems to leave out {count:,} communes of its departments, whose clay is "
                'unknown. If it is whole, add covers = "departments" to `clay` in the recipe.',
                count=(~known).sum(),
            )
        )
    return frame[known]


def open_shares(store: Store) -> pd.DataFrame:
    """`commune_code` and the shares, for the communes where they are known."""
    table = store.table("commune_clay")
    if not store.has("clay") or store.parameters("clay").get("extent_checked"):
        return table
    # Earlier stores wrote zeros all over a department, however little of it the map covered.
    limits = catalogue.load("drought/clay-map")
    blank = table["share_low"] + table["commune_clay_share"] < limits["sliver"]
    cut = blank.groupby(table["commune_code"].str[:2]).transform("mean") > limits["official_blank_share"]
    return table[~(blank & cut)]


def open_lookup(store: Store) -> Lookup:
    index = _index(store.folder("clay"), lambda: store.vector("clay")) if store.has("clay") else None
    covered, shares = np.array([False]), None
    if store.has("commune_clay"):
        # The entry appended to each array is what a point without a commune, -1, gets.
        table = open_shares(store).set_index("commune_code")
        shares = np.append(table["commune_clay_share"].reindex(store.communes()["commune_code"]), np.nan)
        covered = ~np.isnan(shares)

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
