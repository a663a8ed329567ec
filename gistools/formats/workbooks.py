"""Sheets of xlsx, xls and ods workbooks."""

from __future__ import annotations

import datetime
import re
import zipfile
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
from python_calamine import CalamineSheet, CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

from gistools.errors import InputError
from gistools.formats.column_names import listed, unique_names
from gistools.formats.header_row import SEARCHED_ROWS, filled, find_header, read_header
from gistools.formats.sheet_cells import NOT_CALCULATED, CellNotes, cell_notes, column_number
from gistools.formats.source import Fit, TableSource, check_width, choose_part
from gistools.formats.units import Unit, unit_of
from gistools.language import noted, tr

MAX_UNPACKED = 4 << 30
MAX_CELLS = 150_000_000
_FULL_SHEETS = (1 << 16, 1 << 20)
_DELETE_UNUSED = noted("Delete the unused rows and columns, or save it as CSV.")


@contextmanager
def _explained(path: Path) -> Iterator[None]:
    try:
        yield
    except (InputError, KeyboardInterrupt, SystemExit, MemoryError):
        raise
    except BaseException as error:  # a panic of the Rust reader is not an Exception
        cure = tr("Open it in a spreadsheet and save it again as xlsx or CSV, without a password.")
        raise InputError(path, tr("the workbook cannot be read ({error})", error=error), cure) from error


def open_workbook(path: Path, sheet: str | None, fit: Fit, stated_header: str | None = None) -> TableSource:
    with _explained(path), path.open("rb") as file:
        _check_size(path)
        book = CalamineWorkbook.from_filelike(file)
        sheets = {
            s.name: s.visible == SheetVisibleEnum.Visible
            for s in book.sheets_metadata
            if s.typ == SheetTypeEnum.WorkSheet
        }
        names = (
            list(sheets) if sheet is None else [choose_part(path, dict.fromkeys(sheets, 0), sheet, "sheet")]
        )
        loaded = {name: book.get_sheet_by_name(name) for name in names}
        tops = {name: _as_text(content.to_python(nrows=SEARCHED_ROWS)) for name, content in loaded.items()}
        headers = {name: at for name, top in tops.items() if (at := find_header(top, fit)) is not None}
        fits = {name: _sheet_fit(tops[name][at:], fit) for name, at in headers.items()}
        name = choose_part(path, {name: fits[name] for name in fits if sheets[name] or sheet}, None, "sheet")
        check_width(loaded[name].width, path)
        notes = cell_notes(path, name)
        rows, (top, left) = _rows(loaded[name], notes, path)
    header = read_header(_as_text(rows[:SEARCHED_ROWS]), headers[name], top + 1, stated_header)
    header_row, warnings = top + header.last + 1, _cell_warnings(notes, len(rows) + top)
    columns = [[row[n] for row in rows[header.last + 1 :]] for n in range(len(header.names))]
    units: dict[int, dict[int, Unit]] = {}
    for (row, column), unit in notes.units.items():
        if row >= header_row:
            units.setdefault(column - left, {})[row - header_row] = unit
    for n, shown in units.items():
        if (named := _with_units(header.names[n], columns[n], shown)) != header.names[n]:
            warnings.append(
                tr(
                    "'{names}' is read as '{named}', because its cells are formatted so",
                    names=header.names[n],
                    named=named,
                )
            )
            header.names[n] = named
    frame = _frame(header.names, columns, header_row + 1)
    if len(names) > 1:
        header.notices.insert(0, tr("reading the sheet '{name}'", name=name))
    # A table with the right names, or any table if the caller looks for none.
    if others := [
        other
        for other in fits
        if other != name and fits[other] >= min(fits[name], 7) and fits[other] % 4 == 3
    ]:
        warnings.append(
            tr(
                "only the sheet '{name}' is read, not {names}: add their rows to it if they belong",
                name=name,
                names=listed(others),
            )
        )
    return TableSource(
        path,
        lambda: iter([frame]),
        editable=True,
        header_row=header_row,
        header_rows=header.rows,
        sheet=name,
        sheets=list(sheets),
        notices=header.notices,
        warnings=warnings,
        remarks=[*header.titles, name],
    )


def read_sheets(path: Path) -> dict[str, list[list[Any]]]:
    """The cells of every sheet, for tables that have no plain header. Errors are text such as `#REF!`."""
    with _explained(path), path.open("rb") as file:
        _check_size(path)
        book = CalamineWorkbook.from_filelike(file)
        names = [s.name for s in book.sheets_metadata if s.typ == SheetTypeEnum.WorkSheet]
        return {name: _rows(book.get_sheet_by_name(name), cell_notes(path, name), path)[0] for name in names}


def _rows(sheet: CalamineSheet, notes: CellNotes, path: Path) -> tuple[list[list[Any]], tuple[int, int]]:
    """A sheet's cells with its errors put back, and the row and column of the first."""
    rows: list[list[Any]] = sheet.to_python()
    top, left = sheet.start or (0, 0)
    errors = {(r - top, c - left): text for (r, c), text in notes.errors.items() if r >= top and c >= left}
    if errors:
        height, width = np.maximum(np.max(list(errors), axis=0) + 1, (len(rows), sheet.width)).tolist()
        if height * width > MAX_CELLS:
            raise InputError(
                path, tr("a sheet has over {count:,} cells", count=MAX_CELLS), tr(_DELETE_UNUSED)
            )
        rows = [row + [""] * (width - len(row)) for row in [*rows, *[[]] * (height - len(rows))]]
        for (row, column), text in errors.items():
            rows[row][column] = text
    return rows, (top, left)


