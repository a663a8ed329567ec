"""Geocode a portfolio file chunk by chunk, and account for every row."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np
import pandas as pd

from gistools import progress
from gistools.formats.geometry import WGS84, Geometry, transformer
from gistools.formats.numbers import to_numbers
from gistools.formats.sinks import open_sink
from gistools.language import noted, number, tr
from gistools.portfolio.geocode.columns import AddressColumns, read_addresses
from gistools.portfolio.geocode.result import BATCH_ROWS, CONFIDENT, NO_MATCH, Address, Match
from gistools.portfolio.reader import Portfolio
from gistools.portfolio.sites import Sites, read_sites

Geocoder = Callable[[list[Address]], list[Match]]

CHUNK_ROWS = 200_000
_TYPES = dict(zip(Match._fields, (float, float, "str", float, "str", "str"), strict=True))
_OUTCOMES = {
    "kept": noted("already had coordinates"),
    "housenumber": noted("at the house number"),
    "street": noted("in the street"),
    "locality": noted("in the hamlet"),
    "postcode": noted("at the centre of the postcode"),
    "municipality": noted("at the centre of the commune"),
    "none": noted("not found"),
}


@dataclass
class Tally:
    outcomes: Counter[str] = field(default_factory=Counter)
    doubtful: int = 0
    escaped: int = 0
    lost_departments: set[str] = field(default_factory=set)  # of the rows that were not found
    known_departments: set[str] | None = None  # of the BAN files, by the first two digits of their postcodes

    def table(self) -> pd.DataFrame:
        return pd.DataFrame({"outcome": list(_OUTCOMES), "rows": [self.outcomes[name] for name in _OUTCOMES]})

    def text(self) -> str:
        rows = self.outcomes.total()
        lines = [tr("{count:,} rows:", count=rows)]
        lines += [
            f"{number(count, '>10,')} {number(count / rows, '>7.1%')}  {tr(words)}"
            for outcome, words in _OUTCOMES.items()
            if (count := self.outcomes[outcome])
        ]
        if self.doubtful:
            lines.append(
                tr(
                    "{count:,} match(es) score under {confident}: check their geocode_label.",
                    count=self.doubtful,
                    confident=CONFIDENT,
                )
            )
        if self.escaped:
            lines.append(
                tr(
                    "{count:,} cell(s) that a spreadsheet would run as a formula now start with '.",
                    count=self.escaped,
                )
            )
        if self.known_departments and (absent := sorted(self.lost_departments - self.known_departments)):
            lines.append(tr("The BAN files lack some departments. Get them with:"))
            lines.append(f"  gistools fetch --department {' '.join(absent)} --only ban -o DIR")
        return "\n".join(lines)


def geocode_file(
    portfolio: Portfolio,
    columns: AddressColumns,
    geocoder: Geocoder,
    tally: Tally,
    output: Path,
    escape_formulas: bool,
) -> None:
    is_ours, renamed = _is_ours(portfolio), _renamed(portfolio.columns)
    numbers = {
        renamed.get(name, name): kind
        for name, kind in portfolio.layout.numbers.items()
        if not (is_ours and name in Match._fields)
    }
    with open_sink(output, escape_formulas=escape_formulas, rows=portfolio.rows, numbers=numbers) as sink:
        for table, geometry in _geocoded(portfolio, columns, geocoder, tally):
            sink.write(table, geometry)
    tally.escaped = sink.escaped


def geocode_frame(
    portfolio: Portfolio, columns: AddressColumns, geocoder: Geocoder, tally: Tally
) -> pd.DataFrame:
    """A GeoDataFrame if the portfolio has shapes of its own."""
    tables, geometries = zip(*_geocoded(portfolio, columns, geocoder, tally), strict=True)
    table, own = pd.concat(tables), portfolio.layout.geometry
    if own is None:
        return table
    import geopandas as gpd

    table[own.name] = np.concatenate([geometry.shapes() for geometry in geometries])
    return gpd.GeoDataFrame(table, geometry=own.name, crs=geometries[0].crs)


def _geocoded(
    portfolio: Portfolio, columns: AddressColumns, geocoder: Geocoder, tally: Tally
) -> Iterator[tuple[pd.DataFrame, Geometry]]:
    done, is_ours, renamed = 0, _is_ours(portfolio), _renamed(portfolio.columns)
    for chunk in portfolio.chunks(CHUNK_ROWS):
        sites = read_sites(chunk, portfolio.layout)
        found = _given(sites, is_ours)
        missing = found["longitude"].isna().to_numpy()
        addresses = read_addresses(chunk[missing], columns)
        matches = _look_up(addresses, geocoder, done, done + len(chunk), portfolio.rows)
        found = pd.concat([found[~missing], matches]).sort_index()
        _count(tally, addresses, matches, int((~missing).sum()))
        table = (
            sites.table.drop(columns=list(Match._fields)) if is_ours else sites.table.rename(columns=renamed)
        )
        yield pd.concat([table, found], axis=1), _geometry(sites, found, missing)
        done += len(chunk)
    progress.report(tr("Geocoding"), 1, 1)


def _is_ours(portfolio: Portfolio) -> bool:
    return set(Match._fields) <= set(portfolio.columns)


def _renamed(columns: list[str]) -> dict[str, str]:
    """The user's columns that bear one of our names, in any case."""
    renamed: dict[str, str] = {}
    if set(Match._fields) <= set(columns):
        return renamed
    for name in columns:
        if str(name).lower() in Match._fields:
            renamed[name] = f"{name}_input"
            while renamed[name] in columns:
                renamed[name] += "_input"
    return renamed


