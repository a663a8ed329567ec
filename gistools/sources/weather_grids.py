"""Gridded weather by month: daily DRIAS and SIM2 series summed, and NetCDF files of either step."""

from __future__ import annotations

import re
from pathlib import Path

import numpy as np
import xarray as xr

from gistools.errors import InputError
from gistools.formats.netcdf import open_netcdf
from gistools.language import tr
from gistools.sources.drias_daily import NAMES, read_daily
from gistools.sources.months import month_starts
from gistools.sources.weather_tables import monthly

_FROM_DAILY = {"rain_mm": "precipitation", "tmean_c": "temperature", "pet_mm": "pet"}
_YEARS_A_READ = 10


def read_daily_grid(file: Path, years: tuple[int, int] | None = None) -> xr.Dataset:
    daily = read_daily(file, years=years)
    if "tmean_c" not in daily and "tmin_c" in daily and "tmax_c" in daily:
        daily["tmean_c"] = (daily["tmin_c"] + daily["tmax_c"]) / 2
    dates = daily["time"].dt
    months, starts = np.unique(12 * dates.year.to_numpy() + dates.month.to_numpy() - 1, return_index=True)
    if len(months) > 1 and len(months) == daily.sizes["time"]:
        raise InputError(
            file,
            tr("these columns are read as daily, but there is one row a month"),
            tr("Name them RR and TM."),
        )
    expected = dates.days_in_month.to_numpy()[starts]
    leap_days = ((dates.month == 2) & (dates.day == 29)).any()
    if not leap_days:  # models without leap years, exported as text
        expected = np.where(expected == 29, 28, expected)
    series = _empty(months, daily["longitude"].to_numpy(), daily["latitude"].to_numpy())
    for daily_name, name in _FROM_DAILY.items():
        if daily_name in daily:
            values = daily[daily_name].to_numpy()
            total = np.add.reduceat(np.nan_to_num(values), starts, dtype=float).T
            found = np.add.reduceat(~np.isnan(values), starts, dtype=np.int16).T
            series[name] = ("place", "time"), monthly(name, total, found, expected)
    return series


def read_netcdf(file: Path, daily_means: bool) -> xr.Dataset:
    try:
        with open_netcdf(file, decode_timedelta=False) as cube:
            if not hasattr(cube.indexes.get("time"), "year"):
                return read_daily_grid(file)
            year = cube["time"].dt.year.to_numpy()
            months = 12 * year + cube["time"].dt.month.to_numpy() - 1
            if len(np.unique(months)) == len(months):
                return _from_months(cube, months, file, daily_means)
    except InputError:
        raise
    except (OSError, RuntimeError, ValueError) as error:
        raise InputError(
            file, tr("this NetCDF file cannot be read ({error})", error=error), tr("Copy it again.")
        ) from error
    # A century of days on the national grid would not fit in memory at once.
    present = np.unique(year)
    spans = [present[start : start + _YEARS_A_READ] for start in range(0, len(present), _YEARS_A_READ)]
    parts = [read_daily_grid(file, (span[0], span[-1])) for span in spans]
    if any(part.sizes["place"] != parts[0].sizes["place"] for part in parts):
        return read_daily_grid(file)
    return xr.concat(parts, "time", coords="minimal", compat="override")


def _from_months(cube: xr.Dataset, months: np.ndarray, file: Path, daily_means: bool) -> xr.Dataset:
    by_key = {re.sub(r"[\W_]|adjust", "", str(name).lower()): name for name in cube.variables}

    def find(*keys: str) -> xr.DataArray | None:
        return next((cube[by_key[key]] for key in keys if key in by_key), None)

    extra = {"rain_mm": ("pretotm", "tp"), "tmean_c": ("temperature", "t", "t2m", "tg"), "pet_mm": ()}
    candidates = {name: find(*NAMES[daily], *extra[daily]) for daily, name in _FROM_DAILY.items()}
    found = {name: variable for name, variable in candidates.items() if variable is not None}
    if not found:
        raise InputError(
            file, tr("the file has neither precipitation nor temperature"), tr("Name them pr and tas.")
        )
    places = xr.zeros_like(next(iter(found.values())).isel(time=0, drop=True), dtype=float)
    axes = (find("lon", "longitude"), find("lat", "latitude"))
    longitude, latitude = ((places + (np.nan if axis is None else axis)).to_numpy().ravel() for axis in axes)
    series = _empty(months, longitude, latitude)
    days = cube["time"].dt.days_in_month.to_numpy()
    for name, variable in found.items():
        values = (
            variable.transpose(*places.dims, "time").to_numpy().reshape(-1, len(months)).astype(np.float32)
        )
        values[(values <= -999) | (values > 1e19)] = np.nan
        if name == "temperature":
            values[values > 150] -= 273.15
        else:
            values *= _to_millimetres(str(variable.attrs.get("units", "")), days, file, daily_means)
        series[name] = ("place", "time"), values
    return series.dropna("place", how="all")


def _to_millimetres(unit: str, days: np.ndarray, file: Path, daily_means: bool) -> np.ndarray:
    plain = re.sub(r"[\s.*^/]|-1$", "", unit.lower().replace("²", "2"))
    match = re.fullmatch(r"(mm|kgm-?2|m|)(s|d|day|jour|mon|month|mois|)", plain)
    if not match:
        raise InputError(
            file, tr("the unit '{unit}' is not understood", unit=unit), tr("Give mm, mm/day or kg/m2/s.")
        )
    per_day = daily_means or match[2] in ("d", "day", "jour")
    steps = 86_400 * days if match[2] == "s" else days if per_day else np.ones(len(days))
    return steps * (1000 if match[1] == "m" else 1)


def _empty(months: np.ndarray, longitude: np.ndarray, latitude: np.ndarray) -> xr.Dataset:
    # Points without a position still need telling apart.
    number = np.arange(1, len(latitude) + 1).astype(str)
    places = {"name": np.where(np.isnan(latitude), number, ""), "longitude": longitude, "latitude": latitude}
    time = month_starts(months.min(), np.ptp(months) + 1)[months - months.min()]
    return xr.Dataset(coords={"time": time, **{key: ("place", values) for key, values in places.items()}})
