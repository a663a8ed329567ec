"""Tables written chunk by chunk, in the format that the file's extension names."""

from __future__ import annotations

import importlib
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path

import pandas as pd

from gistools.errors import InputError
from gistools.formats.atomic import replacing
from gistools.formats.geometry import Geometry
from gistools.formats.numbers import NumberColumn
from gistools.formats.writers.base import Sink
from gistools.formats.writers.xlsx import check_rows
from gistools.language import tr

_WRITERS = {".csv": "csv", ".xlsx": "xlsx", ".parquet": "parquet", ".gpkg": "gpkg", ".geojson": "geojson"}

__all__ = ["Geometry", "Sink", "check_output", "open_sink"]


def check_output(path: str | Path, rows: int | None = None) -> None:
    """Refuse, before any work, an output that could not be written."""
    suffix = Path(path).suffix.lower()
    if suffix not in _WRITERS:
        cause = (
            tr("'{suffix}' is not an output format", suffix=suffix)
            if suffix
            else tr("the output has no extension")
        )
        raise InputError(path, cause, tr("End the name with one of {names}.", names=", ".join(_WRITERS)))
    if suffix == ".xlsx" and rows is not None:
        check_rows(Path(path), rows)


@contextmanager
def open_sink(
    path: str | Path,
    *,
    escape_formulas: bool = True,
    rows: int | None = None,
    numbers: Mapping[str, NumberColumn] | None = None,
) -> Iterator[Sink]:
    """Yield a sink whose file takes the place of `path` once the block ends without error.

    `rows` is the number of rows to come, if known. `numbers` names the text columns to store as
    numbers in the formats that have types.
    """
    path = Path(path)
    check_output(path, rows)
    writer = importlib.import_module(f"gistools.formats.writers.{_WRITERS[path.suffix.lower()]}").Writer
    with replacing(path) as scratch:
        sink: Sink = writer(scratch, path, escape_formulas, numbers or {})
        try:
            yield sink
            if sink.schema is None:
                sink.write(pd.DataFrame())
            sink.finish()
        finally:
            with suppress(OSError):
                sink.release()
