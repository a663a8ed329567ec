"""Geofabrik's extracts of OpenStreetMap, which follow the French regions of before 2016."""

from __future__ import annotations

from gistools import catalogue
from gistools.sources.download.area import Area


def regions(area: Area) -> list[str]:
    """Those that hold the area and its margin."""
    departments = set(area.with_neighbours)
    listed = catalogue.load("geofabrik_regions")
    return [region for region, codes in listed.items() if departments.intersection(codes.split())]
