"""What the writers share: chunks become Arrow tables of one schema."""

from __future__ import annotations

import json
from abc import ABC, abstractmethod
from collections.abc import Mapping
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from gistools.formats.column_names import unique_names
from gistools.formats.geometry import LAMBERT93, WGS84, Geometry
from gistools.formats.numbers import NumberColumn

LABELS = pa.dictionary(pa.int32(), pa.string())


class Sink(ABC):
    """Takes chunks that have the same columns. `escaped` counts the formulas made harmless."""

    def __init__(self, scratch: Path, path: Path, escape_formulas: bool, numbers: Mapping[str, NumberColumn]):
        self.scratch, self.path = scratch, path
        self.escape_formulas, self.numbers = escape_formulas, numbers
        self.schema: pa.Schema | None = None
        self.rows = self.escaped = 0

    def write(self, frame: pd.DataFrame, geometry: Geometry | None = None) -> None:
        columns = [self._column(name, values) for name, values in frame.items()]
        table = pa.table(columns, names=unique_names(frame.columns))
        if not columns:  # geometries alone: the table must still have its length
            table = pa.table({"": pa.nulls(len(frame))}).select([])
        if first := self.schema is None:
            self.schema = table.schema
        elif table.schema != self.schema:
            table = table.cast(self.schema)
        self._append(table, geometry, first)
        self.rows += len(frame)

    def _column(self, name: object, values: pd.Series) -> pa.Array:
        if isinstance(name, str) and name in self.numbers and values.dtype == "str":
            return self.numbers[name].convert(values)
        return _to_arrow(values)

    @abstractmethod
    def _append(self, table: pa.Table, geometry: Geometry | None, first: bool) -> None: ...

    @abstractmethod
    def finish(self) -> None:
        """Complete the file."""

    @abstractmethod
    def release(self) -> None:
        """Close what is open, whether or not the file is complete."""


def _to_arrow(values: pd.Series) -> pa.Array:
    if values.dtype == np.float64:  # Arrow's own search for NaN is several times as slow
        numbers = np.ascontiguousarray(values.to_numpy())
        known = ~np.isnan(numbers)
        validity = None if known.all() else pa.py_buffer(np.packbits(known, bitorder="little"))
        return pa.Array.from_buffers(pa.float64(), len(numbers), [validity, pa.py_buffer(numbers)])
    if isinstance(values.dtype, pd.CategoricalDtype):
        labels = _to_arrow(pd.Series(values.cat.categories))
        codes = values.array.codes.astype(np.int32)
        rows = pa.array(codes, mask=codes < 0)
        if is_text(labels.type) or not len(labels):
            return pa.DictionaryArray.from_arrays(rows, labels.cast(pa.string()), safe=False)
        return labels.take(rows)
    if values.dtype.name == "geometry" or isinstance(values.dtype, pd.PeriodDtype | pd.IntervalDtype):
        values = values.astype(object).astype("str")
    try:
        column = pa.array(values, from_pandas=True)
    except (pa.ArrowException, OverflowError):
        column = pa.array(values.astype("str"), from_pandas=True)
    column = column.combine_chunks() if isinstance(column, pa.ChunkedArray) else column
    return column.cast(pa.large_string()) if pa.types.is_null(column.type) else column


def is_text(kind: pa.DataType) -> bool:
    return kind in (pa.string(), pa.large_string(), LABELS)


def is_number(kind: pa.DataType) -> bool:
    return pa.types.is_integer(kind) or pa.types.is_floating(kind) or pa.types.is_decimal(kind)


def arrays(table: pa.Table) -> list[pa.Array]:
    return [column.combine_chunks() for column in table.columns]


def to_text(column: pa.Array) -> pa.Array:
    """Any column as text: dates in ISO 8601, lists as JSON, bytes in hexadecimal."""
    kind = column.type
    if pa.types.is_nested(kind) or pa.types.is_duration(kind) or "binary" in str(kind):
        return pa.array([_cell_text(cell) for cell in column.to_pylist()], pa.string())
    if pa.types.is_dictionary(kind):
        return column.dictionary.take(column.indices)
    if pa.types.is_float16(kind):
        column = column.cast(pa.float32())
    return _time_text(column) if pa.types.is_timestamp(kind) else column.cast(pa.string())


def _time_text(column: pa.Array) -> pa.Array:
    """pandas applies the zone: on Windows, Arrow has no table of them."""
    if column.type.tz is None:
        return pc.replace_substring_regex(column.cast(pa.string()), r"\.0+$", "")
    times = column.to_pandas()
    clock = times.dt.tz_localize(None)
    codes, offsets = pd.factorize((clock - times.dt.tz_convert(None)).dt.total_seconds())
    names = [
        "Z"
        if column.type.tz == "UTC"
        else f"{'-' if s < 0 else '+'}{abs(s) // 3600:02}{abs(s) // 60 % 60:02}"
        for s in map(int, offsets)
    ]
    zones = pa.array(names, pa.string()).take(pa.array(codes, mask=codes < 0))
    return pc.binary_join_element_wise(_time_text(pa.array(clock)), zones, "")


def _cell_text(cell: object) -> str | None:
    if isinstance(cell, list | dict):
        return json.dumps(cell, ensure_ascii=False, default=str)
    return cell.hex() if isinstance(cell, bytes) else None if cell is None else str(cell)


def as_double(column: pa.Array) -> pa.Array:
    """Single precision as double, so that 0.1 does not show as 0.10000000149."""
    return to_text(column).cast(pa.float64()) if column.type in (pa.float16(), pa.float32()) else column


def rename_reserved(names: list[str], reserved: str) -> list[str]:
    """The names with `reserved` left free: a column that bore it becomes `<name>_input`."""
    renamed = [f"{name}_input" if name.lower() == reserved else name for name in names]
    return unique_names(renamed)


def with_wkt(table: pa.Table, geometry: Geometry | None, longest: int | None = None) -> pa.Table:
    """For formats without geometry: add it as WKT, unless it was made from the table's own columns."""
    if geometry is None or geometry.derived:
        return table
    import shapely

    geometry = geometry if geometry.crs == LAMBERT93 else geometry.to_crs(WGS84)
    text = pa.array(shapely.to_wkt(geometry.shapes(), rounding_precision=-1), pa.string())
    if longest and pc.any(too_long := pc.greater(pc.utf8_length(text), longest)).as_py():
        points = Geometry(geometry.x, geometry.y, geometry.crs).shapes()
        text = pc.if_else(
            too_long, pa.array(shapely.to_wkt(points, rounding_precision=-1), pa.string()), text
        )
    return pa.table(
        [*table.columns, text], names=[*rename_reserved(table.column_names, "geometry"), "geometry"]
    )


def joined_bytes(parts: list[pa.Array | str], separator: str = "") -> pa.Buffer:
    """The parts of each row joined, and the rows end to end. Missing parts are empty."""
    rows = pc.binary_join_element_wise(*parts, separator, null_handling="replace")
    offsets = np.frombuffer(rows.buffers()[1], np.int32)
    return rows.buffers()[2][offsets[rows.offset] : offsets[rows.offset + len(rows)]]


def slices(table: pa.Table, cells: int = 1_000_000) -> list[tuple[int, pa.Table]]:
    """The table in pieces small enough to be held as text, each with the number of its first row."""
    step = max(1, cells // max(1, table.num_columns))
    return [(start, table.slice(start, step)) for start in range(0, len(table), step)]
