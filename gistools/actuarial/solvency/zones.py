"""Sums insured by zone of the standard formula, and by kind of property."""

from __future__ import annotations

from collections.abc import Callable
from functools import cache

import numpy as np
import pandas as pd
import rasterio
from numpy.typing import NDArray

from gistools import catalogue
from gistools.areas.levels import CODE_COLUMNS, area_codes
from gistools.formats.column_names import find_columns, words
from gistools.formats.geometry import Floats
from gistools.portfolio.sites import Sites
from gistools.row_labels import RowLabels

ZONES = 95
UNKNOWN, OUTSIDE = 0, ZONES + 1  # the rows of `exposure` around those of the zones
KINDS = ["residential_buildings", "other_property", "motor"]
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
    """The zone of the department around each Lambert-93 position, to 200 m."""
    cells, transform = _map()
    column, row = (x - transform.c) / transform.a, (y - transform.f) / transform.e
    inside = (row >= 0) & (row < cells.shape[0]) & (column >= 0) & (column < cells.shape[1])
    zone = np.zeros(len(x), np.intp)
    zone[inside] = cells[row[inside].astype(int), column[inside].astype(int)]
    return np.where(np.isfinite(x) & (zone == UNKNOWN), OUTSIDE, zone)


@cache
def _map() -> tuple[NDArray[np.uint8], rasterio.Affine]:
    with rasterio.open(catalogue.FOLDER / "solvency/zones.tif") as file:
        return file.read(1), file.transform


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
    placed = zones_at(sites.x, sites.y) if sites.layout.has_position else np.zeros_like(zone)
    elsewhere = by_postcode & (placed != UNKNOWN) & (placed != zone)
    zone = np.where(zone == UNKNOWN, placed, zone)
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
