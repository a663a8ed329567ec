"""BD Topage (IGN and OFB): named watercourses (`CoursEau`) or reaches (`TronconHydrographique`)."""

from __future__ import annotations

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from gistools.formats.column_names import find_column
from gistools.formats.vectors import Bounds
from gistools.language import tr
from gistools.sources.features import combine, each_layer
from gistools.sources.source import Source

# Shapefiles cut the names to ten characters.
_NAME = ("TopoOH",)
_WIDTH = ("ClasseLargeurTH", "ClasseLarg")
_POSITION = ("PositionParRapportSolTH", "PositionPa")
_ORIGIN = ("OrigineTH",)
_NATURE = ("NatureTH",)


def read_topage(source: Source, bounds: Bounds | None = None) -> gpd.GeoDataFrame:
    """`name` and `width_m` (the lower limit of the width class) of natural watercourses in the open air."""
    fields = (*_NAME, *_WIDTH, *_POSITION, *_ORIGIN, *_NATURE)
    layers = each_layer(source, bounds, fields, ("TronconHydrographique", "CoursEau"))
    return combine(
        source, [_natural(frame, source) for _, frame in layers], tr("natural watercourse"), bounds
    )


def _natural(frame: gpd.GeoDataFrame, source: Source) -> gpd.GeoDataFrame:
    def text(aliases: tuple[str, ...]) -> pd.Series:
        column = find_column(frame.columns, *aliases)
        return frame[column].astype("str") if column else pd.Series(np.nan, frame.index, dtype="str")

    def has(aliases: tuple[str, ...], pattern: str) -> pd.Series:
        return text(aliases).str.contains(pattern, case=False)

    man_made = (
        has(_ORIGIN, "artificiel") | has(_NATURE, "^(?:canal|conduit|aqueduc)") | has(_NAME, r"^aqueduc\b")
    )
    underground = has(_POSITION, r"souterrain|^-\d")
    width = text((source.field,) if source.field else _WIDTH).str.extract(r"^\D*(\d+)")[0].astype(float)
    keep = ~(man_made | underground) & (shapely.get_dimensions(frame.geometry.to_numpy()) > 0)
    return gpd.GeoDataFrame({"name": text(_NAME), "width_m": width}, geometry=frame.geometry)[keep]
