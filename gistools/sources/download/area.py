"""The area to fetch: departments, a margin, and the neighbours that the margin reaches."""

from __future__ import annotations

import math
import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from gistools import catalogue
from gistools.errors import InputError
from gistools.language import tr

Bounds = tuple[int, int, int, int]


@dataclass(frozen=True)
class Area:
    departments: tuple[str, ...]
    margin_m: int
    extent: Bounds | None = None  # of a named place, which is only part of its departments

    @property
    def is_france(self) -> bool:
        return len(self.departments) == len(catalogue.load("department_bounds"))

    @property
    def bounds(self) -> Bounds:
        """West, south, east and north in Lambert-93, margin included."""
        west, south, east, north = zip(*self.rectangles, strict=True)
        return min(west), min(south), max(east), max(north)

    @property
    def with_neighbours(self) -> tuple[str, ...]:
        """The departments asked for, then those that may reach into their margins."""
        rectangles = self.rectangles
        near = [
            code
            for code in catalogue.load("department_bounds")
            if code not in self.departments and any(overlap(_rectangle(code), other) for other in rectangles)
        ]
        return (*self.departments, *near)

    @property
    def is_scattered(self) -> bool:
        """Whether most of the bounds lie between the departments."""
        return _surface(self.bounds) > 3 * sum(map(_surface, self.rectangles))

    @property
    def rectangles(self) -> list[Bounds]:
        """Around the place or each department, margin included."""
        bare, margin = [self.extent] if self.extent else map(_rectangle, self.departments), self.margin_m
        return [
            (west - margin, south - margin, east + margin, north + margin)
            for west, south, east, north in bare
        ]


def all_of_france(margin_km: float) -> Area:
    return parse_area(catalogue.load("department_bounds"), margin_km)


def area_around(bounds: Sequence[float], margin_km: float) -> Area | None:
    """None unless these Lambert-93 bounds lie in mainland France or Corsica."""
    west, south, east, north = bounds
    limits = all_of_france(50).bounds
    if not (limits[0] < west <= east < limits[2] and limits[1] < south <= north < limits[3]):
        return None
    extent = (math.floor(west), math.floor(south), math.ceil(east), math.ceil(north))
    codes = tuple(code for code in catalogue.load("department_bounds") if overlap(_rectangle(code), extent))
    return Area(codes, round(margin_km * 1000), extent) if codes else None


def parse_area(departments: Iterable[str], margin_km: float) -> Area:
    """From codes as people type them: `1`, `095`, `2a`, `95,78`, or `20` for all of Corsica."""
    codes = set()
    for text in re.findall(r"[^\s,;]+", " ".join(departments)):
        code = text.upper().lstrip("0").zfill(2)
        if code == "20":
            codes |= {"2A", "2B"}
        elif code in catalogue.load("department_bounds"):
            codes.add(code)
        else:
            cause = tr("{text!r} is not a department of mainland France or Corsica", text=text)
            raise InputError("--department", cause, tr("Give codes from 01 to 95, 2A or 2B."))
    if not codes:
        raise InputError("--department", tr("no department was given"), tr("Give a code, such as 95."))
    return Area(tuple(sorted(codes)), round(margin_km * 1000))


def overlap(one: Bounds, other: Bounds) -> bool:
    return one[0] < other[2] and other[0] < one[2] and one[1] < other[3] and other[1] < one[3]


def _rectangle(code: str) -> Bounds:
    west, south, east, north = (1000 * km for km in catalogue.load("department_bounds")[code])
    return west, south, east, north


def _surface(bounds: Bounds) -> int:
    return (bounds[2] - bounds[0]) * (bounds[3] - bounds[1])
