"""What python-calamine does not tell of a sheet's cells: errors, formulas without a result, and units.

It reads the first two as blanks, which a sum would take for zero.
"""

from __future__ import annotations

import io
import re
import zipfile
from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import product
from pathlib import Path
from typing import IO
from xml.etree import ElementTree  # loads no outside entity, and Expat 2.4 caps their expansion
from xml.etree.ElementTree import Element

from gistools.formats.units import Unit, format_unit, unit_of

NOT_CALCULATED = "#NOT_CALCULATED!"
_ERROR = re.compile(r"#[A-ZÀ-Ü/0_]+[!?]|#N/[AD]|Err ?: ?\d+")
# An error, or a formula whose result is absent or 0.
_SUSPECT = re.compile(
    rb"""t=["']e["']|(?:</(?:\w+:)?f>|<(?:\w+:)?f [^>]*/>)(?!<(?:\w+:)?v>(?:[^<0]|0[^<]))"""
)
_ODS_ROWS, _ODS_COLUMNS = 1 << 20, 1 << 14

Cell = tuple[int, int]  # row and column, from 0


@dataclass
class CellNotes:
    errors: dict[Cell, str] = field(default_factory=dict)
    units: dict[Cell, Unit] = field(default_factory=dict)  # other than plain euros
    checked: bool = True


def cell_notes(path: Path, sheet: str) -> CellNotes:
    with path.open("rb") as file:
        if file.read(2) != b"PK":
            return _xls(path, sheet)
    with zipfile.ZipFile(path) as archive:
        if "content.xml" in archive.namelist():
            return _ods(archive, sheet)
        return _xlsx(archive, sheet) if "xl/workbook.xml" in archive.namelist() else CellNotes(checked=False)


def column_number(letters: str) -> int:
    return sum((ord(letter) - 64) * 26**place for place, letter in enumerate(reversed(letters)))


def _name(tag: str) -> str:
    return tag.rpartition("}")[2]


def _attributes(element: Element) -> dict[str, str]:
    return {_name(key): value for key, value in element.items()}


def _holds(part: IO[bytes], pattern: re.Pattern[bytes]) -> bool:
    """A quick look, which spares most sheets a second parsing."""
    with part:
        text = b""
        while block := part.read(1 << 22):
            text = text[-500:] + block
            if pattern.search(text):
                return True
    return False


def _xlsx(archive: zipfile.ZipFile, sheet: str) -> CellNotes:
    book = ElementTree.fromstring(archive.read("xl/workbook.xml"))  # nosec B314
    link = next(_attributes(s)["id"] for s in book.iterfind("{*}sheets/*") if s.get("name") == sheet)
    links = ElementTree.fromstring(archive.read("xl/_rels/workbook.xml.rels"))  # nosec B314
    target = next(item.get("Target", "") for item in links if item.get("Id") == link)
    member = "xl/" + target.removeprefix("/").removeprefix("xl/")
    # Programs that cannot calculate write 0 for each result, and ask for a calculation on opening.
    stale = any(item.get("fullCalcOnLoad") in ("1", "true") for item in book.iterfind("{*}calcPr"))
    units, notes = _xlsx_units(archive), CellNotes()
    if not units and not _holds(archive.open(member), _SUSPECT):
        return notes
    for place, cell in _xlsx_cells(archive.open(member)):
        value = cell.findtext("{*}v")
        if cell.get("t") == "e":
            notes.errors[place] = value or "#VALUE!"
        elif cell.find("{*}f") is not None and (
            (not value and (cell.get("t") not in ("str", "inlineStr") or stale)) or (value == "0" and stale)
        ):
            notes.errors[place] = NOT_CALCULATED
        elif value and cell.get("t", "n") == "n" and cell.get("s") in units:
            notes.units[place] = units[cell.get("s", "")]
    return notes


def _xlsx_units(archive: zipfile.ZipFile) -> dict[str, Unit]:
    if "xl/styles.xml" not in archive.namelist():
        return {}
    styles = ElementTree.fromstring(archive.read("xl/styles.xml"))  # nosec B314
    units = {f.get("numFmtId"): format_unit(f.get("formatCode", "")) for f in styles.iterfind("{*}numFmts/*")}
    by_style = (units.get(style.get("numFmtId"), Unit()) for style in styles.iterfind("{*}cellXfs/*"))
    return {str(n): unit for n, unit in enumerate(by_style) if not unit.plain}


def _xlsx_cells(part: IO[bytes]) -> Iterator[tuple[Cell, Element]]:
    with part:
        row = 0
        for _, element in ElementTree.iterparse(part):  # nosec B314
            if element.tag.endswith("}row"):
                row, column = int(element.get("r", row + 1)), 0
                for cell in element:
                    column = column_number(cell.get("r", "").rstrip("0123456789")) or column + 1
                    yield (row - 1, column - 1), cell
                element.clear()


def _ods(archive: zipfile.ZipFile, sheet: str) -> CellNotes:
    notes, row, inside = CellNotes(), 0, False
    if not _holds(archive.open("content.xml"), re.compile(rb':formula=|"error"|:currency="(?!EUR)')):
        return notes
    with archive.open("content.xml") as part:
        for event, element in ElementTree.iterparse(part, ("start", "end")):  # nosec B314
            if event == "start" and _name(element.tag) == "table":
                row, inside = 0, _attributes(element).get("name") == sheet
            elif event == "end" and _name(element.tag) == "table-row":
                end = min(row + int(_attributes(element).get("number-rows-repeated", 1)), _ODS_ROWS)
                if inside:
                    _ods_row(element, range(row, end), notes)
                row = end
                element.clear()
    return notes


def _ods_row(element: Element, rows: range, notes: CellNotes) -> None:
    column = 0
    for cell in element:
        said, text = _attributes(cell), (cell.findtext("{*}p") or "").strip()
        end = min(column + int(said.get("number-columns-repeated", 1)), _ODS_COLUMNS)
        places = product(rows, range(column, end))
        if said.get("value-type") == "error" or ("formula" in said and _ERROR.fullmatch(text)):
            notes.errors |= dict.fromkeys(places, text or "#VALUE!")
        elif "formula" in said and "value-type" not in said and cell.find("{*}p") is None:
            notes.errors |= dict.fromkeys(places, NOT_CALCULATED)
        elif said.get("currency", "EUR") != "EUR":
            notes.units |= dict.fromkeys(places, unit_of(said["currency"]))
        column = end


def _xls(path: Path, sheet: str) -> CellNotes:
    import xlrd

    notes = CellNotes()
    with xlrd.open_workbook(
        file_contents=path.read_bytes(),
        formatting_info=True,
        on_demand=True,
        ragged_rows=True,
        logfile=io.StringIO(),
    ) as book:
        by_key = {key: format_unit(found.format_str or "") for key, found in book.format_map.items()}
        # Formats under 164 are built in, and show the currency of whoever opens the file.
        units = [by_key.get(xf.format_key, Unit()) if xf.format_key > 163 else Unit() for xf in book.xf_list]
        for row, cells in enumerate(book.sheet_by_name(sheet).get_rows()):
            for column, cell in enumerate(cells):
                if cell.ctype == xlrd.XL_CELL_ERROR:
                    notes.errors[row, column] = xlrd.error_text_from_code.get(cell.value, "#VALUE!")
                elif cell.ctype == xlrd.XL_CELL_NUMBER and not units[cell.xf_index].plain:
                    notes.units[row, column] = units[cell.xf_index]
    return notes
