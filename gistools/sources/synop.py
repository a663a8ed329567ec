"""Météo-France's three-hourly SYNOP reports, reduced to one value per station over a period."""

from __future__ import annotations

import re
from pathlib import Path

import numpy as np
import pandas as pd

from gistools.errors import InputError
from gistools.formats.column_names import find_column, listed, normalise, require_column
from gistools.formats.geometry import LAMBERT93, WGS84, transformer
from gistools.formats.numbers import to_dates, to_numbers
from gistools.formats.tables import read_table
from gistools.language import tr
from gistools.progress import log

CREDIT = "Météo-France, SYNOP"
_STATION = ("numer_sta", "geo_id_wmo")
_LATITUDE, _LONGITUDE = ("latitude", "lat"), ("longitude", "lon")
# What can be asked for by name: the published column, a factor, an offset, and the unit that results.
_DERIVED = {
    "gust": ("rafper", 3.6, 0.0, "km/h"),
    "rain": ("rr3", 1.0, 0.0, "mm"),
    "temperature": ("t", 1.0, -273.15, "°C"),
}
_FRENCH = {"rafale": "gust", "rafales": "gust", "pluie": "rain"}
_STATISTICS = {"raf.*|tx.*": "max", "tn.*|tminsol": "min", "rr3": "sum", ".*": "mean"}
# The share of a period's reports that a station needs. A total suffers from every gap.
_COVERAGE = {"sum": 0.9, "max": 0.5, "min": 0.5, "mean": 0.5}


def is_synop(table: pd.DataFrame) -> bool:
    return bool(find_column(table.columns, *_STATION) and find_column(table.columns, "validity_time", "date"))


def synop_reports(
    table: pd.DataFrame, file: Path, value: str, station_list: Path | None = None
) -> pd.DataFrame:
    """Metropolitan reports: `station`, `x`, `y` (Lambert-93), `date` (UTC) and `value`."""
    name, factor, offset, _ = _variable(value)
    column = find_column(table.columns, name)
    if column is None or column == "dd":  # the mean of 350 and 10 degrees is not 180
        cure = tr(
            "Give --value one of {names}, or a column of measurements such as 'ff' or 'pmer'.",
            names=listed(_DERIVED),
        )
        raise InputError(file, tr("'{value}' cannot be interpolated from this file", value=value), cure)
    values = to_numbers(table[column], file=file)
    station = to_numbers(table[require_column(table.columns, file, *_STATION)], file=file)
    date = to_dates(table[require_column(table.columns, file, "validity_time", "date")], file=file)
    if station_list is None and find_column(table.columns, *_LATITUDE):
        places = _places(table, file, station)
    else:
        station_list = station_list or _list_beside(file)
        known = read_table(station_list)
        number = require_column(known.columns, station_list, "ID", *_STATION)
        places = _places(known, station_list, to_numbers(known[number], file=station_list))
    if unlisted := len(set(station[np.isfinite(station)]) - set(places.index)):
        log.warning(
            tr(
                "{name}: {unlisted} station(s) are not in the station list, and are left out.",
                name=file.name,
                unlisted=unlisted,
            )
        )
    places = places[places["latitude"].between(41, 52) & places["longitude"].between(-6, 10)]
    x, y = transformer(WGS84, LAMBERT93).transform(
        places["longitude"].to_numpy(), places["latitude"].to_numpy()
    )
    if name.startswith("rr"):
        values = np.maximum(values, 0)  # -0.1 is a trace
    reports = pd.DataFrame({"station": station, "date": date.to_numpy(), "value": values * factor + offset})
    reports = reports.join(pd.DataFrame({"x": x, "y": y}, places.index), on="station", how="inner")
    return reports.assign(station=reports["station"].map("{:05.0f}".format).astype("str"))


def over_period(reports: pd.DataFrame, value: str) -> pd.DataFrame:
    """`station`, `x`, `y` and `value` over all the reports; stations with too many gaps have none."""
    reports = reports.drop_duplicates(["station", "date"])
    groups = reports.groupby("station")
    complete = groups["value"].count() >= _COVERAGE[statistic(value)] * reports["date"].nunique()
    table = groups[["x", "y"]].first().assign(value=groups["value"].agg(statistic(value)).where(complete))
    return table.reset_index()


def statistic(value: str) -> str:
    return next(kind for pattern, kind in _STATISTICS.items() if re.fullmatch(pattern, _variable(value)[0]))


def unit(value: str) -> str:
    return _variable(value)[3]


def _variable(value: str) -> tuple[str, float, float, str]:
    name = normalise(value)
    return _DERIVED.get(_FRENCH.get(name, name), (name, 1.0, 0.0, ""))


def _list_beside(file: Path) -> Path:
    found = sorted(
        path for path in file.parent.iterdir() if re.search(r"(postes|stations).?synop", path.name, re.I)
    )
    found.sort(key=lambda path: path.suffix.lower() != ".csv")
    if not found:
        cure = tr("Put Météo-France's postesSynop.csv beside it, or name the list with --station-list.")
        raise InputError(file, tr("SYNOP reports do not say where their stations are"), cure)
    return found[0]


def _places(table: pd.DataFrame, file: Path, station: np.ndarray) -> pd.DataFrame:
    columns = {
        aliases[0]: to_numbers(table[require_column(table.columns, file, *aliases)], file=file)
        for aliases in (_LATITUDE, _LONGITUDE)
    }
    return pd.DataFrame(columns).groupby(station).first()
