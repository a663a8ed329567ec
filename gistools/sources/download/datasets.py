"""The records of `layers/sources.toml`, whose opening comment explains each field."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

from gistools import catalogue


@dataclass(frozen=True)
class Route:
    service: str
    url: str
    members: str = ""
    resources: str = ""
    type_name: str = ""
    option: str = ""
    search_url: str = ""


@dataclass(frozen=True)
class Dataset:
    name: str
    publisher: str
    licence: str
    credit: str
    routes: tuple[Route, ...] = ()
    crs: str | None = None
    neighbours: bool = False
    usable_in_part: bool = False
    not_published: tuple[str, ...] = ()
    in_recipe: bool = True
    return_periods: tuple[int, ...] = ()
    france_gb: tuple[float, float] = (0, 0)
    own_files: str = ""


def datasets() -> dict[str, Dataset]:
    """By recipe key."""
    found = {}
    for key, entry in catalogue.load("sources").items():
        fields: dict[str, Any] = {
            name: tuple(value) if isinstance(value, list) else value for name, value in entry.items()
        }
        fields["routes"] = tuple(Route(**route) for route in entry.get("routes", ()))
        found[key] = Dataset(**fields)
    return found


def place_search_url() -> str:
    return next(route.search_url for route in datasets()["osm"].routes if route.search_url)
