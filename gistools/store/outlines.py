"""Outlines of communes, departments and regions, from a store or a file of polygons."""

from __future__ import annotations

from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING, TypeAlias

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from gistools.areas.levels import CODE_COLUMNS, LEVELS, area_codes, area_names, departments
from gistools.errors import InputError
from gistools.formats.column_names import find_column
from gistools.formats.geometry import LAMBERT93
from gistools.formats.inputs import check_choice
from gistools.language import tr

if TYPE_CHECKING:
    from gistools.formats.vectors import Bounds
    from gistools.store.store import Store

Outlines: TypeAlias = "Store | gpd.GeoDataFrame | Path | str"
_NAME_COLUMNS = ("nom_officiel", "nom", "name", "nom_com", "nom_commune", "libelle", "libgeo")


def read_outlines(source: Outlines, level: str = "commune", bounds: Bounds | None = None) -> gpd.GeoDataFrame:
    """`code`, `name` and Lambert-93 outline of each area, from a store or a file or frame of polygons.

    The file may be of that level or of a finer one. `bounds` keeps a store's communes that reach into it.
    """
    check_choice("level", level, LEVELS)
    if isinstance(source, gpd.GeoDataFrame):
        if source.crs is None:
            raise InputError(
                "areas", tr("the outlines have no coordinate system"), tr("Set it with `set_crs`.")
            )
        found, shapes = _coded(source.to_crs(LAMBERT93), "areas", level)
    elif isinstance(source, str | Path) and not (Path(source) / "manifest.json").is_file():
        found, shapes = _coded(_read_polygons(Path(source), level), source, level)
    else:
        from gistools.store.store import Store, open_store

        store = open_store(source) if isinstance(source, str | Path) else source
        if not isinstance(store, Store):
            raise InputError(
                "areas", tr("these are not outlines"), tr("Give a store, a file or a GeoDataFrame.")
            )
        store.require("communes", "communes")
        found = "commune"
        shapes = store.vector("communes", bounds).rename(
            columns={"commune_code": "code", "commune_name": "name"}
        )
    shapes = shapes[["code", "name", "geometry"]].assign(code=area_codes(shapes["code"], found, level))
    shapes = shapes[shapes["code"].notna()]
    if shapes["code"].duplicated().any():
        shapes = _dissolve(shapes)
    if level != "commune":
        official = shapes["code"].map(area_names(level))
        shapes["name"] = official.fillna(shapes["name"] if found == level else shapes["code"])
    return shapes.sort_values("code", ignore_index=True)


def optional_outlines(source: Outlines | None, level: str, picture: object = None) -> gpd.GeoDataFrame | None:
    """The outlines, if there is a source. A `picture` cannot do without."""
    if source is None and picture:
        raise InputError(
            "--map", tr("a map needs outlines"), tr("Give --areas a store or a file of polygons.")
        )
    return None if source is None else read_outlines(source, level)


def _read_polygons(path: Path, level: str) -> gpd.GeoDataFrame:
    from gistools.formats.archives import is_archive
    from gistools.formats.vectors import read_vector
    from gistools.sources.features import vector_files
    from gistools.sources.source import Source

    prefer = ("commune", "departement", "region")[: LEVELS.index(level) + 1][::-1]
    source = Source("--areas", [path])
    files = vector_files(source, prefer) if path.is_file() and is_archive(path) else [path]
    return pd.concat([read_vector(file, prefer=prefer) for file in files], ignore_index=True)


def _coded(shapes: gpd.GeoDataFrame, path: Path | str, level: str) -> tuple[str, gpd.GeoDataFrame]:
    shapes = shapes[shapely.get_dimensions(shapes.geometry.array) == 2]
    named = {name: find_column(shapes.columns, *CODE_COLUMNS[name]) for name in LEVELS}
    if plain := find_column(shapes.columns, "code"):
        named[_level_of(shapes[plain])] = plain
    # Admin Express calls the code of every level `code_insee`.
    if named["commune"] and (actual := _level_of(shapes[named["commune"]])) != "commune":
        named[actual], named["commune"] = named["commune"], None
    found = next((name for name in LEVELS[: LEVELS.index(level) + 1] if named[name]), None)
    if found is None or shapes.empty:
        raise InputError(
            path,
            tr("holds no {level} outlines", level=tr(level)),
            tr(
                "Give a file of polygons with a column `code` or `{code_columns}`.",
                code_columns=CODE_COLUMNS[level][0],
            ),
        )
    name = find_column(shapes.columns, f"{found}_name", *_NAME_COLUMNS) or named[found]
    table = {"code": shapes[named[found]], "name": shapes[name].astype("str")}
    return found, gpd.GeoDataFrame(table, geometry=shapes.geometry.array, crs=shapes.crs)


def _level_of(codes: pd.Series) -> str:
    text = codes.dropna().astype("str")
    if text.str.len().max() > 3:
        return "commune"
    # Every region's code is also a department's: only a file of several such codes is taken for regions.
    regions = text.str.zfill(2).isin(departments()["region_code"]).all() and text.nunique() > 4
    return "region" if regions else "department"


def _dissolve(shapes: gpd.GeoDataFrame) -> gpd.GeoDataFrame:
    names = shapes.groupby("code")["name"].first()
    groups = shapes.groupby("code").indices
    outlines = [_union(shapes.geometry.to_numpy()[groups[code]]) for code in names.index]
    return gpd.GeoDataFrame({"code": names.index, "name": names.array}, geometry=outlines, crs=shapes.crs)


def _coverage_union(parts: np.ndarray) -> shapely.Geometry | None:
    """The fast way, for neighbours that share their vertices; None if they do not."""
    with suppress(shapely.errors.GEOSException):
        if (whole := shapely.coverage_union_all(parts)).is_valid:
            return whole
    return None


def _union(parts: np.ndarray) -> shapely.Geometry:
    if len(parts) == 1:
        return parts[0]
    polygons = shapely.get_parts(_coverage_union(parts) or shapely.union_all(shapely.make_valid(parts)))
    # Simplified communes do not quite meet. Close the slivers between them, and keep true enclaves.
    return shapely.MultiPolygon(
        [
            shapely.Polygon(
                part.exterior, [ring for ring in part.interiors if shapely.Polygon(ring).area > 5e5]
            )
            for part in polygons
            if isinstance(part, shapely.Polygon)
        ]
    )