def _cell_warnings(notes: CellNotes, last_row: int) -> list[str]:
    found = []
    if count := list(notes.errors.values()).count(NOT_CALCULATED):
        found.append(
            tr(
                "{count:,} formula(s) have no saved result: open the workbook in a spreadsheet and save it",
                count=count,
            )
        )
    if not notes.checked:
        found.append(tr("in this format, errors such as #REF! read as empty cells: save it as xlsx"))
    if last_row in _FULL_SHEETS:
        found.append(
            tr(
                "the sheet ends on row {last_row:,}, a spreadsheet's last: rows may have been cut off",
                last_row=last_row,
            )
        )
    return found


def _with_units(header: str, cells: list[Any], shown: dict[int, Unit]) -> str:
    """The header with the unit of its cells' format. Where formats differ, each cell takes its own."""
    numbers = sum(type(cell) in (int, float) for cell in cells)
    if len(units := set(shown.values())) == 1 and len(shown) >= numbers and not unit_of(header):
        return units.pop().named(header)
    for row, unit in shown.items():
        if unit != unit_of(header) and type(cells[row]) in (int, float):
            cells[row] = f"{_text(cells[row])} {Unit(unit.scale or unit_of(header).scale, unit.currency)}"
    return header


def _as_text(rows: list[list[Any]]) -> list[list[str]]:
    return [[_text(cell) or "" for cell in row] for row in rows]


def _sheet_fit(rows: list[list[str]], fit: Fit) -> int:
    """A sheet with the right names beats one that merely holds a table, which beats a page of notes."""
    has_data = any(filled(row) for row in rows[1:])
    return 4 * fit(rows[0]) + 2 * (filled(rows[0]) > 1) + has_data


def _check_size(path: Path) -> None:
    """A sheet is loaded as a full rectangle, so one stray cell far away can exhaust the memory."""
    if not zipfile.is_zipfile(path):
        return
    with zipfile.ZipFile(path) as archive:
        if sum(member.file_size for member in archive.infolist()) > MAX_UNPACKED:
            cause = tr(
                "the workbook unpacks to more than the limit of {max_unpacked} GB",
                max_unpacked=MAX_UNPACKED >> 30,
            )
            raise InputError(path, cause, tr("Save the table as CSV."))
        for name in archive.namelist():
            if re.fullmatch(r"xl/worksheets/[^/]+\.xml", name):
                with archive.open(name) as sheet:
                    corner = re.search(rb'<dimension ref="\w+:([A-Z]+)(\d+)"', sheet.read(4096))
                if corner and column_number(corner[1].decode()) * int(corner[2]) > MAX_CELLS:
                    cause = tr(
                        "a sheet reaches cell {corner}, over {count:,} cells",
                        corner=(corner[1] + corner[2]).decode(),
                        count=MAX_CELLS,
                    )
                    raise InputError(path, cause, tr(_DELETE_UNUSED))


def _frame(header: list[str], columns: list[list[Any]], first_row: int) -> pd.DataFrame:
    frame = pd.DataFrame(dict(zip(unique_names(header), map(typed_cells, columns), strict=True)))
    frame.index = pd.RangeIndex(first_row, first_row + len(frame))
    blank = [
        frame[name].isna() | (frame[name].dtype == "str" and frame[name].str.isspace()) for name in frame
    ]
    return frame[~np.logical_and.reduce(blank)]


def typed_cells(cells: Sequence[Any]) -> pd.Series:
    """A column of numbers, booleans or dates if every cell is one; else of text."""
    values = [None if cell == "" else cell for cell in cells]
    kinds = set(map(type, values)) - {type(None)}
    if kinds and kinds <= {int, float}:
        numbers = pd.Series(np.array(values, dtype=np.float64))
        whole = (numbers.isna() | ((numbers % 1 == 0) & (numbers.abs() < 2**53))).all()
        return numbers.astype("Int64") if whole else numbers
    if kinds == {bool}:
        return pd.Series(values, dtype="boolean")
    if kinds == {datetime.date}:
        return pd.Series(values, dtype=pd.ArrowDtype(pa.date32()))
    if kinds and kinds <= {datetime.date, datetime.datetime}:
        return pd.Series(np.array(values, dtype="datetime64[us]"))
    return pd.Series(values if kinds == {str} else [_text(value) for value in values], dtype="str")


def _text(cell: Any) -> str | None:
    if isinstance(cell, datetime.timedelta):  # as the sheet shows it: 47:05:32 may be a latitude
        minutes, seconds = divmod(abs(cell).total_seconds(), 60)
        return (
            f"{'-' * (cell.days < 0)}{minutes // 60:.0f}:{minutes % 60:02.0f}:{seconds:06.3f}".removesuffix(
                ".000"
            )
        )
    if not isinstance(cell, float):
        return None if cell is None else str(cell)
    text = repr(cell).removesuffix(".0")
    # As text, 250.125 could be taken for 250,125.
    return text + "0" if re.fullmatch(r"-?[1-9]\d{0,2}\.\d{3}", text) else text
