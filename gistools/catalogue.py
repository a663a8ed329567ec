"""Access to the data shipped in `layers/`: catalogues, look-up tables and coefficients."""

from __future__ import annotations

import tomllib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from functools import cache, lru_cache, reduce, wraps
from operator import getitem
from pathlib import Path
from typing import Any, Literal, ParamSpec, TypeVar

import msgspec

_PACKAGE = Path(__file__).parent
# A wheel carries the folder inside the package; a checkout keeps it beside.
FOLDER = _PACKAGE.parent / "layers" if (_PACKAGE.parent / "layers/columns").is_dir() else _PACKAGE / "_layers"
T = TypeVar("T")
P = ParamSpec("P")
Overrides = tuple[tuple[str, str, object], ...]  # file, dotted key, value (a tuple for a list)
_OVERRIDES: ContextVar[Overrides] = ContextVar("overrides", default=())


class Record(msgspec.Struct, frozen=True, forbid_unknown_fields=True):
    """Base of the typed records that `read` returns. A misspelt or missing key is an error."""


@contextmanager
def overridden(overrides: Overrides) -> Iterator[None]:
    """In this block and this thread alone, `load` and `read` give these values in place of the files'."""
    token = _OVERRIDES.set(overrides)
    try:
        yield
    finally:
        _OVERRIDES.reset(token)


def cached(function: Callable[P, T]) -> Callable[P, T]:
    """As `functools.cache`, for what is derived from values that a user's assumptions may override."""

    @lru_cache(maxsize=256)
    def remembered(_overrides: Overrides, *args: Any, **kwargs: Any) -> T:
        return function(*args, **kwargs)

    return wraps(function)(lambda *args, **kwargs: remembered(_OVERRIDES.get(), *args, **kwargs))


@cached
def load(name: str) -> dict[str, Any]:
    """The content of `layers/<name>.toml`. It is shared between callers, who must not change it."""
    content = tomllib.loads((FOLDER / f"{name}.toml").read_text(encoding="utf-8"))
    for file, key, value in _OVERRIDES.get():
        if file == name:
            *tables, last = key.split(".")
            table = reduce(getitem, tables, content)
            table[last] = list(value) if isinstance(value, tuple) else value
    return content


def read(kind: type[T], name: str, table: str | None = None) -> T:
    """`layers/<name>.toml`, or one of its tables, as a `Record`, a dataclass or a container of them."""
    try:
        return msgspec.convert(load(name)[table] if table else load(name), kind)
    except msgspec.ValidationError as error:
        raise ValueError(f"layers/{name}.toml: {error}") from error


def names_in(folder: str) -> list[str]:
    return sorted(file.stem for file in (FOLDER / folder).glob("*.toml"))


class Label(Record, frozen=True, kw_only=True):
    en: str
    context: str = ""  # where the same English has another French elsewhere


class Category(Label, frozen=True):
    value: bool | int | str
    colour: str


class Style(Record, frozen=True):
    """How a layer or a column is drawn; `layers/styles.toml` explains each field."""

    en: str = ""
    breaks: tuple[int | float, ...] = ()
    colours: tuple[str, ...] = ()
    categories: tuple[Category, ...] = ()
    line: str = ""
    width: float = 0
    summed: bool = False


class Palettes(Record, frozen=True):
    """Colours for a column that has no style."""

    sequential: tuple[str, ...]
    diverging: tuple[str, ...]
    qualitative: tuple[str, ...]


class Column(Label, frozen=True):
    type: Literal["float", "integer", "text"]
    unit: str
    meaning: str
    decimals: int | None = None
    style: Style | None = None
    pattern: str = ""  # of a text that models read, in lower case; they read no other

    def __getitem__(self, key: str) -> Any:
        return getattr(self, key)

    def get(self, key: str, default: Any = None) -> Any:
        return default if getattr(self, key, None) is None else getattr(self, key)


class ScoreClass(Record, frozen=True):
    name: str
    start: int  # the lowest score of the class


class UnknownClass(Record, frozen=True):
    name: str
    colour: str


class Setting(Record, frozen=True):
    """What a recipe may write: one of `choices`, or else a positive number such as `example`."""

    choices: tuple[str, ...] = ()
    example: int | float = 1


class Outside(Label, frozen=True):
    """The wording of a source's `outside:` flag."""

    column: str = ""  # the flag is raised where this column is empty; without it, the look-up raises it


class SourceKey(Label, frozen=True):
    """A key of the recipe's [sources]."""

    adds: str  # what `gistools info` says that the store would gain
    outside: Outside | None = None
    settings: dict[str, Setting] = {}  # with any, each entry of the key keeps its own settings


class Family(Label, frozen=True):
    """A family of layers, declared by `layers/families/<name>.toml`; docs/extending.md explains it."""

    version: int
    sources: dict[str, SourceKey]
    exact_position: bool | tuple[str, ...]  # all its columns, none, or those named
    other_sources: tuple[str, ...] = ()
    uses: tuple[str, ...] = ()
    after: tuple[str, ...] = ()
    constants: tuple[str, ...] = ()
    options: dict[str, Setting] = {}
    clipped: bool = False
    exposed_where: str = ""
    flags: dict[str, Label] = {}
    order: int = 100

    @property
    def keys(self) -> tuple[str, ...]:
        return (*self.sources, *self.other_sources)


@cache
def families() -> dict[str, Family]:
    """Every family, each after those that it reads."""
    from graphlib import TopologicalSorter

    found = {name: read(Family, f"families/{name}") for name in names_in("families")}
    graph = TopologicalSorter({name: (*family.uses, *family.after) for name, family in found.items()})
    graph.prepare()
    ordered: dict[str, Family] = {}
    ready: list[str] = []
    while graph.is_active():
        ready = sorted([*ready, *graph.get_ready()], key=lambda name: (found[name].order, name))
        name = ready.pop(0)
        ordered[name] = found[name]
        graph.done(name)
    return ordered


@cache
def source_keys() -> dict[str, SourceKey]:
    return {key: source for family in families().values() for key, source in family.sources.items()}


@cache
def columns() -> dict[str, Column]:
    """Every column that gistools adds to a portfolio, in output order."""
    groups = [read(dict[str, Column], f"columns/{name}") for name in names_in("columns")]
    return {name: column for group in groups for name, column in group.items()}


@cache
def flags() -> dict[str, Label]:
    """The families' flags, then the general ones, of which the last are prefixes."""
    outside = {f"outside:{key}": source.outside for key, source in source_keys().items() if source.outside}
    own = {name: label for family in families().values() for name, label in family.flags.items()}
    return {**outside, **own, **read(dict[str, Label], "flags")}


@cache
def styles() -> dict[str, Style]:
    """By layer or column."""
    listed = {name: read(Style, "styles", name) for name in load("styles") if name != "default"}
    return listed | {name: column.style for name, column in columns().items() if column.style}


def palettes() -> Palettes:
    return read(Palettes, "styles", "default")


@cache
def classes() -> tuple[ScoreClass, ...]:
    """The classes of every score, from the lowest."""
    return tuple(ScoreClass(entry["name"], entry["from"]) for entry in load("classes")["class"])


def unknown_class() -> UnknownClass:
    return read(UnknownClass, "classes", "unknown")
