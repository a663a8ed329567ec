"""One column of amounts, in the unit that its header or its cells give."""

from __future__ import annotations

import re
from typing import NamedTuple

import numpy as np
import pandas as pd

from gistools.formats.geometry import Floats
from gistools.formats.numbers import as_text, is_numeric, matches, parse_numbers
from gistools.formats.units import Unit, is_unit, unit_of
from gistools.portfolio.coordinates import Mask

_NOTHING = r"(?i)^(|-+|–|—|null|none|nan|\\N)$"
_WITH_UNIT = re.compile(r"([^\d#(-]*)(\d(?:[\d\s.,'’]*\d)?)(\D*)")


class Cells(NamedTuple):
    values: Floats  # NaN where blank, unstated or unreadable
    unreadable: Mask
    unstated: Mask  # "n/a" or "inconnu": unlike a blank or a dash, it does not say that there is nothing
    foreign: Mask


def read_amount(column: pd.Series, decimal: str | None, unit: Unit | None = None) -> Cells:
    """`unit` replaces the header's. A cell that has a scale of its own, as `250 k€`, is not scaled twice."""
    unit = unit_of(str(column.name)) if unit is None else unit
    numbers, scale = parse_numbers(column, decimal), unit.scale or 1
    values, unreadable = numbers.values * scale if scale != 1 else numbers.values, numbers.unreadable
    unstated, foreign = np.zeros(len(column), dtype=bool), np.full(len(column), unit.foreign)
    if is_numeric(column):
        return Cells(values, unreadable, unstated, foreign)
    if scale != 1:
        text = as_text(column)
        values = np.where(matches(text, "[kKmM]"), numbers.values, values)
        # Under a header in thousands, "250 €" could be either.
        torn = matches(text, "(?i)€|eur") & ~matches(text, "[kKmM]")
        values, unreadable = np.where(torn, np.nan, values), unreadable | torn
    if (empty := np.isnan(values) & ~unreadable).any():
        text, unreadable = as_text(column[empty]).fill_null(""), unreadable.copy()
        unstated[empty], unreadable[empty] = ~matches(text, _NOTHING), matches(text, "^#")  # as #N/A
    if (rows := numbers.unreadable).any():
        values, unreadable = values.copy(), unreadable.copy()
        values[rows], own_currency = _with_own_unit(column[rows], decimal, unit)
        foreign[rows] |= own_currency
        unreadable[rows] = np.isnan(values[rows])
    return Cells(values, unreadable, unstated, foreign)


def _with_own_unit(cells: pd.Series, decimal: str | None, header: Unit) -> tuple[Floats, Mask]:
    """Such as `$250,000.50` or `1,5 million`. Each distinct text is read once."""
    which, texts = pd.factorize(cells.astype("str"))
    split = [_WITH_UNIT.fullmatch(text[:80]) for text in texts]
    words = [f"{found[1]} {found[3]}" if found else "" for found in split]
    known = np.array([is_unit(text) for text in words], dtype=bool)
    scales = [unit_of(text).scale or (np.nan if header.scale else 1) for text in words]
    digits = parse_numbers(pd.Series([found[2] if found else "" for found in split], dtype="str"), decimal)
    foreign = known & [unit_of(text).foreign for text in words]
    return np.where(known, digits.values * scales, np.nan)[which], foreign[which]
