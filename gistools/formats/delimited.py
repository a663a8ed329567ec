"""Delimited text, read block by block, every cell as text."""

from __future__ import annotations

import csv
import io
import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import islice
from pathlib import Path
from typing import TextIO

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv

from gistools.errors import InputError
from gistools.formats.column_names import unique_names
from gistools.formats.header_row import SEARCHED_ROWS, figures, filled, find_header, read_header
from gistools.formats.source import Fit, RowEnds, TableSource, check_width, to_frame
from gistools.formats.text import detect_encoding, open_text
from gistools.language import tr

MAX_LINE = 16_000_000  # characters: room for a polygon of 400,000 points as WKT
BLOCK = 8_000_000
_CACHED_SIZE = 100_000_000  # a file up to this size is parsed once, however often it is read
_DELIMITERS = "\t;|,"
_QUOTED_TEXT = r'[^"]*+(?:""[^"]*+)*+'  # between a cell's quotes, line breaks included
_NAMED = {"tab": "\t", "\\t": "\t", "comma": ",", "semicolon": ";", "space": " "}


@dataclass(frozen=True)
class _Dialect:
    delimiter: str
    padded: bool  # a space follows each delimiter

    def reader(self, text: str) -> Iterator[list[str]]:
        return csv.reader(io.StringIO(text), delimiter=self.delimiter, skipinitialspace=self.padded)

    @property
    def cell_start(self) -> str:
        """A pattern that matches where a cell can begin."""
        return rf"(?<![^{re.escape(self.delimiter)}\n{' ' if self.padded else ''}])"

    def explains_quotes(self, text: str) -> bool:
        """Whether every quote belongs to a quoted cell, the last of which may be cut short."""
        cell = rf'{self.cell_start}"{_QUOTED_TEXT}(?:"(?![^{re.escape(self.delimiter)}\n])|\Z)'
        return re.fullmatch(rf'(?:[^"]++|{cell})*+', text) is not None


def open_delimited(
    path: Path, encoding: str | None, delimiter: str | None, fit: Fit, header_row: str | None = None
) -> TableSource:
    csv.field_size_limit(max(csv.field_size_limit(), MAX_LINE + BLOCK))
    encoding = encoding or detect_encoding(path)
    with open_text(path, encoding) as file:
        start = _read_lines(file, 1 << 16, path).lstrip("\ufeff")
        while start.count("\n") < 5 and (more := _read_lines(file, 1, path)):
            start += more
    declared = re.match(r'"?sep=(.)"?[;,\t]*\n', start, re.IGNORECASE)
    skipped = 1 if declared else 0
    start = start[declared.end() :] if declared else start
    dialect = _sniff(start, _checked(delimiter) or (declared and _checked(declared[1])), fit)
    rows = list(islice(dialect.reader(start), SEARCHED_ROWS))
    check_width(max(map(len, rows), default=0), path)
    at = find_header(rows, fit)
    if at is None or not start.strip(_DELIMITERS + " \n"):
        raise InputError(path, tr("the file is empty"), tr("Give a table with a header row."))
    header, lines = read_header(rows, at, skipped + 1, header_row), io.StringIO(start)
    list(
        islice(
            csv.reader(lines, delimiter=dialect.delimiter, skipinitialspace=dialect.padded), header.last + 1
        )
    )
    head = start[: lines.tell()]
    _whole_records(head, dialect, path, skipped + 1, last=True)
    body = _Body(
        path, encoding, dialect, unique_names(header.names), skipped + head.count("\n"), header.notices
    )
    body.header_row = skipped + header.last + 1
    return TableSource(
        path,
        body.frames,
        editable=True,
        header_row=body.header_row,
        header_rows=header.rows,
        delimiter=dialect.delimiter,
        notices=header.notices,
        remarks=header.titles,
        ends=body.ends,
    )


def _checked(delimiter: str | None) -> str | None:
    delimiter = _NAMED.get(delimiter or "", delimiter)
    if delimiter is not None and (len(delimiter) != 1 or not delimiter.isascii() or delimiter in '"\r\n\0'):
        raise InputError(
            "--delimiter",
            tr("{delimiter!r} cannot separate columns", delimiter=delimiter),
            tr("Give ',', ';', '|' or 'tab'."),
        )
    return delimiter


def _sniff(start: str, given: str | None, fit: Fit) -> _Dialect:
    def ranked(delimiter: str) -> tuple[tuple[int, ...], _Dialect]:
        rows = list(islice(_Dialect(delimiter, False).reader(start), SEARCHED_ROWS))
        at = None if max(map(len, rows), default=0) > 20_000 else find_header(rows, fit)
        if at is None:
            return (0,), _Dialect(delimiter, False)
        names, data = rows[at], [row for row in rows[at + 1 :] if filled(row)]
        padded = len(names) > 1 and delimiter != " " and all(name.startswith(" ") for name in names[1:])
        # A column of decimal commas is not two columns under a title.
        plausible = len(names) > 1 and not (at and figures(names) == filled(names))
        even = sum(len(row) == len(names) for row in data)
        dialect = _Dialect(delimiter, padded)
        if not plausible:
            return (0, len(names) == 1), dialect
        shape = (2 * even >= len(data), dialect.explains_quotes(start), not figures(names), even)
        # Between equals, take the reading that leaves the fewest ragged rows, then the fewest titles.
        return (1, fit(names), *shape, even - len(data), -at), dialect

    return max(map(ranked, given or _DELIMITERS), key=lambda ranking: ranking[0])[1]


