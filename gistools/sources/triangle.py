"""Run-off triangles as people save them: with or without a header, origins, titles and totals."""

from __future__ import annotations

import csv
import datetime
import re
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from gistools.errors import InputError
from gistools.formats.column_names import find_column, normalise
from gistools.formats.inputs import Table, as_table, check_choice, label
from gistools.formats.numbers import parse_numbers, to_numbers
from gistools.formats.source import choose_part
from gistools.formats.tables import read_table
from gistools.formats.text import open_text, require_file
from gistools.formats.units import Unit, is_unit, stated_units, unit_of
from gistools.language import noted, tr
from gistools.progress import log
from gistools.sources.triangle_ledger import by_development, cumulative

_ORIGIN = re.compile(r"origin|surv|accident|annee|year|exercice|cohort|souscription|^(ay|uw|i)$")
_SUMMARY = re.compile(r"(grand_)?(total|totaux|somme|sum)(_|$)")
_DATE = re.compile(r"\d{4}[-/ ]?[QTSHM]\d+|\d{4}[-/]\d.*|\d\d?/(\d\d?/)?\d{2,4}.*", re.IGNORECASE)
_LAYOUT = noted("Give one row per origin and one column per development period, with the future left empty.")


def read_triangle(
    source: Table,
    *,
    incremental: bool = False,
    sheet: str | None = None,
    decimal: str | None = None,
    argument: str = "triangle",
) -> pd.DataFrame:
    """A cumulative triangle: origins (text) by development periods, NaN in the future.

    A table of three columns, origin, development and amount, is read too. Amounts stay in the unit that
    the file states, which is `attrs["unit"]` unless it is the euro.
    """
    if decimal is not None:
        check_choice("decimal", decimal, (".", ","))
    path = label(source, argument)
    if isinstance(source, str | PathLike):
        rows, remarks = _rows(require_file(path), sheet)
    else:
        frame = as_table(source, argument)
        if _holds_only_amounts(frame):
            return _as_ledger(frame.astype(float), incremental, path) if frame.size else frame
        remarks = []
        rows = _frame_rows(
            frame
            if isinstance(frame.index, pd.RangeIndex)
            else frame.reset_index(names="origin", allow_duplicates=True)
        )
    every, numbers = _blank_to_none(rows)
    header, cells = _table(every, numbers, path)
    unit = _unit([*remarks, *every.drop(cells.index).stack().dropna()], cells, path)
    if header and (long := _from_long(cells.set_axis(header, axis=1), path)) is not None:
        cells = long
    else:
        origins, cells = _split_origins(header, cells)
        if header:
            cells = _development_columns(cells.set_axis(header[len(header) - cells.shape[1] :], axis=1), path)
        else:
            cells.columns = [str(number) for number in range(1, cells.shape[1] + 1)]
        cells = cells.set_axis(origins)
    triangle = _as_ledger(_amounts(cells, path, decimal, incremental), incremental, path)
    if not unit.plain:
        log.warning(
            tr("{name}: the amounts are stated in {unit}, and so are the results.", name=path.name, unit=unit)
        )
        triangle.attrs["unit"] = str(unit)
    return triangle


def _as_ledger(triangle: pd.DataFrame, incremental: bool, path: Path) -> pd.DataFrame:
    if triangle.empty:
        raise InputError(path, tr("no row holds two amounts"), tr(_LAYOUT))
    if triangle.index.has_duplicates:
        repeated = triangle.index[triangle.index.duplicated()][0]
        raise InputError(
            path,
            tr("origin {repeated} appears twice", repeated=repeated),
            tr("Keep one triangle, with one row per origin."),
        )
    triangle = _without_future_zeros(by_development(triangle, path), incremental)
    for origin in triangle.index[triangle.isna().all(axis=1)]:
        log.warning(
            tr("{name}: origin {origin} has no amount, and is left out.", name=path.name, origin=origin)
        )
    triangle = triangle.dropna(how="all")
    triangle = triangle.loc[:, triangle.notna().any()[::-1].cummax()[::-1].to_numpy()]
    return cumulative(triangle, incremental, path)


