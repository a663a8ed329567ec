"""Series on a grid, one row per cell and date: the uniform SWI, SIM2, or any table laid out like them."""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import ExitStack
from dataclasses import dataclass
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import pandas as pd

from gistools import progress
from gistools.errors import InputError
from gistools.formats.archives import is_archive
from gistools.formats.column_names import find_column, listed, require_column
from gistools.formats.geometry import LAMBERT93, WGS84, transformer
from gistools.formats.inputs import Table, as_table, label
from gistools.formats.numbers import to_dates, to_numbers
from gistools.language import tr
from gistools.sources.source import Source
from gistools.sources.swi import TABLES, to_lambert93, without_notes

_SWI = {"swi": ("swi_unif_mens", "swi", "humidite", "swi_mens"), "swi_3m": ("swi_unif_mens3", "swi_3m")}


@dataclass(frozen=True)
class Gridded:
    name: str  # `swi` for plain months, `swi_3m` for three-month means, or the column asked for
    series: pd.DataFrame  # cells by dates
    cells: pd.DataFrame  # x and y of the centres in Lambert-93, indexed like the series


def read_gridded(sources: Sequence[Table], value: str | None = None, crs: str | None = None) -> Gridded:
    with ExitStack() as folders:
        return _read([table for source in sources for table in _members(source, folders)], value, crs)


def _members(source: Table, folders: ExitStack) -> Sequence[Table]:
    """The tables of an archive, such as Météo-France's package of SWI."""
    if not (isinstance(source, str | Path) and is_archive(source) and Path(source).is_file()):
        return [source]
    scratch = Path(folders.enter_context(TemporaryDirectory(prefix="gistools-")))
    return without_notes(Source("series", [Path(source)], scratch=scratch).having(*TABLES)) or [source]


def _read(sources: Sequence[Table], value: str | None, crs: str | None) -> Gridded:
    names, parts, files = set(), [], [label(source, "series") for source in sources]
    for done, file in enumerate(files):
        progress.report(tr("Reading series"), done, len(files))
        table = as_table(sources[done], "series")
        name, column = _value_column(table, file, value)
        names.add(name)
        parts.append(_rows(table, file, column, crs))
    progress.report(tr("Reading series"), len(files), len(files))
    if len(names) > 1:
        raise InputError(
            files[-1], tr("plain months are mixed with three-month means"), tr("Give files of one kind.")
        )
    rows = pd.concat(parts).drop_duplicates()
    if rows.empty:
        raise InputError(files[0], tr("no row has a position, a date and a value"), tr("Check the columns."))
    if (clash := rows.duplicated(["cell", "date"])).any():
        cell, date = rows.loc[clash, ["cell", "date"]].iloc[0]
        raise InputError(
            files[-1],
            tr("cell {cell} has two values for {date:%Y-%m-%d}", cell=cell, date=date),
            tr("Keep one series a cell."),
        )
    series = rows.pivot(index="cell", columns="date", values="value")
    return Gridded(names.pop(), series, rows.groupby("cell")[["x", "y"]].first())


def _value_column(table: pd.DataFrame, file: Path, value: str | None) -> tuple[str, str]:
    asked = require_column(table.columns, file, value) if value else None
    for name, aliases in _SWI.items():
        if column := find_column([asked] if asked else table.columns, *aliases):
            return name, column
    if asked is None:
        raise InputError(
            file,
            tr("there is no SWI column"),
            tr("Give --value one of {names}.", names=listed(table.columns)),
        )
    return asked, asked


def _rows(table: pd.DataFrame, file: Path, column: str, crs: str | None) -> pd.DataFrame:
    east = require_column(table.columns, file, "x", "longitude", "lambx93", "lambx", "lon")
    north = require_column(table.columns, file, "y", "latitude", "lamby93", "lamby", "lat")
    x, y = (to_numbers(table[name], file=file) for name in (east, north))
    crs = crs or (None if (np.abs(y) > 90).any() else WGS84)
    x, y = transformer(crs, LAMBERT93).transform(x, y) if crs else to_lambert93(x, y)
    if number := find_column(table.columns, "numero", "num_maille", "mesh_cell", "cell", "point"):
        cell = to_numbers(table[number], file=file)
    else:  # named after the centre, in hectometres
        cell = np.round(x / 100) * 1e5 + np.round(y / 100)
    date = to_dates(
        table[require_column(table.columns, file, "date", "time", "mois", "month", "aaaamm")], file=file
    )
    values = to_numbers(table[column], file=file)
    rows = pd.DataFrame({"cell": cell, "x": x, "y": y, "date": date.to_numpy(), "value": values})
    return rows.replace([np.inf, -np.inf], np.nan).dropna().astype({"cell": np.int64})
