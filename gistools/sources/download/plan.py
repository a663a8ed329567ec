"""From the catalogue and the user's addresses to what must be asked of whom."""

from __future__ import annotations

import re
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass, replace
from typing import Any

from gistools.errors import InputError
from gistools.sources.download import datagouv, geoplateforme, overpass, sandre
from gistools.sources.download.area import Area
from gistools.sources.download.datasets import Dataset, Route, datasets
from gistools.sources.download.job import Job, fetch_file, file_name

SERVICES: dict[str, Callable[[Job], None]] = {
    "file": fetch_file,
    "datagouv": datagouv.fetch_resources,
    "geoplateforme": geoplateforme.fetch_terrain,
    "overpass": overpass.fetch_waterways,
    "wfs": sandre.fetch_reaches,
}
_FILE = re.compile(
    r"\.(zip|7z|tar|tgz|gz|csv|txt|xlsx|parquet|gpkg|geojson|osm|pbf|tiff?|asc)$", re.IGNORECASE
)


@dataclass(frozen=True)
class Plan:
    key: str
    dataset: Dataset
    routes: tuple[Route, ...]  # tried in order; none for a source behind an account
    parts: tuple[str, ...]
    area: Area
    wanted: bool

    @property
    def request(self) -> dict[str, Any]:
        """What a part depends on. It is fetched again when this changes."""
        is_clipped = self.routes[0].service in ("geoplateforme", "wfs")
        return {"url": self.routes[0].url, "bounds": list(self.area.bounds) if is_clipped else None}


def make_plans(
    area: Area, urls: Mapping[str, str], only: Collection[str], skip: Collection[str]
) -> list[Plan]:
    sources = datasets()
    for option, keys in [("--url", urls), ("--only", only), ("--skip", skip)]:
        if unknown := sorted(set(keys) - set(sources)):
            raise InputError(option, f"no source is called {unknown[0]!r}", f"Use {', '.join(sources)}.")
    plans = []
    for key, entry in sources.items():
        routes = entry.routes
        if key in urls:
            routes = (_own_route(key, routes, urls[key]),)
        wanted = key not in skip and (not only or key in only)
        plans.append(Plan(key, entry, routes, _parts(entry, routes, area), area, wanted))
    return plans


def _own_route(key: str, routes: tuple[Route, ...], url: str) -> Route:
    """An address that ends in a file's name is that file; any other is a mirror of the usual service."""
    if not re.match(r"https?://[^/\[]|https?://\[[\w:]+\]", str(url), re.IGNORECASE):
        cure = f"Give an http or https address. For a file on disk, write `{key}` in the recipe."
        raise InputError("--url", f"{url!r} is not a web address", cure)
    if _FILE.search(file_name(url)):
        usual = next(
            (route for route in routes if route.service == "file"),
            routes[0] if routes else Route("file", url),
        )
        return replace(usual, service="file", url=url)
    if not routes or routes[0].service == "file":
        cure = "Give an address that ends in one, such as .zip, .csv or .gpkg."
        raise InputError("--url", f"{url!r} does not end in a file's name", cure)
    return replace(routes[0], url=url)


def _parts(entry: Dataset, routes: tuple[Route, ...], area: Area) -> tuple[str, ...]:
    if not routes:
        return ()
    if routes[0].service == "overpass":
        return tuple(overpass.squares(area))
    if routes[0].service == "geoplateforme" or "{department}" in routes[0].url:
        departments = area.with_neighbours if entry.neighbours else area.departments
        return tuple(code for code in departments if code not in entry.not_published)
    return ("france",)
