"""A table file once opened, whatever its format."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import pandas as pd
import pyarrow as pa

from gistools.errors import InputError
from gistools.formats.column_names import listed, unique_names
from gistools.language import tr

MAX_COLUMNS = 1_500  # a GeoPackage holds 2,000, and scoring adds its own
BATCH_ROWS = 1 << 17

# How well a row of names fits what the caller looks for; 0 if not at all. It picks the header and the sheet.
Fit = Callable[[Sequence[str]], int]


def no_preference(names: Sequence[str]) -> int:
    return 0


@dataclass(frozen=True)
class GeometryColumn:
    """The column that holds a file's geometries, as WKB."""

    name: str
    crs: str | None


@dataclass
class RowEnds:
    """Signs that a text was cut, known once it has been read through."""

    short: dict[int, int] = field(default_factory=dict)  # the rows that lack cells, and their widths
    blank_last_cell: bool = False  # some row spells out an empty cell at its end
    open_line: bool = False  # the last line has no line end

    @property
    def trimmed(self) -> bool:
        """Whether the program that saved it leaves out the empty cells that end a row."""
        return len(self.short) > 1 and not self.blank_last_cell


@dataclass
class TableSource:
    """`frames()` reads the table from its start, and gives at least one frame, all with the same types.

    An `editable` table is text or a sheet, which people edit by hand. Its frames are indexed by row
    number as a spreadsheet shows it, lack the empty rows, and may hold totals and notes.
    """

    path: Path
    frames: Callable[[], Iterator[pd.DataFrame]]
    rows: int | None = None
    editable: bool = False
    header_row: int = 0
    header_rows: str | None = None  # for the user: "3", or "3-4"
    sheet: str | None = None
    sheets: list[str] = field(default_factory=list)  # or layers
    delimiter: str | None = None
    geometry: GeometryColumn | None = None
    notices: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    remarks: list[str] = field(default_factory=list)  # its titles and its sheet's name, which may give units
    renamed: dict[str, str] = field(default_factory=dict)  # headers that had their unit added
    ends: RowEnds = field(default_factory=RowEnds)
    pieces: Sequence[Any] | None = None  # parts that can be read on their own


def check_width(columns: int, path: Path) -> None:
    if columns > MAX_COLUMNS:
        cause = tr(
            "it has {count:,} columns, and the limit is {max_columns:,}",
            count=columns,
            max_columns=MAX_COLUMNS,
        )
        raise InputError(path, cause, tr("Keep only the columns that you need."))


def choose_part(path: Path, fits: dict[str, int], wanted: str | None, kind: str) -> str:
    """The sheet, layer or member to read: the one that was named, else the only one that fits best."""
    names = list(fits)
    if not names:
        raise InputError(
            path, tr("no {kind} holds a table", kind=tr(kind)), tr("Check that this is the right file.")
        )
    if wanted is not None:
        same = [name for name in names if name == wanted]
        same += [name for name in names if name.strip().lower() == wanted.strip().lower()]
        if same:
            return same[0]
        if wanted.isdecimal() and 1 <= int(wanted) <= len(names):
            return names[int(wanted) - 1]
        raise InputError(
            path,
            tr("there is no {kind} '{wanted}'", kind=tr(kind), wanted=wanted),
            tr("Give --sheet one of {names}.", names=listed(names)),
        )
    best = [name for name in names if fits[name] == max(fits.values())]
    if len(best) > 1:
        raise InputError(
            path,
            tr("several {kind}s could be the table: {names}", kind=tr(kind), names=listed(best)),
            tr("Name one with --sheet, or save it alone."),
        )
    return best[0]


def _pandas_type(kind: pa.DataType) -> Any:
    if pa.types.is_integer(kind):
        return pd.api.types.pandas_dtype(str(kind).title().replace("Uint", "UInt"))
    if pa.types.is_boolean(kind):
        return pd.BooleanDtype()
    if pa.types.is_string(kind) or pa.types.is_large_string(kind):
        return pd.api.types.pandas_dtype("str")
    return None if pa.types.is_floating(kind) or pa.types.is_timestamp(kind) else pd.ArrowDtype(kind)


def to_frame(table: pa.Table | pa.RecordBatch) -> pd.DataFrame:
    """A frame whose types depend on the schema alone: integers with a null among them stay integers."""
    columns = [c.cast(c.type.value_type) if pa.types.is_dictionary(c.type) else c for c in table.columns]
    columns = [c.cast(pa.large_string()) if c.type in (pa.null(), pa.string_view()) else c for c in columns]
    plain = pa.table(columns, names=unique_names(table.schema.names))
    return plain.to_pandas(types_mapper=_pandas_type, split_blocks=True, use_threads=False)


def in_chunks(frames: Iterable[pd.DataFrame], rows: int) -> Iterator[pd.DataFrame]:
    """The same rows in frames of `rows` rows, numbered on from 0; one empty frame if there is none."""
    start, waiting, held = 0, list[pd.DataFrame](), 0
    for frame in frames:
        waiting.append(frame)
        held += len(frame)
        if held >= rows:
            whole = pd.concat(waiting) if len(waiting) > 1 else frame
            whole = whole.set_axis(pd.RangeIndex(start, start + held))
            ready = held - held % rows
            yield from (whole.iloc[at : at + rows] for at in range(0, ready, rows))
            waiting = [whole.iloc[ready:]] if held > ready else []
            start, held = start + ready, held - ready
    if held or (waiting and not start):
        yield pd.concat(waiting).set_axis(pd.RangeIndex(start, start + held))
