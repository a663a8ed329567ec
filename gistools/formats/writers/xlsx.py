"""Excel workbooks of one sheet, in which text is always stored as text."""

from __future__ import annotations

import html
import re
import zipfile
from pathlib import Path
from typing import IO

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from gistools.errors import InputError
from gistools.formats.geometry import Geometry
from gistools.formats.writers.base import Sink, arrays, is_number, joined_bytes, slices, to_text, with_wkt
from gistools.language import tr

# The sheet's XML is joined column by column, since spreadsheet libraries take a Python call for each cell.
MAX_TEXT, MAX_COLUMNS, MAX_ROWS = 32_767, 16_384, 1_048_575
_HEADER, _DATE, _DATE_TIME = 1, 2, 3  # cell styles, in the order of cellXfs below
_SCHEMAS = "http://schemas.openxmlformats.org"
_MAIN = f'xmlns="{_SCHEMAS}/spreadsheetml/2006/main"'
_RELATION = f"{_SCHEMAS}/officeDocument/2006/relationships"
_TYPE = "application/vnd.openxmlformats-officedocument.spreadsheetml"
_XML = '<?xml version="1.0" encoding="UTF-8" standalone="yes"?>\n'
_PARTS = {
    "[Content_Types].xml": f'<Types xmlns="{_SCHEMAS}/package/2006/content-types">'
    '<Default Extension="rels" ContentType="application/vnd.openxmlformats-package.relationships+xml"/>'
    '<Default Extension="xml" ContentType="application/xml"/>'
    f'<Override PartName="/xl/workbook.xml" ContentType="{_TYPE}.sheet.main+xml"/>'
    f'<Override PartName="/xl/worksheets/sheet1.xml" ContentType="{_TYPE}.worksheet+xml"/>'
    f'<Override PartName="/xl/styles.xml" ContentType="{_TYPE}.styles+xml"/></Types>',
    "_rels/.rels": f'<Relationships xmlns="{_SCHEMAS}/package/2006/relationships">'
    f'<Relationship Id="rId1" Type="{_RELATION}/officeDocument" Target="xl/workbook.xml"/></Relationships>',
    "xl/_rels/workbook.xml.rels": f'<Relationships xmlns="{_SCHEMAS}/package/2006/relationships">'
    f'<Relationship Id="rId1" Type="{_RELATION}/worksheet" Target="worksheets/sheet1.xml"/>'
    f'<Relationship Id="rId2" Type="{_RELATION}/styles" Target="styles.xml"/></Relationships>',
    "xl/styles.xml": f'<styleSheet {_MAIN}><fonts count="2"><font><sz val="11"/><name val="Calibri"/></font>'
    '<font><b/><sz val="11"/><name val="Calibri"/></font></fonts>'
    '<fills count="2"><fill><patternFill patternType="none"/></fill>'
    '<fill><patternFill patternType="gray125"/></fill></fills>'
    '<borders count="1"><border><left/><right/><top/><bottom/><diagonal/></border></borders>'
    '<cellStyleXfs count="1"><xf numFmtId="0" fontId="0" fillId="0" borderId="0"/></cellStyleXfs>'
    '<cellXfs count="4"><xf numFmtId="0" fontId="0" fillId="0" borderId="0" xfId="0"/>'
    '<xf numFmtId="0" fontId="1" fillId="0" borderId="0" xfId="0" applyFont="1"/>'
    '<xf numFmtId="14" fontId="0" fillId="0" borderId="0" xfId="0" applyNumberFormat="1"/>'
    '<xf numFmtId="22" fontId="0" fillId="0" borderId="0" xfId="0" applyNumberFormat="1"/></cellXfs>'
    '<cellStyles count="1"><cellStyle name="Normal" xfId="0" builtinId="0"/></cellStyles></styleSheet>',
}
_join = pc.binary_join_element_wise


def check_rows(path: Path, rows: int) -> None:
    if rows > MAX_ROWS:
        cause = tr(
            "{count:,} rows do not fit in an xlsx sheet, which holds {max_rows:,} under its header",
            count=rows,
            max_rows=MAX_ROWS,
        )
        raise InputError(path, cause, tr("Write .csv, .parquet or .gpkg instead."))


