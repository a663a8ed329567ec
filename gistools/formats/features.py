"""GeoPackage, GeoJSON, shapefiles and the like, read through GDAL as tables."""

from __future__ import annotations

import codecs
import re
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import pandas as pd
import pyarrow as pa
import pyogrio
from pyogrio.errors import DataLayerError, DataSourceError

from gistools.errors import InputError
from gistools.formats.column_names import unique_names
from gistools.formats.companions import check_companions, companion
from gistools.formats.gdal_path import gdal_path
from gistools.formats.source import Fit, GeometryColumn, TableSource, check_width, choose_part, to_frame
from gistools.formats.text import detect_encoding, open_bytes
from gistools.language import noted, tr

_BATCH_ROWS = 50_000
_KML_DISPLAY = (
    "timestamp",
    "begin",
    "end",
    "altitudeMode",
    "tessellate",
    "extrude",
    "visibility",
    "drawOrder",
    "icon",
)
_COMPANIONS = {".shp": noted(".shx and .dbf"), ".tab": noted(".dat, .map and .id"), ".mif": ".mid"}


@contextmanager
def _input_errors(path: Path) -> Iterator[None]:
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            yield
    except (DataSourceError, DataLayerError, pa.ArrowInvalid, OSError, UnicodeError) as error:
        reason = str(error).replace(f"'{path.absolute()}' ", "").split(";")[0][:200].rstrip(".")
        cure = tr("Check that the file is whole and valid, or export it again.")
        if companions := tr(_COMPANIONS.get(path.suffix.lower(), "")):
            cure = tr(
                "Check that the file has its {companions} beside it, or export it again.",
                companions=companions,
            )
        raise InputError(path, tr("cannot be read ({reason})", reason=reason), cure) from error


def open_features(path: Path, layer: str | None, encoding: str | None, fit: Fit) -> TableSource:
    options: dict[str, Any] = {}
    if path.suffix.lower() in (".shp", ".dbf"):
        options["encoding"] = encoding or _dbf_encoding(path)
    elif path.suffix.lower() in (".geojson", ".json"):
        options["DATE_AS_STRING"] = "YES"
    where, listed = gdal_path(path), _listed_features(path) if "DATE_AS_STRING" in options else 0
    with _input_errors(path):
        check_companions(path)
        layers = {name: kind for name, kind in pyogrio.list_layers(where) if name != "layer_styles"}
        fits = dict.fromkeys(layers, 0)
        if len(layers) > 1 and layer is None:
            for name, kind in layers.items():
                about = pyogrio.read_info(where, layer=name, force_feature_count=True, **options)
                fields = list(about["fields"])
                fits[name] = (fit([*fields, "geometry"] if kind else fields) + bool(kind)) * bool(
                    about["features"]
                )
        options["layer"] = choose_part(path, fits, layer if len(layers) > 1 else None, "layer")
        info = pyogrio.read_info(where, force_feature_count=True, **options)
    check_width(len(info["fields"]), path)
    if (
        listed > info["features"]
        and "geometry" not in info["fields"]
        and "OFSTJSON" not in info["ogr_subtypes"]
    ):
        cause = tr(
            "only {count:,} of its {listed:,} features are valid GeoJSON",
            count=info["features"],
            listed=listed,
        )
        raise InputError(path, cause, tr('Check that each has "type": "Feature", or export the file again.'))
    geometry = None
    if info["geometry_type"]:
        undefined = "Undefined" in (info["crs"] or "Undefined")
        geometry = GeometryColumn(
            unique_names([*info["fields"], "geometry"])[-1], None if undefined else info["crs"]
        )
    # An identifier that the user named is one of their columns.
    identifier = info["fid_column"] if info["driver"] == "GPKG" else ""
    options["return_fids"] = bool(identifier) and not identifier.lower().startswith(("fid", "ogc_fid"))

    if info["driver"] == "LIBKML":
        options["columns"] = [name for name in info["fields"] if name not in _KML_DISPLAY]

    def frames() -> Iterator[pd.DataFrame]:
        with _input_errors(path):
            opened = pyogrio.open_arrow(where, batch_size=_BATCH_ROWS, use_pyarrow=True, **options)
            _, reader = opened.__enter__()
        try:
            count = 0
            while (batch := _next_batch(reader, path)) is not None:
                count += len(batch)
                yield _frame(batch, geometry)
            if count < info["features"] and info["driver"] != "ESRI Shapefile":  # which counts deleted rows
                cause = tr(
                    "only {count:,} of its {features:,} features can be read",
                    count=count,
                    features=info["features"],
                )
                raise InputError(path, cause, tr("The file may be cut short: copy or export it again."))
            if not count:
                yield _frame(reader.schema.empty_table(), geometry)
        finally:
            opened.__exit__(None, None, None)

    notices = [tr("reading the layer '{layer}'", layer=options["layer"])] if len(layers) > 1 else []
    return TableSource(
        path,
        frames,
        info["features"],
        sheet=options["layer"],
        sheets=list(layers),
        geometry=geometry,
        notices=notices,
    )


def _listed_features(path: Path) -> int:
    """How many features a GeoJSON file seems to hold: GDAL skips those it dislikes without a word."""
    if detect_encoding(path) != "utf-8-sig":
        raise InputError(path, tr("the text is not UTF-8, as GeoJSON must be"), tr("Save it again as UTF-8."))
    with open_bytes(path) as file:
        return sum(
            len(re.findall(rb'"geometry"\s*:', block)) for block in iter(lambda: file.read(1 << 24), b"")
        )


def _next_batch(reader: pa.RecordBatchReader, path: Path) -> pa.RecordBatch | None:
    with _input_errors(path):
        batch = next(reader, None)
        if batch is not None and path.suffix.lower() in (".tab", ".mif"):
            batch = pa.record_batch([_from_windows(column) for column in batch.columns], schema=batch.schema)
        if batch is not None:
            batch.validate(full=True)
        return batch


def _from_windows(column: pa.Array) -> pa.Array:
    """MapInfo's "Neutral" character set is whatever the machine used: in France, Windows-1252."""
    try:
        column.validate(full=True)
    except pa.ArrowInvalid:
        cells = column.view(pa.binary()).to_pylist()
        return pa.array([None if cell is None else cell.decode("cp1252") for cell in cells], column.type)
    return column


def _frame(table: pa.Table | pa.RecordBatch, geometry: GeometryColumn | None) -> pd.DataFrame:
    columns = [
        c.cast(c.type.storage_type) if isinstance(c.type, pa.BaseExtensionType) else c for c in table.columns
    ]
    names = [*table.schema.names[:-1], geometry.name] if geometry else table.schema.names
    return to_frame(pa.table(columns, names=names))


def _dbf_encoding(path: Path) -> str | None:
    """A shapefile without a .cpg often declares nothing, or Latin-1 over UTF-8 text."""
    if companion(path, ".cpg"):
        return None
    if table := companion(path, ".dbf"):
        with table.open("rb") as file:
            header = file.read(32).ljust(32, b"\0")
            file.seek(int.from_bytes(header[8:10], "little"))
            decoder, accents = codecs.getincrementaldecoder("utf-8")(), False
            try:
                while block := file.read(1 << 22):
                    accents |= not decoder.decode(block).isascii()
            except UnicodeDecodeError:
                return "cp1252" if header[29] in (0, 0x57) else None
            return "UTF-8" if accents else None
    return None
