"""Sums insured by zone of the standard formula, and by kind of property."""

from __future__ import annotations

from collections.abc import Callable
from functools import cache

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy.spatial import KDTree

from gistools import catalogue
from gistools.areas.levels import CODE_COLUMNS, area_codes
from gistools.formats.column_names import find_columns, words
from gistools.formats.geometry import Floats
from gistools.portfolio.sites import Sites
from gistools.row_labels import RowLabels

ZONES = 95
UNKNOWN, OUTSIDE = 0, ZONES + 1  # the rows of `exposure` around those of the zones
KINDS = ["residential_buildings", "other_property", "motor"]
_CANDIDATES = 4  # a position contradicts a postcode only if none of so many centres has its zone
Zones = NDArray[np.intp]


class Names(catalogue.Record, frozen=True):
    postcode: tuple[str, ...]
    country: tuple[str, ...]
    france: frozenset[str]
    motor: frozenset[str]
    business: frozenset[str]
    home: frozenset[str]
    residential_types: tuple[str, ...]


def exposure(sites: Sites) -> pd.DataFrame:
    """A row for each zone, with sums insured by kind and counts of sites. Chunks add up with `+`."""
    names = catalogue.read(Names, "solvency/portfolio")
    zone, counts = _zones(sites, names)
    flags = RowLabels.parse(sites.table["gis_flags"]) if "gis_flags" in sites.table else RowLabels(len(sites))
    flags.update(sites.flags)
    value = np.where(flags["not_euros"], np.nan, _attribute(sites, "sum_insured"))
    counts |= {"no_value": np.isnan(value), "estimated": flags["assumed:sum_insured"]}
    value = np.nan_to_num(value)
    motor, residential, counts["untyped"] = _kinds(sites, names)
    spared = np.nan_to_num(_attribute(sites, "contents_share")) + np.nan_to_num(_attribute(sites, "bi_share"))
    buildings = value * residential * np.maximum(1 - spared, 0)
    amounts = dict(zip(KINDS, (buildings, value * ~motor - buildings, value * motor), strict=True))
    columns = amounts | {"sites": np.ones(len(sites))} | counts
    return pd.DataFrame({name: np.bincount(zone, column, OUTSIDE + 1) for name, column in columns.items()})


def zones_at(x: Floats, y: Floats) -> Zones:
    """For each Lambert-93 position, the zones of the nearest fitted centres. The first is the likeliest."""
    centres, labels = _centres()
    zones, known = np.zeros((len(x), _CANDIDATES), np.intp), np.isfinite(x) & np.isfinite(y)
    zones[known] = labels[centres.query(np.column_stack([x, y])[known] / 1000, _CANDIDATES)[1]]
    return zones


@cache
def _centres() -> tuple[KDTree, Zones]:
    by_zone = catalogue.read(dict[str, list[tuple[float, float]]], "solvency/zones")
    labels = np.repeat([int(zone) for zone in by_zone], [len(centres) for centres in by_zone.values()])
    return KDTree(np.vstack(list(by_zone.values()))), labels


def _zones(sites: Sites, names: Names) -> tuple[Zones, dict[str, NDArray[np.bool_]]]:
    """The postcode decides; then the commune or department; then the position."""
    table, columns = sites.table, [name for name in sites.table if isinstance(name, str)]
    zone = np.zeros(len(sites), np.intp)
    for name in find_columns(columns, *names.postcode):
        zone = np.where(zone == UNKNOWN, _by_value(table[name], _postcode_zones), zone)
    by_postcode = zone != UNKNOWN
    areas = [("commune", sites.layout.roles.get("commune_code"))]
    areas += [("department", name) for name in find_columns(columns, *CODE_COLUMNS["department"])]
    for level, column in areas:
        if column and (zone == UNKNOWN).any():
            departments = area_codes(table[column], level, "department")
            zone = np.where(zone == UNKNOWN, _by_value(departments, _department_zones), zone)
    near = zones_at(sites.x, sites.y) if sites.layout.has_position else np.zeros_like(zone)[:, None]
    elsewhere = by_postcode & (near[:, 0] != UNKNOWN) & (near != zone[:, None]).all(axis=1)
    zone = np.where(zone == UNKNOWN, near[:, 0], zone)
    for name in find_columns(columns, *names.country)[:1]:
        abroad = _by_value(
            table[name], lambda texts: [" ".join(words(text)) not in {"", *names.france} for text in texts]
        )
        zone = np.where(abroad, OUTSIDE, zone)
    return zone, {"no_postcode": ~by_postcode, "elsewhere": elsewhere}


def _by_value(column: pd.Series, meaning: Callable[[pd.Series], object]) -> Zones:
    """Apply `meaning` to the distinct values, as text. An empty cell gives 0."""
    rows, distinct = pd.factorize(column)
    texts = pd.Series(distinct).astype("str").str.replace(r"[.,]0$", "", regex=True)
    return np.append(np.asarray(meaning(texts), np.intp), 0)[rows]


def _postcode_zones(texts: pd.Series) -> pd.Series:
    """`1000` has lost its zero; `75 008`, `F-75008` and `75008 Paris` are read too."""
    parts = texts.str.extract(r"^[\s'=\"]*(?:[Ff][Rr]?[- ]?)?(\d\d?)[\s\xa0\u202f.,]?\d{3}(?!\d)")
    return _department_zones(parts[0].str.zfill(2))


def _department_zones(codes: pd.Series) -> pd.Series:
    number = pd.to_numeric(codes.replace({"2A": "20", "2B": "20"}), errors="coerce")
    overseas = number.isin([97, 98]) | number.between(971, 989)
    return number.where(number.between(1, ZONES), UNKNOWN).mask(overseas, OUTSIDE)


def _attribute(sites: Sites, name: str) -> Floats:
    if name not in sites.attributes:
        return np.full(len(sites), np.nan)
    return sites.attributes[name].to_numpy(float)


def _kinds(sites: Sites, names: Names) -> tuple[NDArray[np.bool_], ...]:
    """Which sites are vehicles, which are homes, and which are taken for homes for want of a type."""

    def says(roles: tuple[str, ...], known: frozenset[str]) -> NDArray[np.bool_]:
        found = np.zeros(len(sites), bool)
        for column in filter(None, map(sites.layout.roles.get, roles)):
            hits = _by_value(
                sites.table[column], lambda texts: [not known.isdisjoint(words(t)) for t in texts]
            )
            found |= hits > 0
        return found

    types = sites.attributes.get("building_type", pd.Series(index=sites.table.index, dtype="str"))
    typed, both = types.notna().to_numpy(), ("line", "building_type")
    motor = says(("line",), names.motor) | (~typed & says(both, names.motor))
    home = says(both, names.home)
    untyped = ~typed & ~motor & ~home & ~says(both, names.business)
    return motor, ~motor & np.where(typed, types.isin(names.residential_types), home | untyped), untyped
