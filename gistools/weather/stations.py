"""Station values for `krige`, from SYNOP files or from any table with positions."""

from __future__ import annotations

from dataclasses import dataclass, replace
from pathlib import Path

import pandas as pd

from gistools.errors import InputError
from gistools.formats.column_names import find_column, listed
from gistools.formats.inputs import Day, as_day
from gistools.formats.numbers import to_dates, to_numbers
from gistools.language import noted, tr
from gistools.progress import log
from gistools.sources import synop


@dataclass(frozen=True)
class Observations:
    rows: pd.DataFrame  # x, y, value and, if known, station and day
    value: str
    is_synop: bool

    def between(self, first: Day | None, last: Day | None) -> Observations:
        if not (first or last):
            return self
        days = self.days()
        kept = days.between(as_day("first", first or days.min()), as_day("last", last or days.max()))
        if not kept.any():
            cause = tr(
                "the stations cover {low:%Y-%m-%d} to {high:%Y-%m-%d}", low=days.min(), high=days.max()
            )
            raise InputError(None, cause, tr("Give --from and --to within those days."))
        return replace(self, rows=self.rows[kept])

    def days(self) -> pd.Series:
        if "day" not in self.rows:
            raise InputError(
                None, tr("the stations have no dates"), tr("Add a column date, or ask for no day.")
            )
        return self.rows["day"]

    def by_station(self) -> pd.DataFrame:
        return synop.over_period(self.rows, self.value) if self.is_synop else self.rows

    @property
    def title(self) -> str:
        titles = {
            "max": noted("Highest {name}"),
            "min": noted("Lowest {name}"),
            "sum": noted("Total {name}"),
            "mean": noted("Mean {name}"),
        }
        title = tr(titles[synop.statistic(self.value)], name=self.value) if self.is_synop else self.value
        days = self.rows["day"].dropna() if "day" in self.rows else []
        span = dict.fromkeys(f"{day:%Y-%m-%d}" for day in (min(days), max(days))) if len(days) else {}
        return f"{title}, {tr(' to ').join(span)}" if span else title

    @property
    def unit(self) -> str:
        return synop.unit(self.value) if self.is_synop else ""


def is_synop(table: pd.DataFrame, value: str) -> bool:
    """A table that only borrows SYNOP's station numbers, with its own `gust`, is a plain one."""
    placed = find_column(table.columns, "latitude", "lat") and find_column(table.columns, value)
    return synop.is_synop(table) and not (placed and synop.unit(value))


def value_column(table: pd.DataFrame, file: Path, value: str) -> str:
    column = find_column(table.columns, value)
    if column is None:
        cure = tr("Give --value one of {names}.", names=listed(table.columns))
        raise InputError(file, tr("there is no column '{value}'", value=value), cure)
    return column


def plain_rows(table: pd.DataFrame, file: Path, value: str, positions: pd.DataFrame) -> pd.DataFrame:
    """`positions` (`x`, `y`) with the table's `value`, and its `station` and `date` if it has them."""
    rows = positions.assign(value=to_numbers(table[value_column(table, file, value)], file=file))
    if (coded := rows["value"].isin([-999, -9999])).any():
        rows["value"] = rows["value"].mask(coded)
    if name := find_column(table.columns, "station", "name", "nom", "nom_usuel", "id", "code"):
        rows["station"] = table[name]
    if date := find_column(table.columns, "date", "day", "jour", "aaaammjj"):
        rows["date"] = to_dates(table[date], file=file, strict=False)
    for absent, what in (
        (rows["x"].isna(), tr("position in or near metropolitan France")),
        (rows["value"].isna(), tr("value")),
    ):
        if absent.any():
            log.warning(
                tr(
                    "{name}: {count:,} row(s) have no {what}, and are left out.",
                    name=file.name,
                    count=absent.sum(),
                    what=what,
                )
            )
    return rows
