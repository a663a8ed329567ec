"""What a run assumes beyond the defaults: a user's levels, values and curves, and the record of them."""

from __future__ import annotations

import json
import tomllib
from collections.abc import Iterator, Mapping
from contextlib import AbstractContextManager
from dataclasses import dataclass
from difflib import get_close_matches
from functools import cache, reduce
from numbers import Real
from operator import ge, getitem, gt, le, lt
from os import PathLike
from pathlib import Path
from typing import Any, Literal

import numpy as np
from msgspec.structs import replace

from gistools import catalogue, perils
from gistools.errors import InputError
from gistools.formats.column_names import listed
from gistools.formats.text import open_text
from gistools.language import tr
from gistools.perils.declaration import Basis

COLUMN = "gis_assumptions"
# The options that say how amounts are read. They are recorded too, so that they need not be given again.
READING = ("value", "unit", "roles", "decimal")
Value = float | str | tuple[float, ...]
_ORDERS = {"increasing": lt, "non-decreasing": le, "decreasing": gt, "non-increasing": ge}


class Assumption(catalogue.Record, frozen=True):
    """A value of `layers/` that users may override, as `layers/assumptions/` declares it."""

    file: str
    key: str  # dotted
    meaning: str
    low: float = -np.inf
    high: float = np.inf
    choices: tuple[str, ...] = ()  # for a word
    order: Literal["increasing", "non-decreasing", "decreasing", "non-increasing"] | None = None
    same_length_as: str | None = None  # the other half of a curve; without one, a list keeps its length

    @property
    def default(self) -> Any:
        *tables, last = self.key.split(".")
        return reduce(getitem, tables, catalogue.load(self.file)).get(last)


@cache
def offered() -> dict[str, Assumption]:
    """By the name that users write. The entries of `each-peril.toml` are repeated for every peril."""
    found = {}
    for file in catalogue.names_in("assumptions"):
        for name, entry in catalogue.read(dict[str, Assumption], f"assumptions/{file}").items():
            if file != "each-peril":
                found[name] = entry
                continue
            for peril in perils.declared():
                found[f"{peril}.{name}"] = replace(entry, file=f"{peril}/{entry.file}")
    return dict(sorted(found.items()))


@dataclass(frozen=True)
class Assumptions:
    values: tuple[tuple[str, Value], ...] = ()
    model: str = "default"  # or the name of a built-in model, or "fitted"
    statutory_deductibles: bool = False

    def applied(self) -> AbstractContextManager[None]:
        """In this block, the models read the user's values."""
        known = [(offered()[name], value) for name, value in self.values]
        return catalogue.overridden(tuple((entry.file, entry.key, value) for entry, value in known))

    def basis(self, peril: str) -> Basis:
        with self.applied():
            return perils.declared()[peril].basis(self.model)

    def as_dict(self) -> dict[str, Any]:
        """Only what differs from a plain run."""
        settings = {
            "model": self.model != "default" and self.model,
            "statutory_deductibles": self.statutory_deductibles,
        }
        values = {name: list(value) if isinstance(value, tuple) else value for name, value in self.values}
        return {name: value for name, value in settings.items() if value} | values

    def record(self, reading: Mapping[str, str]) -> str:
        """The text of `gis_assumptions`; empty for a plain run."""
        stated = self.as_dict() | ({"read": reading} if reading else {})
        return json.dumps(stated, separators=(",", ":")) if stated else ""

    @classmethod
    def from_record(cls, text: str, file: Path) -> Assumptions:
        cure = tr("Score the sites again, and leave that column as it is.")
        try:
            stated = dict(json.loads(text or "{}"))
        except (ValueError, TypeError, RecursionError):
            raise InputError(file, tr("the column {column} is damaged", column=COLUMN), cure) from None
        stated.pop("read", None)
        model, statutory = (
            str(stated.pop("model", "default")),
            bool(stated.pop("statutory_deductibles", False)),
        )
        return cls(_checked(stated, file), model, statutory)


def recorded_reading(text: str) -> dict[str, str]:
    """The reading options in a record; none if it is damaged, which `from_record` reports."""
    try:
        stated = dict(json.loads(text)["read"])
    except (ValueError, TypeError, LookupError, RecursionError):
        return {}
    return {name: stated[name] for name in READING if isinstance(stated.get(name), str)}


