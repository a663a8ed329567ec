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
from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

from gistools.errors import InputError
from gistools.formats.column_names import unique_names
from gistools.formats.header_row import SEARCHED_ROWS, filled, find_header, title_notices
from gistools.formats.source import Fit, TableSource, check_width, choose_part

MAX_UNPACKED = 4 << 30
MAX_CELLS = 150_000_000


@contextmanager
def _explained(path: Path) -> Iterator[None]:
    try:
        yield
    except (InputError, KeyboardInterrupt, SystemExit, MemoryError):
        raise
    except BaseException as error:  # a panic of the Rust reader is not an Exception
        cure = "Open it in a spreadsheet and save it again as xlsx or CSV, without a password."
        raise InputError(path, f"the workbook cannot be read ({error})", cure) from error


def open_workbook(path: Path, sheet: str | None, fit: Fit) -> TableSource:
    with _explained(path), path.open("rb") as file:
        _check_size(path)
        book = CalamineWorkbook.from_filelike(file)
        sheets = [s for s in book.sheets_metadata if s.typ == SheetTypeEnum.WorkSheet]
        if sheet is not None:
            names = [choose_part(path, {s.name: 0 for s in sheets}, sheet, "sheet")]
        else:
            names = [s.name for s in sheets if s.visible == SheetVisibleEnum.Visible]
        loaded = {name: book.get_sheet_by_name(name) for name in names}
        tops = {name: _first_rows(content) for name, content in loaded.items()}
        headers = {name: at for name, top in tops.items() if (at := find_header(top, fit)) is not None}
        fits = {name: _sheet_fit(tops[name][at:], fit) for name, at in headers.items()}
        name = choose_part(path, fits, None, "sheet")
        check_width(loaded[name].width, path)
        at, (row_offset, _) = headers[name], loaded[name].start or (0, 0)
        rows = loaded[name].to_python()
    header_row = row_offset + at + 1
    frame = _frame(tops[name][at], rows[at + 1 :], header_row + 1)
    notices = title_notices(tops[name], at, row_offset + 1)
    if len(names) > 1:
        notices.insert(0, f"reading the sheet '{name}'")
    return TableSource(path, lambda: iter([frame]), editable=True, header_row=header_row, notices=notices)


def _first_rows(sheet: Any) -> list[list[str]]:
    return [[_text(cell) or "" for cell in row] for row in sheet.to_python(nrows=SEARCHED_ROWS)]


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
            cause = f"the workbook unpacks to more than the limit of {MAX_UNPACKED >> 30} GB"
            raise InputError(path, cause, "Save the table as CSV.")
        for name in archive.namelist():
            if re.fullmatch(r"xl/worksheets/[^/]+\.xml", name):
                with archive.open(name) as sheet:
                    corner = re.search(rb'<dimension ref="\w+:([A-Z]+)(\d+)"', sheet.read(4096))
                if corner and _column_number(corner[1]) * int(corner[2]) > MAX_CELLS:
                    cause = (
                        f"a sheet reaches cell {(corner[1] + corner[2]).decode()}, over {MAX_CELLS:,} cells"
                    )
                    raise InputError(path, cause, "Delete the unused rows and columns, or save it as CSV.")


def _column_number(letters: bytes) -> int:
    return sum((letter - 64) * 26**place for place, letter in enumerate(reversed(letters)))


def _frame(header: list[str], rows: list[list[Any]], first_row: int) -> pd.DataFrame:
    columns = list(zip(*rows, strict=True)) or [()] * len(header)
    frame = pd.DataFrame(dict(zip(unique_names(header), map(typed_cells, columns), strict=True)))
    frame.index = pd.RangeIndex(first_row, first_row + len(rows))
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
    if not isinstance(cell, float):
        return None if cell is None else str(cell)
    text = repr(cell).removesuffix(".0")
    # As text, 250.125 could be taken for 250,125.
    return text + "0" if re.fullmatch(r"-?[1-9]\d{0,2}\.\d{3}", text) else text
