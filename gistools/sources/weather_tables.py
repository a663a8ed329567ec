"""Weather in long tables, one row for each place and month or day: stations and monthly SIM2."""

from __future__ import annotations

from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import NDArray

from gistools.errors import InputError
from gistools.formats.column_names import find_column, require_column
from gistools.formats.inputs import Table, as_table, label
from gistools.language import tr
from gistools.progress import log
from gistools.sources.months import month_starts, read_months
from gistools.sources.swi import repeated_numbers, to_lambert93

_TOTAL = ("rr", "pretotm", "ptot", "precipitation", "precip", "rain", "pluie", "pr")
_TEMPERATURE = ("tm", "t", "temp", "temperature", "tmean", "tmm")
_PET = ("etp", "pet", "evap")  # in SIM2, EVAP is the actual evaporation, but ETP is there too
_NAME = ("num_poste", "nom_usuel", "station", "code", "place", "name", "nom")
_DATE = ("date", "aaaammjj", "aaaamm", "time", "mois", "month")
_LARGEST_CUBE = 200_000_000
_MISSING_DAYS = 5  # that a monthly mean may lack; a total may lack none


def read_weather_table(source: Table, daily_means: bool) -> xr.Dataset:
    table, file = as_table(source, "weather").reset_index(drop=True), label(source, "weather")
    if table.empty:
        raise InputError(file, tr("the file has a header and no rows"), tr("Export it again."))
    month, day = read_months(_dates(table, file), file)
    place, places = _places(table, file)
    first, count = int(month.min()), int(np.ptp(month)) + 1
    if len(places) * count > _LARGEST_CUBE:
        raise InputError(
            file, tr("nearly every row has a position of its own"), tr("Give a series for each place.")
        )
    slot = place * count + month - first
    daily = len(np.unique(month * 32 + day)) > 2 * len(np.unique(month))
    time = pd.DatetimeIndex(month_starts(first, count))
    days = time.days_in_month.to_numpy()
    series = xr.Dataset(coords={"time": time, **{key: ("place", places[key].to_numpy()) for key in places}})
    for name, values in _variables(table, file).items():
        kept = _once(slot * 32 + (day if daily else 0), values, name, file)
        total, found = (
            np.bincount(slot[kept], weights, len(places) * count).reshape(-1, count)
            for weights in (values[kept], None)
        )
        series[name] = ("place", "time"), monthly(name, total, found, days if daily else np.ones(count))
        if daily_means and not daily and name != "temperature":
            series[name] *= days
    return series


def monthly(name: str, total: NDArray, found: NDArray, expected: NDArray) -> NDArray[np.float64]:
    """A month's total, or its mean for temperature, from the sum and the number of its records."""
    if name != "temperature":
        return np.where(found >= expected, total, np.nan)
    return total / np.where(found >= np.maximum(expected - _MISSING_DAYS, 1), found, np.nan)


def _dates(table: pd.DataFrame, file: Path) -> pd.Series:
    parts = [
        find_column(table.columns, *names)
        for names in (("year", "annee"), ("month", "mois"), ("day", "jour"))
    ]
    if parts[0] and parts[1] and (parts[2] or not find_column(table.columns, "date", "aaaammjj")):
        texts = [
            table[part].astype("str").str.replace(r"\s|[.,]0+$", "", regex=True) for part in parts if part
        ]
        return texts[0].str.cat(texts[1:], sep="-")
    return table[require_column(table.columns, file, *_DATE)]


def _places(table: pd.DataFrame, file: Path) -> tuple[NDArray[np.int64], pd.DataFrame]:
    """Each row's place. Stations of one name are told apart by their positions."""
    name = find_column(table.columns, *_NAME)
    degrees = [
        find_column(table.columns, axis, f"{axis}_dg", long)
        for axis, long in (("lon", "longitude"), ("lat", "latitude"))
    ]
    lambert = [find_column(table.columns, axis) for axis in ("lambx", "lamby")]
    axes = degrees if all(degrees) else lambert if all(lambert) else []
    x, y = [repeated_numbers(table[axis], file).round(6) for axis in axes] or np.full((2, len(table)), np.nan)
    rows = pd.DataFrame(
        {"name": table[name].astype("str").fillna("").str.strip().array if name else "", "x": x, "y": y}
    )
    place = rows.groupby(list(rows), sort=False, dropna=False).ngroup().to_numpy()
    places = rows.iloc[np.unique(place, return_index=True)[1]]
    x, y = places["x"].to_numpy(), places["y"].to_numpy()
    if axes is lambert:
        from pyproj import Transformer

        x, y = to_lambert93(x, y)
        x, y = Transformer.from_crs(2154, 4326, always_xy=True).transform(x.tolist(), y.tolist())
    if (np.abs(y) > 90).any():
        raise InputError(file, tr("a position is not on the Earth"), tr("Give LAT and LON in degrees."))
    return place, pd.DataFrame({"name": places["name"].to_numpy(), "longitude": x, "latitude": y})


def _variables(table: pd.DataFrame, file: Path) -> dict[str, NDArray[np.float64]]:
    def read(*names: str) -> NDArray[np.float64] | None:
        column = find_column(table.columns, *(name + end for name in names for end in ("", "_mens", "_q")))
        values = None if column is None else repeated_numbers(table[column], file)
        return None if values is None else np.where(values <= -99, np.nan, values)

    rain, temperature, snow = read(*_TOTAL), read(*_TEMPERATURE), read("prenei")
    if rain is None and (rain := read("preliq")) is not None and snow is not None:
        rain = rain + snow
    if (low := read("tn")) is not None and (high := read("tx")) is not None:
        middle = (low + high) / 2
        temperature = middle if temperature is None else np.where(np.isnan(temperature), middle, temperature)
    found = {}
    if rain is not None:
        if (rain < -0.11).any():  # -0.1 is Météo-France's trace
            raise InputError(
                file,
                tr("data row {np} has negative rain", np=np.argmax(rain < -0.11) + 1),
                tr("Leave gaps empty."),
            )
        found["precipitation"] = np.maximum(rain, 0)
    if temperature is not None:
        found["temperature"] = np.where(temperature > 150, temperature - 273.15, temperature)
    if (pet := read(*_PET)) is not None:
        found["pet"] = pet
    if not found:
        require_column(table.columns, file, *_TOTAL)
    return found


def _once(record: NDArray[np.int64], values: NDArray, name: str, file: Path) -> NDArray[np.intp]:
    """The rows to use: those with a value, once each, and none of those that contradict each other."""
    known = pd.DataFrame({"record": record, "value": values}).dropna()
    if known["record"].is_unique:
        return known.index.to_numpy()
    known = known.drop_duplicates()
    clash = known["record"].duplicated(keep=False)
    if clash.mean() > 0.5:
        cure = tr("Add a column `station`, or LAT and LON, to tell the places apart.")
        raise InputError(file, tr("most dates have several values of {name}", name=name), cure)
    if clash.any():
        log.warning(
            tr(
                "{name}: {count:,} values of {variable} share a place and date, and are left out.",
                name=file.name,
                count=clash.sum(),
                variable=name,
            )
        )
    return known.index[~clash].to_numpy()
