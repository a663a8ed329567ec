"""Station values for `krige`, from SYNOP files or from any table with positions."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import datetime
from pathlib import Path

import pandas as pd

from gistools.cli._places import positions
from gistools.errors import InputError
from gistools.formats.column_names import find_column, listed
from gistools.formats.numbers import to_dates, to_numbers
from gistools.formats.tables import read_table
from gistools.portfolio.options import ReadOptions
from gistools.progress import log
from gistools.sources import synop


@dataclass(frozen=True)
class Observations:
    rows: pd.DataFrame  # x, y, value and, if known, station and day
    value: str
    is_synop: bool

    def between(self, first: datetime | None, last: datetime | None) -> Observations:
        if not (first or last):
            return self
        days = self.days()
        kept = days.between(first or days.min(), last or days.max())
        if not kept.any():
            cause = f"the stations cover {days.min():%Y-%m-%d} to {days.max():%Y-%m-%d}"
            raise InputError(None, cause, "Give --from and --to within those days.")
        return replace(self, rows=self.rows[kept])

    def days(self) -> pd.Series:
        if "day" not in self.rows:
            raise InputError(None, "the stations have no dates", "Add a column date, or ask for no day.")
        return self.rows["day"]

    def by_station(self) -> pd.DataFrame:
        return synop.over_period(self.rows, self.value) if self.is_synop else self.rows

    @property
    def title(self) -> str:
        kind = {"max": "Highest", "min": "Lowest", "sum": "Total", "mean": "Mean"}[
            synop.statistic(self.value)
        ]
        title = f"{kind} {self.value}" if self.is_synop else self.value
        days = self.rows["day"].dropna() if "day" in self.rows else []
        span = dict.fromkeys(f"{day:%Y-%m-%d}" for day in (min(days), max(days))) if len(days) else {}
        return f"{title}, {' to '.join(span)}" if span else title

    @property
    def unit(self) -> str:
        return synop.unit(self.value) if self.is_synop else ""


def read_observations(
    files: Sequence[Path], value: str, station_list: Path | None, hints: ReadOptions
) -> Observations:
    parts, kinds = [], set()
    for file in files:
        table = read_table(file)
        placed = find_column(table.columns, "latitude", "lat") and find_column(table.columns, value)
        # A table that only borrows SYNOP's station numbers, with its own `gust`, is a plain one.
        is_synop = synop.is_synop(table) and not (placed and synop.unit(value))
        kinds.add(is_synop)
        parts.append(
            synop.synop_reports(table, file, value, station_list)
            if is_synop
            else _plain(table, file, value, hints)
        )
    if len(kinds) > 1:
        raise InputError(files[-1], "SYNOP files are mixed with other tables", "Give files of one kind.")
    rows = pd.concat(parts, ignore_index=True)
    return Observations(
        rows.assign(day=rows["date"].dt.normalize()) if "date" in rows else rows, value, kinds.pop()
    )


def _plain(table: pd.DataFrame, file: Path, value: str, hints: ReadOptions) -> pd.DataFrame:
    column = find_column(table.columns, value)
    if column is None:
        raise InputError(
            file, f"there is no column '{value}'", f"Give --value one of {listed(table.columns)}."
        )
    rows = positions(table.drop(columns=column), file, hints).assign(
        value=to_numbers(table[column], file=file)
    )
    if (coded := rows["value"].isin([-999, -9999])).any():
        rows["value"] = rows["value"].mask(coded)
    if name := find_column(table.columns, "station", "name", "nom", "nom_usuel", "id", "code"):
        rows["station"] = table[name]
    if date := find_column(table.columns, "date", "day", "jour", "aaaammjj"):
        rows["date"] = to_dates(table[date], file=file, strict=False)
    for absent, what in (
        (rows["x"].isna(), "position in or near metropolitan France"),
        (rows["value"].isna(), "value"),
    ):
        if absent.any():
            log.warning(f"{file.name}: {absent.sum():,} row(s) have no {what}, and are left out.")
    return rows
