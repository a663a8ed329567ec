"""Météo-France's uniform soil wetness index (SWI), read into a cell × month cube."""

from __future__ import annotations

import re
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from gistools import progress
from gistools.errors import InputError
from gistools.formats.column_names import find_column, require_column
from gistools.formats.numbers import to_numbers
from gistools.formats.tables import read_table
from gistools.language import tr
from gistools.sources.months import month_starts, read_months
from gistools.sources.source import Source

if TYPE_CHECKING:
    import xarray as xr

TABLES = (".csv", ".txt", ".tsv", ".gz", ".parquet", ".xlsx", ".xls", ".ods")
# Only the column's name tells a plain month from a three-month mean.
_VARIABLES = {"swi": ("swi_unif_mens", "humidite", "swi"), "swi_3m": ("swi_unif_mens3", "swi_3m")}
_LABELS = {"swi": "uniform soil wetness index", "swi_3m": "uniform soil wetness index, three-month mean"}
_CELL = ("numero", "num_maille", "maille", "mesh_cell")
_LAST_CELL = 99_999
_NO_VALUE = (-99, -999, -9999)
_PLAUSIBLE = (-1.0, 3.0)
_ROW = re.compile(rb'(?m)^"?\d+"?(?:[;,\t|] *"?[-\d./]+"?){2}')
# The editions are 0.15 or more apart: files that differ by this much, on so many values, are no revision.
_FEWEST_SHARED, _OTHER_SERIES = 12, 0.08


@dataclass
class _Part:
    """One variable of one file."""

    file: Path
    variable: str
    cell: NDArray[np.int32]
    month: NDArray[np.int32]
    value: NDArray[np.float32]


def read_swi(source: Source) -> xr.Dataset:
    """`swi` (plain months) and `swi_3m` (published three-month means), whichever the files hold.

    Dimensions are `mesh_cell` and `time`, without a break; gaps are NaN and nothing is clipped.
    """
    import xarray as xr

    parts: list[_Part] = []
    centres = []
    for file, table in _tables(source):
        cell = _cells(table, file)
        month = read_months(
            table[require_column(table.columns, file, "date", "mois", "month", "aaaamm")], file
        )
        centres.append(_centres(table, cell, file))
        for variable, aliases in _VARIABLES.items():
            if column := find_column(table.columns, *aliases):
                value = _values(table[column], file)
                parts.append(_Part(file, variable, cell, month[0].astype(np.int32), value))
    cells = _merge(centres)
    first = min(int(part.month.min()) for part in parts)
    count = max(int(part.month.max()) for part in parts) - first + 1
    cubes: dict[str, NDArray[np.float32]] = {}
    for part in parts:
        if part.variable not in cubes:
            cubes[part.variable] = np.full((len(cells), count), np.nan, dtype=np.float32)
        _fill(cubes[part.variable], np.searchsorted(cells["mesh_cell"], part.cell), part.month - first, part)
    if len(cubes) > 1:
        progress.log.warning(
            tr(
                "SWI_UNIF_MENS3 and SWI_UNIF_MENS are different series, and are never joined: a month is "
                "ranked within its own edition, which needs a long history of its own."
            )
        )
    if all(np.isnan(cube).all() for cube in cubes.values()):
        raise InputError(source.label, tr("the SWI column is empty"), tr("Download the files again."))
    return xr.Dataset(
        {
            name: (("mesh_cell", "time"), cube, {"long_name": _LABELS[name], "units": "1"})
            for name, cube in cubes.items()
        },
        coords={
            "mesh_cell": cells["mesh_cell"].to_numpy(),
            "time": month_starts(first, count),
            "x": ("mesh_cell", cells["x"].to_numpy(), {"units": "m"}),
            "y": ("mesh_cell", cells["y"].to_numpy(), {"units": "m"}),
        },
        attrs={"crs": "EPSG:2154"},
    )


def read_swi_cells(source: Source) -> pd.DataFrame:
    """`mesh_cell` and the centre `x`, `y` in Lambert-93, for the cells whose position the files give."""
    cells = _merge([_centres(table, _cells(table, file), file) for file, table in _tables(source)]).dropna()
    if cells.empty:
        raise InputError(
            source.label, tr("the SWI files have no LAMBX and LAMBY"), tr("Add `mesh` to the recipe.")
        )
    return cells.reset_index(drop=True)


def without_notes(files: list[Path]) -> list[Path]:
    """The publisher's archive has a `lisezmoi.txt`: a short text in which no line is a row of numbers."""

    def is_note(file: Path) -> bool:
        if (
            file.suffix.lower() != ".txt"
            or file.name.lower().startswith("swi")
            or file.stat().st_size > 100_000
        ):
            return False
        return not _ROW.search(file.read_bytes().replace(b"\0", b""))

    return [file for file in files if not is_note(file)] or files


