"""Whole tables in and out, in any of the formats that people keep them in."""

from __future__ import annotations

import dataclasses
import shutil
import tempfile
import weakref
import zipfile
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import pandas as pd

from gistools.errors import InputError
from gistools.formats.column_names import unique_names
from gistools.formats.geometry import Geometry, frame_geometry
from gistools.formats.non_data_rows import NonDataRows
from gistools.formats.sinks import open_sink
from gistools.formats.source import Fit, TableSource, choose_part, no_preference
from gistools.formats.stated_units import unit_headers
from gistools.formats.text import open_bytes, require_file
from gistools.language import about, tr
from gistools.progress import log

_TEXT = (".csv", ".tsv", ".txt", ".gz")
_WORKBOOKS = (".xlsx", ".xlsm", ".xlsb", ".xls", ".ods")
_FEATURES = (
    ".gpkg",
    ".geojson",
    ".geojsonl",
    ".json",
    ".shp",
    ".fgb",
    ".mif",
    ".kml",
    ".kmz",
    ".gml",
    ".gpx",
)
# Files that are only part of a layer, and the one to open instead.
_SIDECARS = {
    ".mid": ".mif",
    ".shx": ".shp",
    ".prj": ".shp",
    ".cpg": ".shp",
    ".map": ".tab",
    ".id": ".tab",
    ".dat": ".tab",
}


def open_table(
    path: str | Path,
    *,
    sheet: str | None = None,
    encoding: str | None = None,
    delimiter: str | None = None,
    fit: Fit = no_preference,
    header_row: str | None = None,
) -> TableSource:
    """Open a table by its content where that tells, since files are often misnamed; else by its name."""
    path = Path(path)
    suffix = path.suffix.lower()
    if suffix in _SIDECARS:
        mains = [path.with_suffix(case(_SIDECARS[suffix])) for case in (str.lower, str.upper)]
        if main := next(filter(Path.is_file, mains), None):
            raise InputError(
                path,
                tr("this is only one of the files of a layer"),
                tr("Give {name} instead.", name=main.name),
            )
    if path.is_dir() and any(path.glob("*.gdbtable")):
        from gistools.formats.features import open_features

        return open_features(path, sheet, encoding, fit)
    start = b"PAR1" if path.is_dir() else _first_bytes(path)
    if not start:
        raise InputError(path, tr("the file is empty"), tr("Give a table with a header row."))
    if start.startswith(b"PAR1") or suffix in (".parquet", ".geoparquet"):
        from gistools.formats.parquet import open_parquet

        return open_parquet(path)
    zipped = start.startswith(b"PK\x03\x04")
    if start.startswith(b"\xd0\xcf\x11\xe0") or (zipped and _is_workbook(path)):
        from gistools.formats.workbooks import open_workbook

        return open_workbook(path, sheet, fit, header_row)
    if (zipped and suffix != ".kmz") or start.startswith(b"7z\xbc\xaf"):
        return _open_archive(path, sheet, encoding, delimiter, fit, header_row)
    # A .tab can also be text with tabs.
    if start.lower().startswith((b"sqlite", b"!table")) or suffix in (*_FEATURES, ".dbf"):
        from gistools.formats.features import open_features

        return open_features(path, sheet, encoding, fit)
    if (
        start.lstrip(b"\xef\xbb\xbf \r\n")
        .lower()
        .startswith((b"<?xml", b"<html", b"<!doc", b"<table", b"%pdf"))
    ):
        raise InputError(
            path, tr("this is a web page or a document, not a table"), tr("Save it as CSV or xlsx.")
        )
    from gistools.formats.delimited import open_delimited

    return open_delimited(path, encoding, delimiter, fit, header_row)


def _first_bytes(path: Path) -> bytes:
    open_bytes(require_file(path)).close()
    with path.open("rb") as file:
        return file.read(64)


def _is_workbook(path: Path) -> bool:
    try:
        with zipfile.ZipFile(path) as archive:
            return any(name == "content.xml" or name.startswith("xl/") for name in archive.namelist())
    except (zipfile.BadZipFile, ValueError, NotImplementedError):
        return path.suffix.lower() in _WORKBOOKS


