"""CSV in UTF-8, with commas and decimal points."""

from __future__ import annotations

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from gistools.formats.geometry import Geometry
from gistools.formats.writers.base import Sink, arrays, is_number, joined_bytes, slices, to_text, with_wkt

_FORMULA = r"^[\t\r]|^\s*[=+@-]"
# A sign, then a number, a pair of coordinates or a telephone number: nothing that can be run.
_HARMLESS = r"^ *[+-][\d.,' \x{a0}\x{202f}]*([eE][+-]?\d+|, ?-[\d.]+)? ?[€%°]?$"


class Writer(Sink):
    def _column(self, name: object, values: pd.Series) -> pa.Array:
        return super()._column(None, values)  # without types, the user's text is best left as it came

    def _append(self, table: pa.Table, geometry: Geometry | None, first: bool) -> None:
        table = with_wkt(table, geometry)
        if first:
            self._file = self.scratch.open("wb")
            header = self._cells(pa.array(table.column_names, pa.string()))
            self._file.write(",".join(header.to_pylist()).encode() + b"\n")
        for _, part in slices(table):
            cells = [self._cells(column) for column in arrays(part)]
            empty = '""' if len(cells) == 1 else ""
            cells[-1] = pc.binary_join_element_wise(cells[-1].fill_null(empty), "\n", "")
            self._file.write(joined_bytes(cells, ","))

    def _cells(self, column: pa.Array) -> pa.Array:
        if is_number(column.type):
            return to_text(column)
        if pa.types.is_dictionary(column.type) and len(column.dictionary) < len(column):
            text, formulas = self._escaped_cells(column.dictionary)
            self.escaped += int(formulas[column.indices.drop_null().to_numpy()].sum())
            return text.take(column.indices)
        text, formulas = self._escaped_cells(to_text(column))
        self.escaped += int(formulas.sum())
        return text

    def _escaped_cells(self, text: pa.Array) -> tuple[pa.Array, np.ndarray]:
        """The text as cells, and which of them were formulas."""
        formulas = np.zeros(len(text), dtype=bool)
        if self.escape_formulas and pc.any(signed := pc.match_substring_regex(text, _FORMULA)).as_py():
            risky = pc.and_not(signed, pc.match_substring_regex(text, _HARMLESS))
            text = pc.if_else(risky, pc.binary_join_element_wise("'", text, ""), text)
            formulas = risky.fill_null(False).to_numpy(zero_copy_only=False)
        # Semicolons and tabs too, for the spreadsheets that split on them.
        if pc.any(special := pc.match_substring_regex(text, '[",;\t\r\n]')).as_py():
            quoted = pc.binary_join_element_wise('"', pc.replace_substring(text, '"', '""'), '"', "")
            text = pc.if_else(special, quoted, text)
        return text, formulas

    def finish(self) -> None:
        self._file.close()

    def release(self) -> None:
        if hasattr(self, "_file"):
            self._file.close()
