"""Years and lists, as the public drought functions take them."""

from __future__ import annotations

import re
from collections.abc import Iterable, Sequence
from numbers import Integral, Real
from typing import Any

from gistools.errors import InputError
from gistools.language import tr

Years = int | str | Iterable[int]
Span = int | str | range | tuple[int, int]
_FIRST, _LAST = 1800, 2300


def span(value: object, name: str) -> range:
    """Consecutive years from `2022`, `"2018-2023"`, `(2018, 2023)` or a range."""
    ends: Sequence[object] = [value]
    if isinstance(value, str):
        match = re.fullmatch(r"(\d{4})(?:\s*[-–:]\s*(\d{4}))?", value.strip())
        ends = [int(match[1]), int(match[2] or match[1])] if match else []
    elif isinstance(value, range) and value.step == 1:
        ends = [value.start, value.stop - 1]
    elif isinstance(value, tuple | list) and len(value) == 2:
        ends = value
    whole = [int(float(end)) for end in ends if isinstance(end, Real) and float(end).is_integer()]
    if not whole or len(whole) < len(ends) or not _FIRST <= whole[0] <= whole[-1] <= _LAST:
        raise InputError(
            name,
            tr("{value!r} is not a year or a span of years", value=value),
            tr("Write 2022 or 2018-2023."),
        )
    return range(whole[0], whole[-1] + 1)


def period(value: object, name: str) -> tuple[int, int] | None:
    """The first and last years of a span, if one is given."""
    if value is None:
        return None
    years = span(value, name)
    return years[0], years[-1]


def spans(value: object, name: str = "years") -> list[range]:
    """One span or several, each once. Two plain years in a tuple are the ends of one span."""
    if value is None or is_all(value):
        return []
    pair = isinstance(value, tuple) and len(value) == 2 and all(isinstance(end, Integral) for end in value)
    given = [value] if pair or isinstance(value, range) else several(value)
    return list(dict.fromkeys(span(each, name) for each in given))


def year_list(value: object, name: str = "years") -> list[int] | None:
    """The years named, in order; None for all. A list or a tuple names its years one by one."""
    if value is None or is_all(value):
        return None
    years = sorted({year for each in several(value) for year in span(each, name)})
    if not years:
        raise InputError(name, tr("no year is given"), tr("Write 2022 or 2018-2023."))
    return years


def is_all(value: object) -> bool:
    return isinstance(value, str) and value.strip().lower() == "all"


def several(value: object) -> list[Any]:
    """A list, from nothing, one value or a collection. A text, a table or an array of xarray is one value."""
    if value is None:
        return []
    single = isinstance(value, str | bytes | dict) or hasattr(value, "columns") or hasattr(value, "dims")
    return list(value) if isinstance(value, Iterable) and not single else [value]