class Writer(Sink):
    _body: IO[bytes] | None = None

    def _append(self, table: pa.Table, geometry: Geometry | None, first: bool) -> None:
        table = with_wkt(table, geometry, MAX_TEXT)
        check_rows(self.path, self.rows + len(table))
        if self._body is None:
            if table.num_columns > MAX_COLUMNS:
                raise InputError(
                    self.path,
                    tr("a sheet holds {count:,} columns", count=MAX_COLUMNS),
                    tr("Write .csv or .parquet."),
                )
            # The rows wait in a scratch file, as the sheet must start by giving its size.
            self._body = self.scratch.with_suffix(".rows").open("w+b")
            self._widths = [_width(name, table[name]) for name in table.column_names]
            if table.num_columns:
                self._write_rows(pa.table({name: [name] for name in table.column_names}), 1, _HEADER)
        for start, part in slices(table, 250_000):
            self._write_rows(part, self.rows + start + 2)

    def _write_rows(self, table: pa.Table, first_row: int, style: int = 0) -> None:
        rows = pa.array(np.arange(first_row, first_row + len(table))).cast(pa.string())
        cells = []
        for n, (name, column) in enumerate(zip(table.column_names, arrays(table), strict=True)):
            if not is_number(column.type):
                self._check_length(name, column, first_row)
            cells.append(
                _join(f'<c r="{_letters(n)}', rows, f'" s="{style}"' if style else '"', _content(column), "")
            )
        assert self._body is not None
        self._body.write(joined_bytes(['<row r="', rows, '">', *cells, "</row>"]))

    def _check_length(self, name: str, column: pa.Array, first_row: int) -> None:
        at = pc.index(pc.greater(pc.utf8_length(to_text(column)), MAX_TEXT), True).as_py()
        if at >= 0:
            cause = tr(
                "row {first_row} of '{name}' has more than the {count:,} characters of a cell",
                first_row=first_row + at,
                name=name,
                count=MAX_TEXT,
            )
            raise InputError(self.path, cause, tr("Write .csv, .parquet or .gpkg instead."))

    def finish(self) -> None:
        assert self._body is not None
        title = re.sub(r"[\[\]:*?/\\'\x00-\x1f]", "_", self.path.stem)[:31]
        area = f"A1:{_letters(max(len(self._widths) - 1, 0))}{self.rows + 1}"
        widths = "".join(
            f'<col min="{n}" max="{n}" width="{width}" customWidth="1"/>'
            for n, width in enumerate(self._widths, 1)
        )
        workbook = (
            f'<workbook {_MAIN} xmlns:r="{_RELATION}"><bookViews><workbookView/></bookViews><sheets>'
            f'<sheet name="{html.escape(title)}" sheetId="1" r:id="rId1"/></sheets></workbook>'
        )
        start = (
            f'{_XML}<worksheet {_MAIN}><dimension ref="{area}"/><sheetViews><sheetView workbookViewId="0">'
            '<pane ySplit="1" topLeftCell="A2" activePane="bottomLeft" state="frozen"/>'
            "</sheetView></sheetViews>"
            f"{widths and f'<cols>{widths}</cols>'}<sheetData>"
        )
        huge = self._body.tell() > 0.9 * zipfile.ZIP64_LIMIT
        self._body.seek(0)
        with zipfile.ZipFile(self.scratch, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as book:
            for name, content in {**_PARTS, "xl/workbook.xml": workbook}.items():
                book.writestr(name, _XML + content)
            with book.open("xl/worksheets/sheet1.xml", "w", force_zip64=huge) as sheet:
                sheet.write(start.encode())
                while block := self._body.read(1 << 22):
                    sheet.write(block)
                sheet.write(f'</sheetData><autoFilter ref="{area}"/></worksheet>'.encode())

    def release(self) -> None:
        if self._body is not None:
            self._body.close()


def _letters(index: int) -> str:
    return (_letters(index // 26 - 1) if index >= 26 else "") + chr(65 + index % 26)


def _width(name: str, column: pa.ChunkedArray) -> int:
    longest = pc.max(pc.utf8_length(to_text(column[:200].combine_chunks()))).as_py() or 0
    return min(max(len(name) + 4, min(longest, 12) if is_number(column.type) else longest + 2), 50)


def _content(column: pa.Array) -> pa.Array:
    """Each cell's XML after its address; null for an empty cell."""
    kind = column.type
    if pa.types.is_boolean(kind):
        return _join(' t="b"><v>', column.cast(pa.int8()).cast(pa.string()), "</v></c>", "")
    if pa.types.is_date(kind) or (pa.types.is_timestamp(kind) and kind.tz is None):
        micro = column.cast(pa.timestamp("us"), safe=False).cast(pa.int64()).cast(pa.float64(), safe=False)
        days = pc.add(pc.divide(micro, 86_400e6), 25_569)
        dated = _join(
            f' s="{_DATE if pa.types.is_date(kind) else _DATE_TIME}"><v>', to_text(days), "</v></c>", ""
        )
        return pc.if_else(pc.greater(days, 60), dated, _text_content(to_text(column)))  # Excel starts in 1900
    text = to_text(column)
    if not is_number(kind):
        return _text_content(text)
    # A spreadsheet keeps 15 digits: a longer whole number is an identifier, and must stay whole.
    size = pc.abs(text.cast(pa.float64()))
    fits = pc.is_finite(size) if pa.types.is_floating(kind) else pc.less(size, 1e15)
    numbers = _join("><v>", text, "</v></c>", "")
    return numbers if pc.all(fits, min_count=0).as_py() else pc.if_else(fits, numbers, _text_content(text))


def _text_content(text: pa.Array) -> pa.Array:
    if pc.any(
        pc.match_substring_regex(text, r"[&<>\x00-\x08\x0b-\x1f\x{fffe}\x{ffff}]|_x[0-9A-Fa-f]{4}_")
    ).as_py():
        text = pa.array([cell and _escaped(cell) for cell in text.to_pylist()], pa.string())
    cells = _join(' t="inlineStr"><is><t xml:space="preserve">', text, "</t></is></c>", "")
    return pc.if_else(pc.equal(text, ""), None, cells)


def _escaped(text: str) -> str:
    """XML cannot hold control characters; the format writes them as `_x0001_`."""
    text = re.sub(
        "[\x00-\x08\x0b-\x1f\ufffe\uffff]|_(?=x[0-9A-Fa-f]{4}_)", lambda m: f"_x{ord(m[0]):04X}_", text
    )
    return text.replace("&", "&amp;").replace("<", "&lt;").replace(">", "&gt;")
