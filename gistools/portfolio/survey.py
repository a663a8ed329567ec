"""What can only be known from a whole table, learnt in one pass before the work starts."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from gistools.errors import InputError
from gistools.formats.numbers import File, NumberColumn, as_text, matches, parse_numbers
from gistools.language import tr

# Leading zeros, more digits than a float keeps, or a unit other than euros: a number would lose them.
_MORE_THAN_A_NUMBER = r"^[+-]?0\d|^\d{16}|\d ?[%kKmM]"


@dataclass
class NumberSurvey:
    """How the numbers of one text column are written."""

    name: str
    marks: set[str] = field(default_factory=set)
    ambiguous: str | None = None
    lossless: bool = True
    whole: bool = True
    large: bool = False
    filled: bool = False

    def add(self, column: pd.Series) -> None:
        numbers = parse_numbers(column, ".")
        values = numbers.values[~np.isnan(numbers.values)]
        self.marks |= numbers.marks
        self.ambiguous = self.ambiguous or numbers.ambiguous
        self.filled |= bool(len(values))
        self.large |= bool((np.abs(values) >= 1e6).any())
        self.whole &= bool(((values % 1 == 0) & (np.abs(values) < 2**53)).all())
        self.lossless = self.lossless and not numbers.unreadable.any()
        self.lossless = self.lossless and not matches(as_text(column), _MORE_THAN_A_NUMBER).any()

    @property
    def own_mark(self) -> str | None:
        return next(iter(self.marks)) if len(self.marks) == 1 else None

    @property
    def ambiguous_mark(self) -> str | None:
        return None if self.ambiguous is None else "," if "," in self.ambiguous else "."

    def decimal(self, file_mark: str | None, delimiter: str | None) -> str | None:
        """The decimal mark of a column of amounts; None if nothing tells."""
        if self.marks or self.ambiguous is None:
            return self.own_mark or (None if self.ambiguous else file_mark or ".")
        if file_mark and file_mark != self.ambiguous_mark:
            return file_mark
        # Three decimals on an amount are odd, unless a program wrote the file.
        by_program = (
            self.ambiguous_mark == "." and delimiter in (",", None) and not self.ambiguous.endswith("0")
        )
        return "." if by_program else None

    def refusal(self, file: File) -> InputError:
        cause = tr(
            "'{ambiguous}' in the column '{name}' could have decimals or thousands",
            ambiguous=self.ambiguous,
            name=self.name,
        )
        return InputError(
            file, cause, tr("Say which mark is the decimal one with --decimal . or --decimal ,")
        )

    def stored(self, decimal: str | None) -> NumberColumn | None:
        if not (self.lossless and self.filled and decimal):
            return None
        return NumberColumn(decimal, self.whole and not (self.ambiguous and decimal == self.ambiguous_mark))


class RepeatSurvey:
    """Finds the rows that repeat an earlier row's identity, in 16 bytes a row."""

    def __init__(self, key: Sequence[str]) -> None:
        self.key = list(key)
        self._rows: list[np.ndarray] = []
        self._hashes: list[np.ndarray] = []

    def add(self, frame: pd.DataFrame) -> None:
        named = frame.loc[matches(as_text(frame[self.key[0]]), "."), self.key]
        cells = pd.DataFrame({n: _hashable(named[name]) for n, name in enumerate(self.key)})
        self._rows.append(named.index.to_numpy())
        self._hashes.append(pd.util.hash_pandas_object(cells, index=False).to_numpy())

    def repeated(self) -> NDArray[np.int64]:
        """Their index labels, sorted."""
        rows, hashes = np.concatenate(self._rows), np.concatenate(self._hashes)
        order = np.lexsort((rows, hashes))
        hashes = hashes[order]
        return np.sort(rows[order[1:][hashes[1:] == hashes[:-1]]])


def _hashable(column: pd.Series) -> np.ndarray:
    return column.to_numpy() if column.dtype == np.float64 else as_text(column).to_numpy(zero_copy_only=False)
