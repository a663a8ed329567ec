"""OpenStreetMap waterways, from .pbf or .osm extracts, GeoJSON, or Geofabrik's shapefiles."""

from __future__ import annotations

import re
from pathlib import Path

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from gistools import progress
from gistools.errors import InputError
from gistools.formats.column_names import find_column
from gistools.formats.vectors import Bounds
from gistools.language import tr
from gistools.sources.features import combine, field_of, read_features, vector_files
from gistools.sources.source import Source

WATERWAYS = ("river", "stream", "canal", "drain")
_RAW = (".pbf", ".osm", ".xml", ".osm.gz")
_TYPE = ("waterway", "fclass")
_LAYERS = ("gis_osm_waterways", "waterways", "lines")
_WIDTH = r"^\s*(\d+(?:[.,]\d+)?)\s*m?\s*$"


def read_waterways(source: Source, bounds: Bounds | None = None) -> gpd.GeoDataFrame:
    """`waterway` (river, stream, canal or drain; missing if the file has no types), `name` and `width_m`."""
    frames = []
    for file in vector_files(source, _LAYERS, _RAW):
        if file.name.lower().endswith(_RAW):
            frame = _read_extract(source, file, bounds)
        else:
            frame = read_features(source, file, bounds, (*_TYPE, "name", "width"), _LAYERS)
        if len(frame):
            frames.append(_waterways(source, file, frame))
    return combine(source, frames, tr("river, stream, canal or drain"), bounds)


def _read_extract(source: Source, file: Path, bounds: Bounds | None) -> gpd.GeoDataFrame:
    is_xml = file.suffix.lower() in (".osm", ".xml")
    if is_xml:
        _refuse_failed_answer(file)
    # Overpass does not sort its nodes, which GDAL's own index needs.
    options = {"USE_CUSTOM_INDEXING": "NO"} if is_xml else {}
    where = f"waterway IN {WATERWAYS}"
    columns = ("waterway", "name", "other_tags")
    frame = read_features(source, file, bounds, columns, (), layer="lines", where=where, **options)
    return frame.assign(width=frame["other_tags"].astype("str").str.extract(r'"width"=>"([^"]*)"')[0])


def _refuse_failed_answer(file: Path) -> None:
    with file.open("rb") as raw:
        raw.seek(max(file.stat().st_size - 8192, 0))
        remark = re.search(r"<remark>\s*(.*?)\s*</remark>", raw.read().decode(errors="replace"), re.DOTALL)
    if remark:
        raise InputError(
            file,
            tr("this Overpass query failed ({remark})", remark=remark[1][:150]),
            tr("Download it again."),
        )


def _waterways(source: Source, file: Path, frame: gpd.GeoDataFrame) -> gpd.GeoDataFrame:
    def text(name: str) -> pd.Series:
        column = find_column(frame.columns, name)
        return frame[column].astype("str") if column else pd.Series(np.nan, frame.index, dtype="str")

    keep = shapely.get_dimensions(frame.geometry.to_numpy()) > 0
    if source.field or find_column(frame.columns, *_TYPE):
        kind = field_of(source, file, frame, _TYPE, tr("the type")).astype("str").str.strip().str.lower()
        keep &= kind.isin(WATERWAYS).to_numpy()
    else:
        progress.log.warning(
            tr("{name} has no `waterway` field, so rivers cannot be told from streams.", name=file.name)
        )
        kind = text("waterway")
    width = text("width").str.extract(_WIDTH)[0].str.replace(",", ".").astype(float)
    columns = {
        "waterway": kind,
        "name": text("name").replace("Sans nom", np.nan),
        "width_m": width.where(width > 0),
    }
    return gpd.GeoDataFrame(columns, geometry=frame.geometry)[keep]