def _unit(remarks: list[str], cells: pd.DataFrame, path: Path) -> Unit:
    """What titles, headers, notes and cell formats say of all the amounts."""
    remarks = [text for text in remarks if not normalise(text).startswith(("prime", "premium", "cotisation"))]
    stated = {unit for text in remarks for unit in stated_units([text], text) if not unit.plain}
    stated |= {unit for text in remarks if is_unit(text) and not (unit := unit_of(text)).plain}
    scales = {unit.scale for unit in stated if unit.scale}
    currencies = {unit.currency for unit in stated if unit.currency}
    if len(scales) > 1 or len(currencies) > 1:
        cause = tr("several units are stated ({names})", names=", ".join(sorted(map(str, stated))))
        raise InputError(path, cause, tr("Put all the amounts in one unit, and state no other."))
    if scales and cells.stack().dropna().astype("str").str.contains(r"(?i)\d\s*[km]\s*(?:€|eur|$)").any():
        raise InputError(
            path, tr("a unit is stated both in the cells and around them"), tr("Keep only one of the two.")
        )
    return Unit(max(scales, default=None), max(currencies, default=None))


def _holds_only_amounts(frame: pd.DataFrame) -> bool:
    if frame.empty:
        return True
    if _ORIGIN.search(name := normalise(frame.columns[0])) and not re.search(r"\d", name):
        return False
    first = pd.to_numeric(frame.iloc[:, 0], errors="coerce")
    years = first.between(1900, 2100).all() and first.diff().abs().iloc[1:].eq(1).all()
    return not years and all(map(pd.api.types.is_numeric_dtype, frame.dtypes))


def _frame_rows(table: pd.DataFrame) -> list[list[Any]]:
    table = table.astype(object)
    return [list(table.columns), *table.where(table.notna(), None).to_numpy().tolist()]


def _rows(path: Path, sheet: str | None) -> tuple[list[list[Any]], list[str]]:
    """Raw cells, and what else may state their unit.

    The usual reader takes the first row for a header, and the short last ones for notes.
    """
    with path.open("rb") as file:
        start = file.read(4)
    if start == b"PAR1" or path.suffix.lower() in (".zip", ".7z", ".gpkg"):
        return _frame_rows(read_table(path, sheet=sheet)), []
    if start in (b"PK\x03\x04", b"\xd0\xcf\x11\xe0"):
        return _sheet_rows(path, sheet)
    with open_text(path) as text:
        lines = [line for line in text.read().lstrip("\ufeff").rstrip("\x1a").split("\n") if line.strip()]
    lines = [line for line in lines if not line.lower().lstrip('"').startswith("sep=")]
    unquoted = [re.sub(r'"[^"]*"', "", line) for line in lines]
    delimiter = next(
        (mark for mark in "\t;|," if 2 * sum(mark in line for line in unquoted) >= len(lines)), " "
    )
    try:
        return [list(row) for row in csv.reader(lines, delimiter=delimiter, skipinitialspace=True)], []
    except csv.Error as error:
        raise InputError(path, tr("this is not a table ({error})", error=error), tr(_LAYOUT)) from error


def _sheet_rows(path: Path, sheet: str | None) -> tuple[list[list[Any]], list[str]]:
    from gistools.formats.sheet_cells import cell_notes
    from gistools.formats.workbooks import read_sheets

    sheets = read_sheets(path)
    fits = {name: int(_blank_to_none(rows)[1].sum() >= 3) for name, rows in sheets.items()}
    name = choose_part(path, fits, sheet, "sheet")
    return sheets[name], [name, *(f"({unit})" for unit in set(cell_notes(path, name).units.values()))]


def _text(cell: object) -> str | None:
    if isinstance(cell, float):
        # The closing zero keeps 250.125 from passing for 250,125.
        return None if np.isnan(cell) else str(int(cell)) if cell.is_integer() else f"{cell:.12f}0"
    if isinstance(cell, datetime.date):
        return cell.strftime("%Y-%m-%d")
    return (str(cell).strip() or None) if cell is not None else None


def _blank_to_none(rows: list[list[Any]]) -> tuple[pd.DataFrame, pd.Series]:
    """The cells that are in use, and how many numbers each row holds."""
    cells = pd.DataFrame([dict(enumerate(map(_text, row))) for row in rows], dtype="str")
    cells = cells.dropna(how="all").dropna(how="all", axis=1).reset_index(drop=True)
    return cells, pd.Series(np.isfinite(_numbers(cells)).sum(axis=1))