def _given(sites: Sites, is_ours: bool) -> pd.DataFrame:
    """The positions that the file already has, with what it says of their precision."""
    found = pd.DataFrame(NO_MATCH._asdict(), index=sites.table.index).astype(_TYPES)
    if (geometry := sites.geometry()) is None:
        return found
    position = np.array([geometry.x, geometry.y])
    if geometry.crs != WGS84:
        position = np.array(transformer(geometry.crs, WGS84).transform(geometry.x, geometry.y)).round(8)
    unusable = sites.flags["no_position"] | sites.flags["swapped_xy"] | ~np.isfinite(position).all(axis=0)
    found["longitude"], found["latitude"] = np.where(unusable, np.nan, position)
    if is_ours:
        earlier = {name: sites.table[name].astype("str") for name in Match._fields[2:]}
        return found.assign(
            **earlier | {"geocode_score": to_numbers(sites.table["geocode_score"], strict=False)}
        )
    for flag, precision in [("street", "street"), ("postcode", "postcode"), ("commune", "municipality")]:
        found.loc[sites.flags[f"position:{flag}"], "geocode_precision"] = precision
    return found


def _look_up(addresses: pd.DataFrame, geocoder: Geocoder, start: int, end: int, total: int) -> pd.DataFrame:
    """Each distinct address is looked up once."""
    which = addresses.groupby(list(addresses), sort=False).ngroup().to_numpy()
    first_rows = addresses.drop_duplicates()
    distinct = list(map(Address, *(first_rows[name].tolist() for name in Address._fields)))
    matches: list[Match] = []
    for first in range(0, len(distinct), BATCH_ROWS):
        progress.report(tr("Geocoding"), start + (end - start) * first // len(distinct), total or None)
        matches += geocoder(distinct[first : first + BATCH_ROWS])
    return (
        pd.DataFrame(matches, columns=list(Match._fields))
        .astype(_TYPES)
        .iloc[which]
        .set_axis(addresses.index)
    )


def _count(tally: Tally, addresses: pd.DataFrame, matches: pd.DataFrame, kept: int) -> None:
    precision = matches["geocode_precision"].fillna("none")
    tally.outcomes.update({"kept": kept, **precision.value_counts().to_dict()})
    is_precise = precision.isin(["housenumber", "street", "locality"])
    tally.doubtful += int((is_precise & (matches["geocode_score"] < CONFIDENT)).sum())
    lost = addresses[precision == "none"]
    text = lost["street"] + " " + lost["town"] + " " + lost["postcode"] + " " + lost["commune_code"]
    departments = text.str.extract(r".*\b(0[1-9]|[1-8]\d|9[0-5])\d{3}\b")[0]
    tally.lost_departments.update(departments.dropna().unique())


def _geometry(sites: Sites, found: pd.DataFrame, missing: np.ndarray) -> Geometry:
    """The file's own shapes, with points where it had none; or else points for every row."""
    longitude, latitude = found["longitude"].to_numpy(), found["latitude"].to_numpy()
    own = sites.geometry()
    if own is None or own.derived:
        return Geometry(longitude, latitude, WGS84, derived=True)
    crs = own.crs or WGS84
    x, y = transformer(WGS84, crs).transform(longitude, latitude)
    placed = missing & np.isfinite(longitude)
    others = own.others
    if others is not None:
        import shapely

        others = np.where(placed, shapely.points(x, y), others)
    return replace(own, x=np.where(placed, x, own.x), y=np.where(placed, y, own.y), crs=crs, others=others)
