"""The dates of monthly and daily series, as a month number that is easy to index by."""

from __future__ import annotations

import re
from pathlib import Path

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from gistools.errors import InputError
from gistools.formats.numbers import to_dates
from gistools.language import tr

# Read by pattern rather than as dates, since climate models have a 30 February.
_PATTERNS = [
    re.compile(r"(?P<year>\d{4})(?P<month>\d\d)(?P<day>\d\d)?(?:[.,]0+)?"),
    re.compile(r"(?P<year>\d{4})[-/](?P<month>\d\d?)(?:[-/](?P<day>\d\d?)(?:[ T].*)?)?"),
    re.compile(r"(?P<month>\d\d?)[-/](?P<year>\d{4})"),
]
_YEARS = range(1800, 2301)


def read_months(dates: pd.Series, file: str | Path) -> tuple[NDArray[np.int64], NDArray[np.int64]]:
    """Each row's month, counted as 12 × year + month - 1, and its day (1 where the date has none)."""
    rows, distinct = pd.factorize(dates.astype("str").fillna(""))
    texts = [text.strip() for text in distinct]
    parts = np.array([_split(text) for text in texts], dtype=np.int64).reshape(-1, 3)
    other = np.flatnonzero(parts[:, 0] < 0)
    written = [i for i in other if re.search(r"\d[-/. ]\w+\.?[-/. ]\d", texts[i])]
    if written:
        read = pd.DatetimeIndex(to_dates(pd.Series([texts[i] for i in written], name=dates.name), file=file))
        parts[written] = np.nan_to_num(np.column_stack([read.year, read.month, read.day]), nan=-1)
    year, month, day = parts.T
    wrong = (
        (year < _YEARS.start) | (year >= _YEARS.stop) | (month < 1) | (month > 12) | (day < 1) | (day > 31)
    )
    if wrong.any():
        first = int(np.argmax(wrong))
        raise InputError(
            file,
            tr(
                "data row {np} has the date '{texts}'",
                np=np.argmax(rows == first) + 1,
                texts=texts[first][:40],
            ),
            tr("Write months as 202207 or 2022-07, and days as 20220731 or 2022-07-31."),
        )
    return (12 * year + month - 1)[rows], day[rows]


def month_starts(first: int, count: int) -> NDArray[np.datetime64]:
    """The first days of `count` months from the month number `first`."""
    return (np.arange(first, first + count) - 12 * 1970).astype("datetime64[M]").astype("datetime64[s]")


def _split(text: str) -> tuple[int, int, int]:
    for pattern in _PATTERNS:
        if match := pattern.fullmatch(text) or pattern.fullmatch(re.sub(r"\s", "", text)):
            found = match.groupdict()
            return int(found["year"]), int(found["month"]), int(found.get("day") or 1)
    return -1, -1, -1
