"""The arguments of public functions: tables given as paths or frames, choices, numbers and days."""

from __future__ import annotations

import math
from collections.abc import Collection, Iterable, Iterator, Sequence
from contextlib import contextmanager
from datetime import date, datetime
from numbers import Integral, Real
from os import PathLike
from pathlib import Path
from typing import TypeAlias

import pandas as pd

from gistools.errors import InputError
from gistools.formats.column_names import listed, require_column
from gistools.formats.tables import read_table
from gistools.language import tr

Table: TypeAlias = pd.DataFrame | str | Path
Day = date | str


def label(source: object, argument: str) -> Path:
    """What an error calls an input: its path, or the argument's name if it is not a file."""
    return Path(source) if isinstance(source, str | PathLike) else Path(argument)


def as_table(source: Table, argument: str, required: Sequence[str] = ()) -> pd.DataFrame:
    """A path or a frame, as a frame that has the `required` columns under exactly those names.

    Their case, accents and units may differ in the source. The columns of a text file are text.
    """
    if isinstance(source, str | PathLike):
        table = read_table(Path(source))
    elif isinstance(source, pd.DataFrame):
        table = source
    else:
        cause = tr("a {kind} is not a table", kind=type(source).__name__)
        raise InputError(argument, cause, tr("Give the path of a table, or a DataFrame."))
    name = label(source, argument)
    if table.columns.has_duplicates:
        cause = tr(
            "two columns are named {names}", names=listed(table.columns[table.columns.duplicated()][:1])
        )
        raise InputError(name, cause, tr("Rename or remove one of them."))
    return table.rename(columns={require_column(table.columns, name, wanted): wanted for wanted in required})


def as_list(sources: Table | Sequence[Table], argument: str) -> list[Table]:
    """One input or several, as a list that is not empty."""
    found = list(sources) if isinstance(sources, list | tuple) else [sources]
    if not found:
        raise InputError(argument, tr("the list is empty"), tr("Give at least one table."))
    return found


def as_path(argument: str, value: object) -> Path:
    if not isinstance(value, str | PathLike):
        raise InputError(
            argument,
            tr("a {kind} is not a path", kind=type(value).__name__),
            tr("Give a file or a folder."),
        )
    return Path(value)


def as_paths(argument: str, values: object) -> list[Path]:
    """One path or several."""
    return [as_path(argument, value) for value in _several(values)]


def as_words(argument: str, values: object) -> list[str]:
    """Distinct names or codes, from a list or from text such as "a,b"."""
    items = _several(values)
    if not all(isinstance(item, str | Integral) for item in items):
        raise InputError(
            argument,
            tr("{values!r} is not a list of names", values=values),
            tr("Give text, or a list of texts."),
        )
    return list(dict.fromkeys(filter(None, (w.strip() for item in items for w in str(item).split(",")))))


def _several(values: object) -> list[object]:
    if isinstance(values, Iterable) and not isinstance(values, str | pd.DataFrame):
        return list(values)
    return [] if values is None else [values]


def as_names(argument: str, names: str | Iterable[str]) -> list[str]:
    """One name or several, each kept once."""
    found = list(names) if pd.api.types.is_list_like(names) else [names]
    if not all(isinstance(name, str) for name in found):
        raise InputError(
            argument, tr("{names!r} is not a name or a list of names", names=names), tr("Give text.")
        )
    return list(dict.fromkeys(map(str, found)))


@contextmanager
def about(file: str | Path) -> Iterator[None]:
    """Name the file in the errors of functions that only saw its rows."""
    try:
        yield
    except InputError as error:
        if error.file is not None:
            raise
        raise InputError(file, error.cause, error.cure) from error


def check_choice(argument: str, value: object, choices: Collection[str]) -> None:
    if not isinstance(value, str) or value not in choices:
        raise InputError(
            argument,
            tr("{value!r} is not known", value=value),
            tr("Give one of {names}.", names=listed(choices)),
        )


def check_number(
    argument: str, value: object, low: float = -math.inf, high: float = math.inf, *, whole: bool = False
) -> None:
    """Refuse all but a finite number from `low` to `high`, both included."""
    if isinstance(value, bool) or not isinstance(value, Real) or not math.isfinite(value):
        raise InputError(argument, tr("{value!r} is not a number", value=value), tr("Give a finite number."))
    if whole and not hasattr(value, "__index__"):
        raise InputError(argument, tr("{value!r} is not an integer", value=value), tr("Give a whole number."))
    if float(value) < low:
        raise InputError(
            argument, tr("{value} is too small", value=value), tr("Give {low:g} or more.", low=low)
        )
    if float(value) > high:
        raise InputError(
            argument, tr("{value} is too large", value=value), tr("Give {high:g} or less.", high=high)
        )


def as_day(argument: str, value: Day) -> pd.Timestamp:
    """A date, or its text as 2022-07-31, 31/07/2022 or 20220731."""
    if isinstance(value, date) and value is not pd.NaT:
        return pd.Timestamp(value.year, value.month, value.day)
    for pattern in ("%Y-%m-%d", "%d/%m/%Y", "%Y%m%d"):
        try:
            return pd.Timestamp(datetime.strptime(str(value), pattern))
        except ValueError:
            continue
    raise InputError(argument, tr("{value!r} is not a day", value=value), tr("Write it as 2022-07-31."))
