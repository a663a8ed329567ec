"""Daily climate series (DRIAS projections, SAFRAN observations) from text or NetCDF, in mm and °C."""

from __future__ import annotations

import re
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import NDArray
from pyproj import Transformer

from gistools.errors import InputError
from gistools.formats.netcdf import open_netcdf
from gistools.formats.numbers import to_dates
from gistools.formats.text import open_text, require_file
from gistools.language import tr
from gistools.sources.drias import LATITUDE, LONGITUDE
from gistools.sources.drias_text import AGAIN, NETCDF, OTHER_TABLES, Export, key, read_export

NAMES = {
    "rain_mm": ("prtot", "pr", "rr", "rainmm", "rain", "precipitation", "precipitations", "precip", "pluie"),
    "tmin_c": ("tasmin", "tn", "tminc", "tmin", "tinfhq", "tinfh"),
    "tmax_c": ("tasmax", "tx", "tmaxc", "tmax", "tsuphq", "tsuph"),
    "tmean_c": ("tas", "tm", "tmeanc", "tmean", "tq"),
    "pet_mm": ("evspsblpot", "etp", "petmm", "pet", "etpq"),
}
_ALIASES = {
    name: [alias + end for alias in aliases for end in ("adjust", "")] for name, aliases in NAMES.items()
}
_LIQUID, _SOLID = ("preliqq", "preliq"), ("preneiq", "prenei")  # SAFRAN keeps rain and snow apart
_DATE = ("date", "time", "aaaammjj", "jour", "day")
_WANTED = {"lambx", "lamby"}.union(*_ALIASES.values(), _LIQUID, _SOLID, _DATE, LATITUDE, LONGITUDE)
_LARGEST_FLUX = 0.02  # kg/m²/s, that is 1,728 mm a day: no real series in millimetres stays under it
_VALUES_A_READ = 5_000_000
_PATHWAY = re.compile(r"historical|historique|rcp[ _]?(\d)[._]?(\d)|ssp\d{3}", re.IGNORECASE)
Years = tuple[int, int] | None


def read_daily(
    path: str | Path, variables: Collection[str] = tuple(NAMES), years: Years = None
) -> xr.Dataset:
    """Those of `variables` (keys of `NAMES`) that the file has, by `time` and `point`, within `years`.

    Points have `latitude` and `longitude`, NaN if the file gives none. Gaps are NaN or absent days.
    The attributes `model` and `scenario` are those of `run_of`.
    """
    path = Path(path)
    series = (_read_netcdf if path.suffix.lower() in NETCDF else _read_text)(path, variables, years)
    if not series.data_vars:
        expected = ", ".join(NAMES[name][0] for name in variables)
        raise InputError(
            path,
            tr("the file has no daily variable among {expected}", expected=expected),
            tr("Export one of them."),
        )
    for name, variable in series.data_vars.items():
        convert = _to_millimetres if str(name).endswith("_mm") else _to_celsius
        convert(variable.data, variable.attrs.get("units", ""), path)
        variable.attrs = {"units": "mm/d" if convert is _to_millimetres else "degC"}
    if "rain_mm" in series:
        rain = series["rain_mm"].data
        if (rain < -0.1).any():
            raise InputError(path, tr("the series has negative rain"), tr("Leave missing days empty."))
        np.maximum(rain, 0, out=rain)
    model, scenario = run_of(path)
    return series.assign_attrs(model=model, scenario=scenario)


def run_of(path: Path) -> tuple[str, str]:
    """The model and the scenario (`historical`, `RCP4.5`...) of a series; both empty for observations."""
    found = _PATHWAY.search(path.name) or _PATHWAY.search(_description(path))
    if not found:
        return "", ""
    scenario = f"RCP{found[1]}.{found[2]}" if found[1] else found[0].upper()
    stem = re.sub(r"(\.(gz|csv|txt|tsv|nc4?|parquet|xlsx))+$", "", path.name, flags=re.IGNORECASE)
    # The model is what remains of the name without point, variables, pathway, dates and order number.
    model = re.sub(r"^\w*?_France_|\d{4,8}[-_]\d{4,8}|\d{9,}", "", _PATHWAY.sub("", stem))
    return re.sub(r"[-_ ]{2,}", "_", model).strip("-_ "), "historical" if scenario[0] == "H" else scenario


