"""The value of homes from their size, for files that give none for the building."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
import pandas as pd
import pyarrow.compute as pc

from gistools import catalogue
from gistools.formats.column_names import listed, words
from gistools.formats.geometry import Floats
from gistools.formats.numbers import as_text, parse_numbers, to_numbers
from gistools.language import tr
from gistools.portfolio.coordinates import Mask
from gistools.portfolio.names import column_for

COLUMN = "sum_insured_assumed"
_M2_PER_SQUARE_FOOT = 0.09290304
_TELLING = {"living_area": {"habitable", "habitables", "shab"}, "rooms": {"pieces", "pces"}}
_NOT_THE_HOME = {"non", "annexes", "detachees", "jointes", "eau", "valeur", "stock", "prix"}
_AROUND_A_SIZE = r"(?i)^[tf] ?|\s*(m2|m²|sqm|pi[eè]ces?( principales?)?|rooms?|p|bis|\+|et plus|ou plus)\s*$"


class Rule(catalogue.Record, frozen=True):
    building_per_m2: float
    m2_per_room: float
    contents_per_m2: float
    area_m2: tuple[float, float]
    rooms: tuple[float, float]
    tenants: tuple[str, ...]


def _rule() -> Rule:
    return catalogue.read(Rule, "home_value")


class Sizes(NamedTuple):
    area: Floats  # living area in m²; NaN if unknown
    tenant: Mask


@dataclass(frozen=True)
class Homes:
    area: str | None
    rooms: str | None
    tenure: str | None
    earlier: str | None = None  # the estimates of the run that wrote the file
    zero_is_blank: bool = False  # no row has a building value, so 0 is a placeholder
    rule: Rule = field(default_factory=_rule)

    @property
    def columns(self) -> list[str]:
        return [name for name in (self.area, self.rooms) if name]

    def sentence(self) -> str:
        rule = self.rule
        return tr(
            "Homes without a building value are valued from {names}, at EUR {building_per_m2:,.0f} a m² and "
            "{m2_per_room:g} m² a room, plus their contents (EUR {contents_per_m2:,.0f} a m² if not given).",
            names=listed(self.columns, tr(" or ")),
            building_per_m2=rule.building_per_m2,
            m2_per_room=rule.m2_per_room,
            contents_per_m2=rule.contents_per_m2,
        )

    def sizes(self, chunk: pd.DataFrame, decimals: Mapping[str, str]) -> Sizes:
        area, tenant = np.full(len(chunk), np.nan), np.zeros(len(chunk), dtype=bool)
        if self.area:
            in_feet = {"sqft", "ft2", "ft"} & set(words(self.area))
            area = _size(chunk[self.area], decimals) * (_M2_PER_SQUARE_FOOT if in_feet else 1)
            area = _within(area, self.rule.area_m2)
        if self.rooms:
            rooms = _within(_size(chunk[self.rooms], decimals), self.rule.rooms)
            area = np.where(np.isnan(area), rooms * self.rule.m2_per_room, area)
        if self.tenure:
            which, texts = pd.factorize(chunk[self.tenure])
            rents = [not set(words(text)).isdisjoint(self.rule.tenants) for text in texts]
            tenant = np.array([*rents, False])[which]
        return Sizes(area, tenant)

    def earlier_values(self, chunk: pd.DataFrame) -> Floats | None:
        return to_numbers(chunk[self.earlier], strict=False) if self.earlier else None


def find_homes(sample: pd.DataFrame, chosen: Mapping[str, str | None], has_contents: bool) -> Homes | None:
    names = [name for name in sample if isinstance(name, str)]
    area, rooms, tenure = (
        chosen.get(role, _column(role, names)) for role in ("living_area", "rooms", "tenure")
    )
    if "living_area" not in chosen and (rooms or has_contents):  # else a plain "surface" may be a field's
        area = area or column_for("any_area", names)
    return Homes(area, rooms, tenure, COLUMN if COLUMN in names else None) if area or rooms else None


def _column(role: str, names: list[str]) -> str | None:
    """By its whole name, or else by the one word that tells, as in `NB_PIECES_PRINC_DECL`."""
    telling = {name for name in names if _TELLING.get(role, set()) & set(words(name))}
    telling -= {name for name in telling if _NOT_THE_HOME & set(words(name))}
    return column_for(role, names) or (telling.pop() if len(telling) == 1 else None)


def _size(column: pd.Series, decimals: Mapping[str, str]) -> Floats:
    """From `85`, `85 m²`, `4 pièces` or `T3`."""
    decimal = decimals.get(str(column.name), ".")
    numbers = parse_numbers(column, decimal)
    if not numbers.unreadable.any():
        return numbers.values
    text = pc.replace_substring_regex(as_text(column), "(?i)^studio$", "1")
    return parse_numbers(pc.replace_substring_regex(text, _AROUND_A_SIZE, "").to_pandas(), decimal).values


def _within(values: Floats, limits: tuple[float, float]) -> Floats:
    return np.where((values >= limits[0]) & (values <= limits[1]), values, np.nan)