def _read_lines(file: TextIO, size: int, path: Path) -> str:
    """About `size` characters, up to the end of a line."""
    text = file.read(size)
    rest = "" if text.endswith("\n") else file.readline(MAX_LINE)
    if len(rest) >= MAX_LINE:
        cause = tr("a line is longer than the limit of {count:,} characters", count=MAX_LINE)
        raise InputError(path, cause, tr("Check that this is a table with one row a line."))
    return text + rest


def _whole_records(text: str, dialect: _Dialect, path: Path, line: int, *, last: bool) -> bool:
    """Whether the text ends outside quotes. A quote left open would swallow rows, so it is refused."""
    if '"' not in text:
        return True
    d, opens = re.escape(dialect.delimiter), dialect.cell_start
    one_line = r'[^"\n]*+(?:""[^"\n]*+)*+"'
    pattern = rf'(?:[^"]++|{opens}"(?:{one_line}|{_QUOTED_TEXT}"(?= *(?:[{d}\n]|\Z)))|(?!{opens})")*+'
    end = re.match(pattern, text).end()  # type: ignore[union-attr]
    if end == len(text):
        return True
    if not last and len(text) - end < MAX_LINE and re.compile(_QUOTED_TEXT).fullmatch(text, end + 1):
        return False
    line += text.count("\n", 0, end)
    cure = tr('Close it, or write a quote inside text as "" within a quoted cell.')
    raise InputError(path, tr("a quote opened on line {line} is never closed", line=line), cure)


@dataclass
class _Body:
    """The rows under the header."""

    path: Path
    encoding: str
    dialect: _Dialect
    names: list[str]
    head_lines: int
    notices: list[str]
    header_row: int = 1
    ends: RowEnds = field(default_factory=RowEnds)
    _cached: list[pd.DataFrame] | None = None

    def frames(self) -> Iterator[pd.DataFrame]:
        if self._cached is not None:
            yield from self._cached
            return
        kept, size, row = list[pd.DataFrame](), 0, self.header_row + 1
        for text in self._blocks():
            table = self._parse_with_arrow(text)
            self.ends.open_line = bool(text) and not text.endswith("\n")
            if table is None:
                table = self._parse_ragged(text, row)
            elif table.columns[-1].null_count:
                self.ends.blank_last_cell = True
            frame = to_frame(table).set_axis(pd.RangeIndex(row, row + len(table)))
            empty = _empty_rows(table)
            frame = frame.drop(frame.index[empty]) if len(empty) else frame
            row, size = row + len(table), size + len(text)
            kept = [*kept, frame] if size <= _CACHED_SIZE else []
            yield frame
        self._cached = kept or None

    def _blocks(self) -> Iterator[str]:
        with open_text(self.path, self.encoding) as file:
            for _ in range(max(self.head_lines, self.header_row)):
                file.readline()
            line, text, first = self.head_lines + 1, "", True
            # The first block is small, since a caller that wants a sample stops there.
            while more := _read_lines(file, min(BLOCK, 1 << 20) if first and not text else BLOCK, self.path):
                text += more
                if _whole_records(text, self.dialect, self.path, line, last=False):
                    yield text.rstrip("\x1a\0")  # the end-of-file mark of old programs
                    line, text, first = line + text.count("\n"), "", False
            _whole_records(text, self.dialect, self.path, line, last=True)
            if first:
                yield ""

    def _parse_with_arrow(self, text: str) -> pa.Table | None:
        if self.dialect.padded or text.startswith("\ufeff"):
            return None
        data = text.encode()
        try:
            return pyarrow.csv.read_csv(
                pa.py_buffer(data),
                pyarrow.csv.ReadOptions(column_names=self.names, block_size=len(data) + 1, use_threads=False),
                pyarrow.csv.ParseOptions(
                    delimiter=self.dialect.delimiter, newlines_in_values=True, ignore_empty_lines=False
                ),
                pyarrow.csv.ConvertOptions(
                    check_utf8=False,
                    column_types=dict.fromkeys(self.names, pa.large_string()),
                    null_values=[""],
                    strings_can_be_null=True,
                ),
            )
        except pa.ArrowInvalid:
            return None

    def _parse_ragged(self, text: str, first_row: int) -> pa.Table:
        """The slow way, for a block whose rows do not all have as many cells as the header."""
        width, rows = len(self.names), list(self.dialect.reader(text))
        for number, row in enumerate(rows, first_row):
            if len(row) > width and filled(row[width:]):
                raise InputError(
                    self.path,
                    tr(
                        "row {number} has {count} cells separated by {delimiter!r}, but the header on row "
                        "{header_row} has {width}",
                        number=number,
                        count=len(row),
                        delimiter=self.dialect.delimiter,
                        header_row=self.header_row,
                        width=width,
                    ),
                    tr("Put quotes around cells that hold this character, or name another with --delimiter."),
                )
            if filled(row) > 1 and len(row) >= width:
                self.ends.blank_last_cell |= not row[width - 1]
            elif filled(row) > 1:
                if not self.ends.short:
                    self.notices.append(
                        tr("row {number} is the first with fewer cells than the header", number=number)
                    )
                self.ends.short[number] = len(row)
        columns = [[row[n] or None if n < len(row) else None for row in rows] for n in range(width)]
        return pa.table([pa.array(column, pa.large_string()) for column in columns], names=self.names)


def _empty_rows(table: pa.Table) -> np.ndarray:
    rows = np.arange(len(table))
    for column in table.columns:
        cells = column if len(rows) == len(table) else column.take(rows)
        rows = rows[pc.utf8_is_space(cells).fill_null(True).to_numpy()]
        if not len(rows):
            break
    return rows