def _description(path: Path) -> str:
    if path.suffix.lower() in NETCDF:
        with _opened(path) as file:
            return " ".join(str(value) for name, value in file.attrs.items() if "experiment" in str(name))
    if path.suffix.lower() in OTHER_TABLES:
        return ""
    with open_text(path) as text:
        return " ".join(line for line in text.read(20_000).splitlines() if line.startswith("#"))


def _to_millimetres(values: NDArray[np.float32], unit: str, path: Path) -> None:
    plain = re.sub(r"[\s.*^]", "", unit.lower().replace("²", "2"))
    if re.fullmatch(r"(mm|kg(/m2|m-2))(/s|s-1)", plain):
        if (values > _LARGEST_FLUX).any():
            raise InputError(
                path,
                tr("the values are too large for their unit, {unit}", unit=unit),
                tr("Correct the unit."),
            )
        values *= 86_400
    elif re.fullmatch(r"m(/d(ay)?|d(ay)?-1)?", plain):
        values *= 1000
    elif not plain:
        values *= 1 if (values > _LARGEST_FLUX).any() else 86_400
    elif not re.fullmatch(r"(mm|kg(/m2|m-2))(/?(d|day|j|jour)(-1)?)?", plain):
        raise InputError(
            path, tr("the unit '{unit}' is not understood", unit=unit), tr("Give mm a day or kg/m2/s.")
        )


def _to_celsius(values: NDArray[np.float32], unit: str, path: Path) -> None:
    if key(unit) in ("f", "degf", "fahrenheit"):
        raise InputError(
            path, tr("the unit '{unit}' is not understood", unit=unit), tr("Give kelvins or degrees Celsius.")
        )
    if (values > 150).any():
        values -= 273.15


def _read_text(path: Path, variables: Collection[str], years: Years) -> xr.Dataset:
    export = read_export(path, _WANTED.__contains__)
    date = export.column(*_DATE)
    if date is None:
        raise InputError(
            path, tr("the file has no date column"), tr("Give a daily series, with a column named Date.")
        )
    if export.cut or export.records.empty:
        raise InputError(path, tr("the export is cut off: the last record stops part-way"), tr(AGAIN))
    dates = pd.DatetimeIndex(to_dates(export.records[date], file=path)).normalize()
    if dates.hasnans:
        raise InputError(
            path, tr("some records have no date"), tr("Give each record its date, or remove it.")
        )
    longitude, latitude = _positions(export)
    point, _ = pd.factorize(np.nan_to_num(longitude) + 1j * np.nan_to_num(latitude))
    _, firsts = np.unique(point, return_index=True)
    day, days = pd.factorize(dates, sort=True)
    if (repeated := pd.Series(day * len(firsts) + point).duplicated()).any():
        cause = tr("a point has several records for {dates:%Y-%m-%d}", dates=dates[repeated.argmax()])
        raise InputError(path, cause, tr("Give one record a day and point, and one model run a file."))
    if len(days) * len(firsts) > 20 * len(dates) + 10_000:
        raise InputError(
            path, tr("most points lack most days"), tr("Give a full daily series for each point.")
        )
    columns = {}
    for name in variables:
        if column := export.column(*_ALIASES[name]):
            columns[name] = export.numbers(column), export.units.get(column, "")
        elif name == "rain_mm" and (liquid := export.column(*_LIQUID)):
            solid = export.column(*_SOLID)
            columns[name] = export.numbers(liquid) + (export.numbers(solid) if solid else 0), "mm"
    series = _empty(days, longitude[firsts], latitude[firsts])
    for name, (values, unit) in columns.items():
        grid = np.full((len(days), len(firsts)), np.nan, dtype=np.float32)
        grid[day, point] = values
        series[name] = ("time", "point"), grid, {"units": unit}
    return series.isel(time=_within(days.year, years))


def _positions(export: Export) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
    latitude, longitude = export.column(*LATITUDE), export.column(*LONGITUDE)
    if latitude and longitude:
        return export.numbers(longitude), export.numbers(latitude)
    if "lambx" in export.records and "lamby" in export.records:
        x, y = export.numbers("lambx"), export.numbers("lamby")
        metres = 1 if (y > 100_000).any() else 100  # SAFRAN counts in hectometres
        return _from_lambert2(x * metres, y * metres)
    nowhere = np.full(len(export.records), np.nan)
    return nowhere, nowhere