def _open_archive(
    path: Path,
    member: str | None,
    encoding: str | None,
    delimiter: str | None,
    fit: Fit,
    header_row: str | None,
) -> TableSource:
    from gistools.formats.archives import unpack

    folder = Path(tempfile.mkdtemp(prefix="gistools-"))

    def frames() -> Iterator[pd.DataFrame]:
        with _named(path, name):
            yield from source.frames()

    weakref.finalize(frames, shutil.rmtree, folder, ignore_errors=True)
    kinds = (*_TEXT, *_WORKBOOKS, *_FEATURES, ".parquet", ".tab", ".gdb")
    content = folder / "content"
    members = {f.parent if f.suffix == ".gdbtable" else f for f in unpack(path, content)}
    members = {f for f in members if f.suffix.lower() in kinds and f.name[0] != "."}
    # Namesakes in two folders, such as 2023/sites.csv and 2024/sites.csv, are two tables.
    counts = Counter(f.name for f in members)
    files = {f.name if counts[f.name] == 1 else f.relative_to(content).as_posix(): f for f in sorted(members)}
    # A text or JSON file beside the data is its read-me.
    fits = {name: int(file.suffix.lower() not in (".txt", ".json")) for name, file in files.items()}
    named = [name for name, file in files.items() if member in (name, file.stem)]
    name = named[0] if named else choose_part(path, fits, member if sum(fits.values()) > 1 else None, "file")
    with _named(path, name):
        packed = files[name].suffix.lower() not in (".gdb", ".kmz") and _first_bytes(files[name])[:2] in (
            b"PK",
            b"7z",
        )
        if packed and not _is_workbook(files[name]):
            raise InputError(path, tr("this is an archive inside an archive"), tr("Unpack it first."))
        source = open_table(
            files[name],
            sheet=None if named else member,
            encoding=encoding,
            delimiter=delimiter,
            fit=fit,
            header_row=header_row,
        )
    return dataclasses.replace(source, path=path, frames=frames, pieces=None)


@contextmanager
def _named(archive: Path, member: str) -> Iterator[None]:
    """Make errors name the user's file, not its unpacked copy."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{archive} ({member})", error.cause, error.cure) from error


def log_notices(source: TableSource, notices: list[str]) -> None:
    for notice in (*source.notices, *notices):
        log.info(about(source.path.name, notice))
    for warning in dict.fromkeys(source.warnings):
        log.warning(about(source.path.name, warning))


def refuse_cut_text(source: TableSource, last_row: int) -> None:
    """A last row of data that lacks both cells and its line end was cut, perhaps inside a number."""
    if source.ends.open_line and last_row in source.ends.short and not source.ends.trimmed:
        cause = tr("the file ends in the middle of row {last_row}, so it was cut short", last_row=last_row)
        raise InputError(
            source.path, cause, tr("Copy or export it again. If it is whole, complete that row.")
        )


def unused_columns(frame: pd.DataFrame) -> set[str]:
    """Columns with neither a name nor a value, as a delimiter at the end of each line makes."""
    return {name for n, name in enumerate(frame, 1) if name == f"column_{n}" and frame[name].isna().all()}


def read_table(
    path: str | Path,
    *,
    sheet: str | None = None,
    encoding: str | None = None,
    delimiter: str | None = None,
    fit: Fit = no_preference,
) -> pd.DataFrame:
    """A whole table; a GeoDataFrame if the file has geometries.

    The columns of a text file are text, with empty cells missing. Titles, empty rows and a closing
    total are set aside and announced. A scale or a currency that they state joins the amounts' headers.
    """
    source = open_table(path, sheet=sheet, encoding=encoding, delimiter=delimiter, fit=fit)
    notices = []
    if source.editable:
        non_data = NonDataRows(source)
        frame = pd.concat(non_data.data_rows())
        refuse_cut_text(source, frame.index.max())
        frame = frame.drop(columns=list(unused_columns(frame))).reset_index(drop=True)
        frame = frame.rename(
            columns=unit_headers(source, next(source.frames()), non_data.notes, strict=False)
        )
        names = [name.strip() for name in frame]
        frame.columns = unique_names([*(name.lstrip("# ") or name for name in names[:1]), *names[1:]])
        notices = non_data.notices()
    else:
        frame = pd.concat(source.frames(), ignore_index=True)
    log_notices(source, notices)
    if source.geometry is None:
        return frame
    import geopandas

    from gistools.formats.datums import with_datum

    shapes = Geometry.from_wkb(frame.pop(source.geometry.name), source.geometry.crs).shapes()
    layer = geopandas.GeoDataFrame(frame, geometry=shapes, crs=source.geometry.crs)
    return layer.set_crs(with_datum(layer.crs, path), allow_override=True) if layer.crs else layer


def write_table(frame: pd.DataFrame, path: str | Path, *, escape_formulas: bool = True) -> None:
    """Write a DataFrame or a GeoDataFrame, without its index, whole or not at all."""
    column, geometry = frame_geometry(frame), None
    if column is not None:
        geometry = Geometry.from_shapes(frame[column.name].to_numpy(), column.crs)
        frame = pd.DataFrame(frame.drop(columns=column.name))
    with open_sink(path, escape_formulas=escape_formulas, rows=len(frame)) as sink:
        sink.write(frame, geometry)
    if sink.escaped:
        log.info(
            tr(
                "{path}: {escaped} cell(s) that a spreadsheet would run as a formula now start with '",
                path=path,
                escaped=sink.escaped,
            )
        )