def _numbers(cells: pd.DataFrame | pd.Series) -> np.ndarray:
    return parse_numbers(pd.Series(cells.to_numpy().ravel(), dtype="str"), ".").values.reshape(cells.shape)


def _counts_up(cells: pd.Series) -> bool:
    """Whole numbers in equal small steps, as years and periods are, and amounts never."""
    values = _numbers(cells.dropna())
    steps = np.unique(np.diff(values))
    if len(steps) != 1 or (values % 1 != 0).any():
        return False
    return abs(steps[0]) == 1 or (steps[0] in (3, 6, 12) and values[0] <= 12)


def _table(cells: pd.DataFrame, numbers: pd.Series, path: Path) -> tuple[list[str], pd.DataFrame]:
    """The header (empty if there is none) and the rows of amounts."""
    wide = numbers.index[numbers >= 2]
    if wide.empty:
        raise InputError(path, tr("no row holds two amounts"), tr(_LAYOUT))
    first = cells.loc[wide[0]].dropna()
    at = (
        wide[0]
        if _counts_up(first[np.isfinite(_numbers(first))]) and numbers[wide[0]] >= len(first) - 3
        else None
    )
    if at is not None and len(first) < cells.loc[at:].notna().sum(axis=1).max() - 1:
        at = None
    if at is None:
        filled = cells.notna().sum(axis=1)
        named = [row for row in range(wide[0]) if filled[row] >= max(filled[wide[0] :].max() - 1, 2)]
        at = named[-1] if named else None
    start = wide[0] if at is None else at + 1
    while at is None and start > 0 and numbers[start - 1] == 1:  # the latest origin comes first
        start -= 1
    body = cells.loc[start:]
    first_cell = body.bfill(axis=1).iloc[:, 0].map(normalise)
    is_note = (numbers[body.index] == 0) | first_cell.str.match(_SUMMARY.pattern)
    if is_note.any():
        log.info(
            tr("{name}: {count} row(s) of totals or notes set aside.", name=path.name, count=is_note.sum())
        )
    body = body[~is_note]
    used = body.notna().any() | (at is not None and cells.loc[at].notna())
    return [] if at is None else cells.loc[at, used].fillna("").tolist(), body.loc[:, used]


def _split_origins(header: list[str], cells: pd.DataFrame) -> tuple[list[str], pd.DataFrame]:
    origins, labels = [str(number) for number in range(1, len(cells) + 1)], 0
    while labels < cells.shape[1] - 1:
        column, name = cells.iloc[:, labels], normalise(header[labels]) if header else None
        values = _numbers(column)
        named = name is not None and (
            (not name and not labels) or (_ORIGIN.search(name) and not re.search(r"\d", name))
        )
        years = ((values % 1 == 0) & (values > 1900) & (values < 2100)).all() and (np.diff(values) > 0).all()
        dated = column.str.fullmatch(_DATE).all()
        if not (named or np.isnan(values).all() or dated or _counts_up(column) or (years and not header)):
            break
        if column.notna().all():
            origins = column.str.replace(r"^(\d+)[.,]0+$", r"\1", regex=True).tolist()
        labels += 1
    return origins, cells.iloc[:, labels:].copy()


def _development_columns(cells: pd.DataFrame, path: Path) -> pd.DataFrame:
    """Beside numbered periods, a column named otherwise (a premium, a total) is not one."""
    numbered = cells.columns.str.contains(r"\d")
    other = ~numbered & (cells.columns != "N") & (numbered.sum() >= 2)
    other |= [bool(_SUMMARY.match(normalise(name))) for name in cells.columns]
    inside = np.arange(len(numbered)) < np.flatnonzero(numbered).max(initial=0)
    unnamed = cells.columns.str.fullmatch(r"(?i)|#.*|n/?a|nan|inf(inity)?")
    if (other & inside & unnamed & np.isfinite(_numbers(cells)).any(axis=0)).any():
        raise InputError(path, tr("a column of amounts has no header"), tr("Give it its development period."))
    if other.any():
        log.info(
            tr(
                "{name}: not development periods, so set aside: {names}.",
                name=path.name,
                names=", ".join(cells.columns[other]),
            )
        )
    return cells.loc[:, ~other]