def _tables(source: Source) -> Iterator[tuple[Path, pd.DataFrame]]:
    files = without_notes(source.having(*TABLES))
    found = False
    for done, file in enumerate(files):
        progress.report(tr("Reading SWI"), done, len(files))
        table = read_table(file)
        if (
            len(files) > 1
            and find_column(table.columns, "lambx93")
            and not find_column(table.columns, "date")
        ):
            continue  # the mesh file, published in the same folder
        require_column(table.columns, file, *_VARIABLES["swi"], *_VARIABLES["swi_3m"])
        if table.empty:
            raise InputError(file, tr("the file has a header and no rows"), tr("Download it again."))
        found = True
        yield file, table
    progress.report(tr("Reading SWI"), len(files), len(files))
    if not found:
        raise InputError(
            source.label, tr("no SWI table was found"), tr("Give Météo-France's swi.*.csv files.")
        )


def repeated_numbers(column: pd.Series, file: Path) -> NDArray[np.float64]:
    """`to_numbers` for millions of rows with few distinct texts, which are read once each."""
    rows, distinct = pd.factorize(column)
    try:
        return np.append(to_numbers(pd.Series(distinct)), np.nan)[rows]
    except InputError:
        return to_numbers(column, file=file)  # fails again, with the right row


def _cells(table: pd.DataFrame, file: Path) -> NDArray[np.int32]:
    if not find_column(table.columns, *_CELL) and find_column(
        table.columns, "preliq", "preliq_mens", "preliq_q"
    ):
        raise InputError(
            file,
            tr("this is a SIM2 file, whose SWI is not the uniform index of the CatNat rules"),
            tr("Give the swi.*.csv files here, and SIM2 files to `gistools drought indices`."),
        )
    column = require_column(table.columns, file, *_CELL)
    cell = repeated_numbers(table[column], file)
    wrong = ~((cell >= 0) & (cell <= _LAST_CELL) & (cell == np.floor(cell)))
    if wrong.any():
        row = int(np.argmax(wrong))
        cause = tr("data row {row} has the cell number '{table}'", row=row + 1, table=table[column].iloc[row])
        raise InputError(file, cause, tr("Every row needs the whole number of its cell."))
    return cell.astype(np.int32)


def _values(column: pd.Series, file: Path) -> NDArray[np.float32]:
    value = repeated_numbers(column, file)
    value = np.where(np.isin(value, _NO_VALUE), np.nan, value)
    wrong = (value < _PLAUSIBLE[0]) | (value > _PLAUSIBLE[1])
    if wrong.any():
        row = int(np.argmax(wrong))
        cause = tr("data row {row} has an SWI of {column}", row=row + 1, column=column.iloc[row])
        raise InputError(
            file, cause, tr("Give the index as a fraction (about 0 to 1.5), and leave gaps empty.")
        )
    return value.astype(np.float32)


def _centres(table: pd.DataFrame, cell: NDArray[np.int32], file: Path) -> pd.DataFrame:
    rows = np.flatnonzero(~pd.Series(cell).duplicated().to_numpy())
    columns = [find_column(table.columns, f"lamb{axis}93", f"lamb{axis}", axis) for axis in "xy"]
    x = y = np.full(len(rows), np.nan)
    if all(columns):
        x, y = to_lambert93(*(to_numbers(table[column].iloc[rows], file=file) for column in columns))
    return pd.DataFrame({"mesh_cell": cell[rows], "x": x, "y": y})


def to_lambert93(x: NDArray, y: NDArray) -> tuple[NDArray, NDArray]:
    """LAMBX and LAMBY are Lambert-93 metres or Lambert II hectometres: only their size tells."""
    x, y = np.where(y < 1e5, x * 100, x), np.where(y < 1e5, y * 100, y)
    old = y < 3e6
    if old.any():
        from pyproj import Transformer

        x[old], y[old] = Transformer.from_crs(27572, 2154, always_xy=True).transform(x[old], y[old])
    return x, y


def _merge(centres: list[pd.DataFrame]) -> pd.DataFrame:
    return pd.concat(centres).groupby("mesh_cell", as_index=False).first()


def _fill(cube: NDArray[np.float32], row: NDArray, column: NDArray, part: _Part) -> None:
    known = ~np.isnan(part.value)
    row, column, value = row[known], column[known], part.value[known]
    gaps = np.abs(cube[row, column] - value)
    revised, shared = gaps > 0, gaps[~np.isnan(gaps)]
    if len(shared) >= _FEWEST_SHARED and shared.mean() > _OTHER_SERIES:
        cause = tr(
            "its SWI is {mean:.2f} from an earlier file's on average, so it is another series",
            mean=shared.mean(),
        )
        raise InputError(part.file, cause, tr("Give one edition, or keep the publisher's column names."))
    cube[row, column] = value
    clash = cube[row, column] != value
    if clash.any():
        first = int(np.argmax(clash))
        year, month = divmod(int(part.month[known][first]), 12)
        cause = tr(
            "cell {cell} has two different values for {year}-{month:02}",
            cell=part.cell[known][first],
            year=year,
            month=month + 1,
        )
        raise InputError(part.file, cause, tr("Keep one row for each cell and month."))
    if revised.any():
        progress.log.warning(
            tr(
                "{name}: {count:,} SWI values differ from an earlier file's, and replace them.",
                name=part.file.name,
                count=revised.sum(),
            )
        )
