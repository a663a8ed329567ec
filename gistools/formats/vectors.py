"""Vector layers in any format and CRS, read into Lambert-93."""

from __future__ import annotations

import warnings
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
import pyogrio
import shapely
from numpy.typing import NDArray
from pyogrio.errors import DataLayerError, DataSourceError
from pyproj import CRS, Transformer
from pyproj.exceptions import CRSError, ProjError

from gistools.errors import InputError
from gistools.formats.column_names import normalise
from gistools.formats.companions import check_companions
from gistools.formats.datums import with_datum
from gistools.formats.gdal_path import gdal_path
from gistools.language import noted, tr
from gistools.progress import log

LAMBERT_93 = "EPSG:2154"
VECTOR_SUFFIXES = (
    ".shp",
    ".gpkg",
    ".geojson",
    ".json",
    ".geojson.gz",
    ".json.gz",
    ".fgb",
    ".kml",
    ".gml",
    ".tab",
    ".mif",
    ".kmz",
    ".gdb",
)
Bounds = tuple[float, float, float, float]
_STATE_CRS = noted('State it in the recipe, as in { path = "...", crs = "EPSG:2154" } for Lambert-93.')
_FRANCE = (50_000, 6_000_000, 1_300_000, 7_150_000)
_MAKE_ROOM = noted("Check that the disk has room.")


def read_vector(
    path: str | Path,
    *,
    crs: str | None = None,
    layer: str | None = None,
    bounds: Bounds | None = None,
    columns: Sequence[str] | None = None,
    prefer: Sequence[str] = (),
    **options: Any,
) -> gpd.GeoDataFrame:
    """The features that have a geometry, in two dimensions and in Lambert-93.

    `crs` replaces the file's own. `bounds`, in Lambert-93, filters while reading. `columns` are kept if
    present, whatever their case. `prefer` lists the names to choose from in a file of several layers.
    """
    name = "/vsigzip/" * str(path).lower().endswith(".gz") + gdal_path(Path(path))
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", RuntimeWarning)  # GDAL's remarks on files that it still reads
            if Path(path).suffix.lower() == ".parquet":
                frame = gpd.read_parquet(path)
            else:
                check_companions(Path(path))
                frame = _read(name, path, crs, layer, bounds, columns, prefer, options)
    except InputError:
        raise
    except (
        DataSourceError,
        DataLayerError,
        shapely.errors.GEOSException,
        ValueError,
        OSError,
        NotImplementedError,
    ) as error:
        cause = tr("cannot be read as a vector layer ({error})", error=str(error).split(";")[0].rstrip("."))
        cure = tr("Give a whole GeoPackage, GeoJSON file or shapefile (with its .shx and .dbf).")
        raise InputError(path, cause, cure) from error
    if not isinstance(frame, gpd.GeoDataFrame):
        raise InputError(path, tr("this table has no geometry"), tr("Give a layer of lines or polygons."))
    frame = frame[~(frame.geometry.isna().to_numpy() | shapely.is_empty(frame.geometry.to_numpy()))]
    frame = _to_lambert_93(frame, path, with_datum(_crs_of(path, crs or frame.crs), path))
    if len(frame) and not shapely.intersects(shapely.box(*frame.total_bounds), shapely.box(*_FRANCE)):
        log.warning(
            tr("{path}: the layer lies outside metropolitan France. Check its coordinate system.", path=path)
        )
    return frame.reset_index(drop=True)


def _read(
    name: str,
    path: str | Path,
    crs: str | None,
    layer: str | None,
    bounds: Bounds | None,
    columns: Sequence[str] | None,
    prefer: Sequence[str],
    options: dict[str, Any],
) -> pd.DataFrame:
    single = str(path).lower().removesuffix(".gz").endswith((".geojson", ".json"))
    options = {**options, "layer": None if single else _choose_layer(name, path, layer, prefer)}
    if bounds is not None or (columns is not None and not single):
        info = pyogrio.read_info(name, layer=options["layer"])
        if columns is not None:
            wanted = {normalise(column) for column in columns}
            options["columns"] = [field for field in info["fields"] if normalise(field) in wanted]
        if bounds is not None and info["geometry_type"]:
            to_file = Transformer.from_crs(LAMBERT_93, _crs_of(path, crs or info["crs"]), always_xy=True)
            options["bbox"] = to_file.transform_bounds(*bounds, densify_pts=50)
    try:
        return pyogrio.read_dataframe(name, force_2d=True, on_invalid="fix", **options)
    except UnicodeDecodeError:  # French accents under a wrong or missing declaration
        return pyogrio.read_dataframe(name, force_2d=True, on_invalid="fix", encoding="cp1252", **options)