def _amounts(cells: pd.DataFrame, path: Path, decimal: str | None, incremental: bool) -> pd.DataFrame:
    text = pd.Series(cells.to_numpy().ravel(), dtype="str")
    read = parse_numbers(text, ".")
    wrong = read.unreadable
    if incremental:  # a blank of the past is no payment, but "n/a" is an unknown one
        filled = np.isfinite(read.values).reshape(cells.shape)
        before = np.logical_or.accumulate(filled[:, ::-1], axis=1)[:, ::-1]
        before[:-1, 1:] |= filled[1:, :-1] & (filled[0].sum() > filled[-1].sum())
        wrong = wrong | (before & ~filled).ravel() & text.str.contains(r"[^-–—]").to_numpy()
    if wrong.any():
        row, column = divmod(int(wrong.argmax()), cells.shape[1])
        place = tr(
            "origin {index}, development {columns}", index=cells.index[row], columns=cells.columns[column]
        )
        cause = tr("'{iat}' at {place}", iat=cells.iat[row, column][:40], place=place)
        raise InputError(
            path,
            tr("{cause} is not a number", cause=cause),
            tr("Correct it, or leave it empty if it is in the future."),
        )
    if decimal is None and not read.marks and read.ambiguous and "," in read.ambiguous:
        cause = tr(
            "the comma of '{ambiguous}' could be a decimal mark or separate thousands",
            ambiguous=read.ambiguous,
        )
        raise InputError(path, cause, tr("Give the decimal mark with --decimal , or --decimal ."))
    if decimal is None and not read.marks and read.ambiguous:
        if text.str.fullmatch(r"\d{3}").any():  # 778 beside 1.296
            cause = tr(
                "the point of '{ambiguous}' could be a decimal mark or separate thousands",
                ambiguous=read.ambiguous,
            )
            raise InputError(path, cause, tr("Give the decimal mark with --decimal , or --decimal ."))
        log.warning(
            tr(
                "{name}: the point of '{ambiguous}' is read as a decimal mark.",
                name=path.name,
                ambiguous=read.ambiguous,
            )
        )
    values = to_numbers(text, file=path, decimal=decimal).reshape(cells.shape)
    return pd.DataFrame(values, index=cells.index, columns=cells.columns)


def _from_long(cells: pd.DataFrame, path: Path) -> pd.DataFrame | None:
    if cells.shape[1] != 3 or cells.columns.has_duplicates:
        return None
    period = find_column(
        cells.columns, "development", "developpement", "dev", "lag", "delai", "development_year"
    )
    origin = next((name for name in cells if name != period and _ORIGIN.search(normalise(name))), None)
    if not period or not origin:
        return None
    cells = cells.assign(**{period: to_numbers(cells[period], file=path)})
    years = parse_numbers(cells[origin].str.replace(r"^(\d)[.,](\d{3})$", r"\1\2", regex=True), ".").values
    if (whole := years % 1 == 0).all():
        cells = cells.assign(**{origin: years.astype(int).astype(str)})
    elif 2 * whole.sum() > len(whole) and cells[origin].notna().all():
        cause = tr(
            "the origin '{cells}' is not a number, as the others are",
            cells=cells[origin][~whole].iloc[0][:40],
        )
        raise InputError(path, cause, tr("Correct it, or remove the row."))
    if cells[[origin, period]].isna().to_numpy().any():
        raise InputError(path, tr("an amount has no origin or no period"), tr("Fill them in on every row."))
    if cells.duplicated([origin, period]).any():
        raise InputError(
            path, tr("an origin has two amounts for one period"), tr("Add them up, or keep one triangle.")
        )
    wide = cells.pivot(index=origin, columns=period, values=cells.columns.drop([origin, period])[0])
    return wide.loc[cells[origin].unique()].rename(columns="{:g}".format)


def _without_future_zeros(triangle: pd.DataFrame, incremental: bool) -> pd.DataFrame:
    """Spreadsheets often show 0 in the future, which a cumulative amount cannot fall back to."""
    rows, columns = triangle.shape
    values = triangle.fillna(0).to_numpy()
    below = np.add.outer(np.arange(rows), np.arange(columns)) >= rows
    for future in (below, below[::-1]):
        if not values[future].any() and triangle.notna().to_numpy()[future].any():
            return triangle.mask(future)
    trailing = np.flip(np.flip(values != 0, axis=1).cumsum(axis=1) == 0, axis=1)
    trailing[~values.any(axis=1)] = False
    return triangle if incremental else triangle.mask(trailing)