def read_assumptions(
    source: str | PathLike[str] | Mapping[str, Any] | None,
    model: str | Path | None,
    statutory_deductibles: bool,
) -> Assumptions:
    """`source` is a TOML file, or a dictionary of the same shape."""
    if source is None or isinstance(source, Mapping):
        values = _checked(source or {}, Path("assumptions"))
    elif isinstance(source, str | PathLike):
        values = _checked(_read_toml(Path(source)), Path(source))
    else:
        cause = tr("a {kind} does not hold assumptions", kind=type(source).__name__)
        raise InputError("assumptions", cause, tr("Give the path of a TOML file, or a dictionary."))
    built_in = isinstance(model, str) and any(model in peril.models for peril in perils.declared().values())
    kind = "default" if model is None else str(model) if built_in else "fitted"
    return Assumptions(values, kind, statutory_deductibles)


def _read_toml(path: Path) -> dict[str, Any]:
    cure = tr("Write a line such as level = 1.2 under a peril's name in brackets, with a decimal point.")
    if not path.is_file():
        raise InputError(
            path, tr("there is no such file of assumptions"), tr("Give --assumptions a TOML file.")
        )
    try:
        with open_text(path) as file:
            return tomllib.loads(file.read())
    except (tomllib.TOMLDecodeError, UnicodeError) as error:
        raise InputError(path, tr("this is not valid TOML ({error})", error=error), cure) from None


def _flat(tables: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    for key, value in tables.items():
        yield from (
            _flat(value, f"{prefix}{key}.") if isinstance(value, Mapping) else [(f"{prefix}{key}", value)]
        )


def _checked(tables: Mapping[str, Any], file: Path) -> tuple[tuple[str, Value], ...]:
    values: dict[str, Any] = {}
    for name, value in _flat(tables):
        if name not in offered():
            close = get_close_matches(name, offered(), 3, 0.75)
            cure = (
                tr("Did you mean {names}?", names=listed(close, tr(" or ")))
                if close
                else tr("Choose among {names}.", names=listed(offered(), limit=99))
            )
            raise InputError(file, tr("'{name}' is not an assumption", name=name), cure)
        if name in values:
            raise InputError(file, tr("'{name}' is given twice", name=name), tr("Keep one of them."))
        values[name] = _value(name, value, offered()[name], file)
    for name, entry in offered().items():
        if other := entry.same_length_as:
            own, its = (len(values.get(key, offered()[key].default)) for key in (name, other))
            if own != its:
                cause = tr(
                    "'{name}' has {own} numbers and '{other}' has {its}",
                    name=name,
                    own=own,
                    other=other,
                    its=its,
                )
                raise InputError(file, cause, tr("Give both lists, with as many numbers in each."))
    return tuple(sorted(values.items()))


def _value(name: str, value: object, entry: Assumption, file: Path) -> Value:
    if entry.choices:
        if not isinstance(value, str) or value not in entry.choices:
            raise InputError(
                file,
                tr("'{name}' cannot be {value!r:.60}", name=name, value=value),
                tr("Give {names}.", names=listed(entry.choices, tr(" or "))),
            )
        return value
    is_list = isinstance(entry.default, list)
    if is_list and not (isinstance(value, list | tuple | np.ndarray) and len(value) > 1):
        raise InputError(
            file,
            tr("'{name}' must be a list of numbers", name=name),
            tr("By default it is {default}.", default=entry.default),
        )
    items: list[Any] = list(value) if is_list and isinstance(value, list | tuple | np.ndarray) else [value]
    for item in items:
        is_number = isinstance(item, Real) and not isinstance(item, bool)
        if not (is_number and entry.low <= item <= entry.high and abs(item) < 1e300):
            cure = tr("Give a number from {low:g} to {high:g}.", low=entry.low, high=entry.high)
            raise InputError(file, tr("'{name}' cannot be {item!r:.60}", name=name, item=item), cure)
    numbers = tuple(map(float, items))
    if not is_list:
        return numbers[0]
    paired = entry.same_length_as or any(other.same_length_as == name for other in offered().values())
    if not paired and len(numbers) != len(entry.default):
        raise InputError(
            file,
            tr("'{name}' needs {count} numbers", name=name, count=len(entry.default)),
            tr("By default it is {default}.", default=entry.default),
        )
    if entry.order and not all(map(_ORDERS[entry.order], numbers, numbers[1:])):
        raise InputError(
            file,
            tr("the numbers of '{name}' are out of order", name=name),
            tr("By default it is {default}.", default=entry.default),
        )
    return numbers