def _choose_layer(name: str, path: str | Path, layer: str | None, prefer: Sequence[str]) -> str:
    layers = pyogrio.list_layers(name)
    names = [found for found, geometry in layers if geometry] or [found for found, _ in layers]
    if layer is None and len(names) == 1:
        return names[0]
    chosen = choose_by_name(names, [layer] if layer else prefer)
    if len(chosen) == 1:
        return chosen[0]
    cause = (
        tr("has no layer {layer!r}", layer=layer) if layer else tr("holds {count} layers", count=len(names))
    )
    raise InputError(
        path, cause, tr('Name one in the recipe with layer = "...": {names}.', names=", ".join(names))
    )


def choose_by_name(names: Sequence[str], prefer: Sequence[str]) -> list[str]:
    """The names equal to the first preference that any name equals; failing that, those that begin so."""
    for matches in (str.__eq__, str.startswith):
        for wanted in prefer:
            if found := [name for name in names if matches(normalise(name), normalise(wanted))]:
                return found
    return []


def _crs_of(path: str | Path, stated: Any) -> CRS:
    try:
        crs = CRS.from_user_input(stated) if stated else None
    except CRSError as error:
        raise InputError(
            path, tr("{stated!r} is not a coordinate system", stated=stated), tr("Write it like EPSG:2154.")
        ) from error
    if crs is None or not (crs.is_projected or crs.is_geographic) or crs.name.startswith("Undefined"):
        raise InputError(path, tr("the layer does not state its coordinate system (CRS)"), tr(_STATE_CRS))
    return crs


def _to_lambert_93(frame: gpd.GeoDataFrame, path: str | Path, crs: CRS) -> gpd.GeoDataFrame:
    largest = np.abs(frame.total_bounds).max() if len(frame) else None
    if largest is not None and (largest > 360) == crs.is_geographic:
        cause = (
            tr("its coordinates are not degrees, though its CRS is {name}", name=crs.name)
            if crs.is_geographic
            else tr("its coordinates look like degrees, though its CRS is {name}", name=crs.name)
        )
        raise InputError(path, cause, tr(_STATE_CRS))
    try:
        return (
            frame.set_crs(crs, allow_override=True)
            .to_crs(LAMBERT_93)
            .set_crs(LAMBERT_93, allow_override=True)
        )
    except ProjError as error:
        raise InputError(
            path, tr("its CRS, {name}, cannot be turned into Lambert-93", name=crs.name), tr(_STATE_CRS)
        ) from error


def write_layer(frame: pd.DataFrame, path: str | Path, layer: str) -> None:
    """Write a GeoPackage of one layer; a frame without geometry makes a plain table."""
    name, spatial = gdal_path(Path(path)), isinstance(frame, gpd.GeoDataFrame)
    try:
        pyogrio.write_dataframe(
            frame, name, layer=layer, driver="GPKG", dataset_options={"VERSION": "1.2"}, use_arrow=spatial
        )
        written = pyogrio.read_info(name)
    except (DataSourceError, DataLayerError) as error:
        raise InputError(path, tr("cannot be written ({error})", error=error), tr(_MAKE_ROOM)) from error
    # GDAL does not report a disk that fills while it closes the file.
    if written["features"] != len(frame) or (spatial and not written["capabilities"]["fast_spatial_filter"]):
        raise InputError(path, tr("only part of it reached the disk"), tr(_MAKE_ROOM))


def valid_polygons(geometries: NDArray[np.object_]) -> NDArray[np.object_]:
    """The same shapes with the invalid ones repaired; what is not an area becomes None."""
    shapes = np.array(geometries, dtype=object)
    shapes[shapely.get_dimensions(shapes) != 2] = None
    mixed = shapely.get_type_id(shapes) == shapely.GeometryType.GEOMETRYCOLLECTION
    shapes[mixed] = shapely.buffer(shapes[mixed], 0)
    broken = ~shapely.is_valid(shapes)
    shapes[broken] = shapely.make_valid(shapes[broken], method="structure", keep_collapsed=False)
    shapes[shapely.is_empty(shapes)] = None
    return shapes
