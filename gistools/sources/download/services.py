"""The kinds of service that `layers/sources.toml` may name."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

from gistools.sources.download import datagouv, eea, geoplateforme, georisques, jrc, overpass, place, sandre
from gistools.sources.download.area import Area
from gistools.sources.download.job import Job, check_file_address, fetch_file


@dataclass(frozen=True)
class Service:
    fetch: Callable[[Job], None]
    check: Callable[[Job], object]  # a small request, which raises DownloadError if the address is of no use
    is_clipped: bool = False  # what it gives depends on the area's bounds
    parts: Callable[[Area], list[str]] | None = None  # otherwise, the address says how the source is split


SERVICES = {
    "file": Service(fetch_file, check_file_address),
    "datagouv": Service(datagouv.fetch_resources, datagouv.check),
    "geoplateforme": Service(geoplateforme.fetch_terrain, geoplateforme.check, is_clipped=True),
    "wfs": Service(sandre.fetch_reaches, sandre.check, is_clipped=True),
    "overpass": Service(overpass.fetch_waterways, overpass.check, parts=overpass.squares),
    "osmnx": Service(place.fetch_waterways, overpass.check, is_clipped=True, parts=lambda area: ["place"]),
    "arcgis": Service(eea.fetch_square, eea.check, parts=eea.squares),
    "tri": Service(georisques.fetch_maps, georisques.check),
    "window": Service(jrc.fetch_window, check_file_address, is_clipped=True),
}
