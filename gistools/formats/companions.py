"""Layers kept in several files. When one is cut short, GDAL gives the first features without a word."""

from __future__ import annotations

import re
import struct
from pathlib import Path

import pyogrio

from gistools.errors import InputError
from gistools.formats.gdal_path import gdal_path
from gistools.language import tr


def check_companions(path: Path) -> None:
    """Hold the files of a shapefile or a MapInfo layer to the sizes that they announce."""
    check = {".shp": _check_shapefile, ".tab": _check_tab, ".mif": _check_mif}.get(path.suffix.lower())
    if check and path.is_file():
        check(path)


def companion(path: Path, suffix: str) -> Path | None:
    return next(filter(Path.is_file, map(path.with_suffix, (suffix, suffix.upper()))), None)


def _check_shapefile(path: Path) -> None:
    if (start := _start(path)).startswith(b"\0\0\x27\x0a"):
        _require_bytes(path, 2 * int.from_bytes(start[24:28], "big"))
    _records(companion(path, ".dbf"))
    if (system := companion(path, ".prj")) and not system.read_bytes().isascii():
        try:
            pyogrio.read_info(gdal_path(path))
        except UnboundLocalError as error:  # how pyogrio fails on a system whose name it cannot decode
            raise InputError(system, tr("the text is not UTF-8"), tr("Save it again as UTF-8.")) from error


def _check_tab(path: Path) -> None:
    records = _records(companion(path, ".dat"))
    if index := companion(path, ".id"):
        _require_bytes(index, 4 * records)


def _check_mif(path: Path) -> None:
    info = pyogrio.read_info(gdal_path(path), force_feature_count=True, encoding="latin-1")
    if not len(info["fields"]):
        return
    if not (table := companion(path, ".mid")):
        cure = tr(
            "Check that the file has its {companions} beside it, or export it again.", companions=".mid"
        )
        raise InputError(path, tr("its columns have no values"), cure)
    lines = re.sub(rb'"[^"]*"', b"text", table.read_bytes()).splitlines()
    if sum(1 for line in lines if line.strip(b" \x1a")) > info["features"]:
        raise _cut_short(path)


def _records(table: Path | None) -> int:
    """How many a dBase table has, deleted ones included."""
    if not table or (start := _start(table))[0] != 3:
        return 0
    count, header, record = struct.unpack_from("<IHH", start, 4)
    _require_bytes(table, header + count * record)
    return int(count)


def _start(path: Path) -> bytes:
    with path.open("rb") as file:
        return file.read(32).ljust(32, b"\0")


def _require_bytes(path: Path, size: int) -> None:
    if path.stat().st_size < size:
        raise _cut_short(path)


def _cut_short(path: Path) -> InputError:
    return InputError(
        path,
        tr("some of its features are missing"),
        tr("The file may be cut short: copy or export it again."),
    )