def _from_lambert2(x: NDArray, y: NDArray) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
    place, places = pd.factorize(np.nan_to_num(x) + 1j * np.nan_to_num(y))
    to_degrees = Transformer.from_crs(27572, 4326, always_xy=True)
    longitude, latitude = to_degrees.transform(places.real.tolist(), places.imag.tolist())
    return np.array(longitude)[place], np.array(latitude)[place]


def _empty(time: object, longitude: NDArray, latitude: NDArray) -> xr.Dataset:
    return xr.Dataset(
        coords={"time": time, "longitude": ("point", longitude), "latitude": ("point", latitude)}
    )


def _within(year: pd.Index, years: Years) -> slice:
    return slice(None) if years is None else slice(*np.searchsorted(year, [years[0], years[1] + 1]))


def _read_netcdf(path: Path, variables: Collection[str], years: Years) -> xr.Dataset:
    with _opened(path) as file:
        return _from_cube(file, path, variables, years)


@contextmanager
def _opened(path: Path) -> Iterator[xr.Dataset]:
    try:
        with open_netcdf(require_file(path), decode_timedelta=False, cache=False) as file:
            yield file
    except InputError:
        raise
    except (OSError, RuntimeError, ValueError) as error:
        raise InputError(
            path,
            tr("this NetCDF file cannot be read ({error})", error=error),
            tr("Download or copy it again."),
        ) from error


def _from_cube(file: xr.Dataset, path: Path, variables: Collection[str], years: Years) -> xr.Dataset:
    by_key = {key(str(name)): name for name in file.variables}
    time = next((by_key[name] for name in _DATE if name in by_key), None)
    if time not in file.indexes or not hasattr(file.indexes[time], "year"):
        raise InputError(path, tr("the file has no time axis with dates"), tr("Give a daily series."))
    if not file.indexes[time].is_monotonic_increasing:
        file = file.sortby(time)
    if not file.indexes[time].floor("D").is_unique:
        raise InputError(path, tr("the file has several values a day"), tr("Give daily totals."))
    file = file.isel({time: _within(file.indexes[time].year, years)})
    found = {
        name: by_key[alias] for name in variables for alias in reversed(_ALIASES[name]) if alias in by_key
    }
    if not found:
        return xr.Dataset()
    first = file[next(iter(found.values()))]
    space = [dim for dim in first.dims if dim != time]
    frame = xr.DataArray(np.zeros([first.sizes[dim] for dim in space]), dims=space)

    def spread(*keys: str) -> NDArray[np.float64] | None:
        name = next((by_key[each] for each in keys if each in by_key), None)
        return None if name is None else (frame + file[name].variable).transpose(*space).to_numpy().ravel()

    longitude, latitude = spread(*LONGITUDE), spread(*LATITUDE)
    if longitude is None or latitude is None:
        x, y = spread("x"), spread("y")
        on_safran = x is not None and y is not None and 1.6e6 < y.min() <= y.max() < 2.7e6
        longitude, latitude = _from_lambert2(x, y) if on_safran else np.full((2, frame.size), np.nan)  # type: ignore[arg-type]
    days = first.sizes[time]
    step = max(1, _VALUES_A_READ // frame.size)

    def slab(variable: xr.DataArray, start: int) -> NDArray[np.float32]:
        part = variable.isel({time: slice(start, start + step)}).load().transpose(time, *space)
        return part.to_numpy().reshape(-1, frame.size).astype(np.float32)

    # Over half of the national grid is sea or abroad: those points are never held in memory.
    used = np.zeros(frame.size, dtype=bool)
    for start in range(0, days, step):
        used |= np.isfinite(slab(first, start)).any(axis=0)
    series = _empty(file.indexes[time].floor("D").rename("time"), longitude[used], latitude[used])
    for name, variable in found.items():
        values = np.empty((days, used.sum()), dtype=np.float32)
        for start in range(0, days, step):
            block = slab(file[variable], start)[:, used]
            values[start : start + step] = np.where((block > -999) & (block < 1e19), block, np.nan)
        series[name] = ("time", "point"), values, {"units": str(file[variable].attrs.get("units", ""))}
    return series
