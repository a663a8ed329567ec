"""Checks on the arguments that the functions of the main job share."""

from __future__ import annotations

from collections.abc import Mapping
from os import PathLike
from pathlib import Path

from gistools.errors import InputError
from gistools.language import tr
from gistools.portfolio.options import ReadOptions
from gistools.store.store import Store, open_store


def as_path(value: object, argument: str) -> Path:
    if not isinstance(value, str | PathLike) or value == "":
        raise InputError(
            argument, tr("{value!r:.60} is not a path", value=value), tr("Give the name of a file or folder.")
        )
    return Path(value)


def optional_path(value: object, argument: str) -> Path | None:
    return None if value is None else as_path(value, argument)


def optional_store(store: object) -> Store | None:
    return store if store is None or isinstance(store, Store) else open_store(as_path(store, "store"))


def check_texts(**arguments: object) -> None:
    for argument, value in arguments.items():
        if value is not None and not isinstance(value, str):
            raise InputError(
                argument, tr("{value!r:.60} is not text", value=value), tr("Give a string, or leave it out.")
            )


def check_switches(**arguments: object) -> None:
    for argument, value in arguments.items():
        if not isinstance(value, bool):
            raise InputError(
                argument,
                tr("{value!r:.60} is neither True nor False", value=value),
                tr("Give one of the two."),
            )


def read_options(
    crs: object,
    x: str | None,
    y: str | None,
    value: str | None,
    sheet: str | None,
    encoding: str | None,
    delimiter: str | None,
    decimal: str | None,
    header_row: int | str | None = None,
    unit: str | None = None,
    roles: str | Mapping[str, str | None] | None = None,
) -> ReadOptions:
    """`crs` may also be an EPSG number or a pyproj system, and a frame's columns may be numbered."""
    named = {
        name: given for name, given in {"x": x, "y": y, "value": value}.items() if type(given) is not int
    }
    if isinstance(roles, Mapping):
        roles = ";".join(f"{role}={name or ''}" for role, name in roles.items())
    check_texts(
        **named,
        sheet=sheet,
        encoding=encoding,
        delimiter=delimiter,
        decimal=decimal,
        unit=unit,
        roles=roles,
    )
    row = None if header_row is None else str(header_row)
    return ReadOptions(
        str(crs) if crs else None, x, y, value, sheet, encoding, delimiter, decimal, row, unit, roles
    )
