"""Which column plays which part, going by the names in `layers/portfolio.toml`."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from functools import cache

from gistools.errors import InputError
from gistools.formats.column_names import find_column, find_columns, listed, spellings, words
from gistools.formats.numbers import File
from gistools.language import tr
from gistools.portfolio.vocabulary import vocabulary

_AXIS_WORDS = {
    "longitude": {"longitude", "lon", "lng"},
    "latitude": {"latitude", "lat"},
    "x": {"x"},
    "y": {"y"},
}


def columns_for(role: str, columns: Iterable[str]) -> list[str]:
    return find_columns(columns, *vocabulary().columns[role])


def column_for(role: str, columns: Iterable[str]) -> str | None:
    return next(iter(columns_for(role, columns)), None)


def axis_columns(axis: str, columns: Sequence[str]) -> list[str]:
    """The columns named for an axis; failing that, those with its word in their name (`lat_wgs84`)."""
    others = set().union(*(names for other, names in _AXIS_WORDS.items() if other != axis))
    if axis in ("longitude", "latitude"):
        others -= {"x", "y"}
    named = columns_for(axis, columns)
    return named or [c for c in columns if _AXIS_WORDS[axis] & set(words(c)) and not others & set(words(c))]


def named_by_user(name: str, option: str, columns: Sequence[str], file: File) -> str:
    found = find_column(columns, name)
    if found is None:
        raise InputError(
            file,
            tr("there is no column '{name}'", name=name),
            tr("Give {option} one of {names}.", option=option, names=listed(columns)),
        )
    return found


@cache
def _roles() -> dict[str, str]:
    aliases = vocabulary().columns
    return {spellings(alias)[0]: role for role, names in aliases.items() for alias in names}


def portfolio_fit(names: Sequence[str]) -> int:
    """How much a row looks like a portfolio's header: 2 with a position, 1 with other known names."""
    known = {
        name: _roles()[form]
        for name in names
        if len(name) < 100
        for form in spellings(name)
        if form in _roles()
    }
    roles = set(known.values())
    seen = {word for name in names if len(name) < 40 for word in words(name)}
    roles |= {axis for axis, its_words in _AXIS_WORDS.items() if its_words & seen and len(names) > 1}
    placed = (
        {"longitude", "latitude"} <= roles or {"x", "y"} <= roles or roles & {"wkt", "lat_lon", "lon_lat"}
    )
    return 2 if placed else int(len(known) > 1 or "address" in roles)
