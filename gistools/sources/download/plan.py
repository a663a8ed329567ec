"""From the catalogue and the user's addresses to what must be asked of whom."""

from __future__ import annotations

import re
from collections.abc import Collection, Mapping
from dataclasses import dataclass, replace
from typing import Any

from gistools.errors import InputError
from gistools.language import tr
from gistools.sources.download import geofabrik
from gistools.sources.download.area import Area
from gistools.sources.download.datasets import Dataset, Route, datasets
from gistools.sources.download.job import file_name
from gistools.sources.download.services import SERVICES

WHOLE = "france"  # the only part of a source that is not split
_FILE = re.compile(
    r"\.(zip|7z|tar|tgz|gz|csv|txt|xlsx|parquet|gpkg|geojson|osm|pbf|tiff?|asc)$", re.IGNORECASE
)


@dataclass(frozen=True)
class Plan:
    key: str
    dataset: Dataset
    routes: tuple[Route, ...]  # tried in order
    area: Area
    wanted: bool

    @property
    def parts(self) -> list[str]:
        return self.parts_of(self.routes[0])

    @property
    def is_clipped(self) -> bool:
        return SERVICES[self.routes[0].service].is_clipped

    @property
    def request(self) -> dict[str, Any]:
        """What a part depends on. It is fetched again when this changes."""
        return {"url": self.routes[0].url, "bounds": list(self.area.bounds) if self.is_clipped else None}

    def parts_of(self, route: Route) -> list[str]:
        if split := SERVICES[route.service].parts:
            return split(self.area)
        if "{region}" in route.url:
            return geofabrik.regions(self.area)
        if "{period}" in route.url:
            return [f"RP{years}" for years in self.dataset.return_periods]
        if route.service == "geoplateforme" or "{department}" in route.url:
            departments = self.area.with_neighbours if self.dataset.neighbours else self.area.departments
            return [code for code in departments if code not in self.dataset.not_published]
        return [WHOLE]


def check_request(urls: Mapping[str, str], only: Collection[str], skip: Collection[str]) -> None:
    known = list(datasets())
    for option, keys, more in [("--url", urls, ["place"]), ("--only", only, []), ("--skip", skip, [])]:
        if unknown := [key for key in keys if key not in known + more]:
            raise InputError(
                option,
                tr("no source is called {unknown!r}", unknown=unknown[0]),
                tr("Use {names}.", names=", ".join(known)),
            )
    for key, url in urls.items():
        if not isinstance(url, str) or not re.match(
            r"https?://[^/\[]|https?://\[[\w:]+\]", url, re.IGNORECASE
        ):
            cure = tr(
                "Give an http or https address. For a file on disk, write `{key}` in the recipe.", key=key
            )
            raise InputError("--url", tr("{url!r} is not a web address", url=url), cure)


def make_plans(
    area: Area, urls: Mapping[str, str], only: Collection[str], skip: Collection[str], option: str = ""
) -> list[Plan]:
    """`option` picks the routes that are only taken on request: "overpass" or "place"."""
    plans = []
    for key, dataset in datasets().items():
        routes = [route for route in dataset.routes if route.option == option]
        routes = routes or [route for route in dataset.routes if not route.option]
        if key in urls:
            routes = [_own_route(dataset, routes, urls[key])]
        elif area.is_france:
            routes = [route for route in routes if route.service != "wfs"]
        plans.append(Plan(key, dataset, tuple(routes), area, key not in skip and (not only or key in only)))
    return plans


def _own_route(dataset: Dataset, routes: list[Route], url: str) -> Route:
    """An address that ends in a file's name is that file; any other is a mirror of the usual service."""
    if not _FILE.search(file_name(url)):
        for route in (*routes, *dataset.routes):
            if not _FILE.search(file_name(route.url)):
                return replace(route, url=url)
        cure = tr("Give an address that ends in one, such as .zip, .csv or .gpkg.")
        raise InputError("--url", tr("{url!r} does not end in a file's name", url=url), cure)
    usual = next((route for route in dataset.routes if _FILE.search(file_name(route.url))), None)
    if usual is None or (dataset.own_files and file_name(url) != file_name(usual.url)):
        return Route("file", url)  # another product than ours, so all of its files are taken
    if "{period}" in usual.url and "{period}" not in url:
        cure = tr("Write {period} where the address has RP100 or the like.")
        raise InputError("--url", tr("{url!r} is for one return period", url=url), cure)
    return replace(usual, url=url)
