"""Monthly precipitation and temperature by place, from stations, SIM2, DRIAS or NetCDF, monthly or daily."""

from __future__ import annotations

import re
from collections.abc import Sequence
from os import PathLike
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import NDArray

from gistools import progress
from gistools.errors import InputError
from gistools.formats.inputs import Table, as_list, label
from gistools.formats.text import open_text, require_file
from gistools.language import tr
from gistools.sources.weather_grids import read_daily_grid, read_netcdf
from gistools.sources.weather_tables import read_weather_table

VARIABLES = ("precipitation", "temperature", "pet")
_NOT_TEXT = (".parquet", ".xlsx", ".xls", ".ods", ".zip", ".7z", ".gpkg")
_DAILY_GRID = re.compile(r"\b(prtot|tas)(adjust)?\b|\bpreliq_q\b", re.IGNORECASE)
_PLACE = ["name", "latitude", "longitude"]
_LEAST_MM_A_MONTH = 12  # over years, the driest place in France gets three times this


def read_weather(
    sources: Table | Sequence[Table], *, daily_means: bool = False, needed: str = "precipitation"
) -> xr.Dataset:
    """What the files have of `precipitation` (mm), `temperature` (°C) and `pet` (mm), by place and month.

    Places have `name`, `latitude`, `longitude`, and `x`, `y` in Lambert-93. Several files are joined in
    time and space. `daily_means` says that monthly rows hold millimetres a day.
    """
    given = as_list(sources, "weather")
    files = [label(source, "weather") for source in given]
    parts = []
    for done, source in enumerate(given):
        progress.report(tr("Reading weather"), done, len(files))
        parts.append(_read(source, daily_means))
    progress.report(tr("Reading weather"), len(files), len(files))
    weather = _joined(parts, files)
    if needed != "precipitation":
        if needed not in weather:
            raise InputError(
                files[0], tr("there is no {needed}", needed=needed), tr("Give a column such as TM or ETP.")
            )
        return weather
    if "precipitation" not in weather or weather["precipitation"].isnull().all():
        cure = tr("Give a column such as RR, PRELIQ or prtot, with every day of each month.")
        raise InputError(files[0], tr("no whole month of precipitation was found"), cure)
    if weather.sizes["time"] >= 24 and weather["precipitation"].mean() < _LEAST_MM_A_MONTH:
        cause = tr(
            "the mean precipitation is {mean:.2g}, too low for mm a month",
            mean=float(weather["precipitation"].mean()),
        )
        raise InputError(files[0], cause, tr("If these are means in mm a day, add --daily-means."))
    return weather


def _read(source: Table, daily_means: bool) -> xr.Dataset:
    if not isinstance(source, str | PathLike):
        return read_weather_table(source, daily_means)
    file = require_file(Path(source))
    if file.suffix.lower() in (".nc", ".nc4", ".cdf"):
        return read_netcdf(file, daily_means)
    if file.suffix.lower() not in _NOT_TEXT:
        with open_text(file) as text:
            if _DAILY_GRID.search(text.read(20_000)):
                return read_daily_grid(file)
    return read_weather_table(file, daily_means)


def _joined(parts: list[xr.Dataset], files: list[Path]) -> xr.Dataset:
    listed = pd.concat(pd.DataFrame({key: part[key].to_numpy() for key in _PLACE}) for part in parts)
    number = listed.round(4).groupby(_PLACE, sort=False, dropna=False).ngroup().to_numpy()
    places = listed.iloc[np.unique(number, return_index=True)[1]]
    months = [part["time"].to_numpy().astype("datetime64[M]") for part in parts]
    time = np.arange(min(map(min, months)), max(map(max, months)) + 1)
    names = [name for name in VARIABLES if any(name in part for part in parts)]
    cubes = {name: np.full((len(places), len(time)), np.nan, dtype=np.float32) for name in names}
    rows = np.split(number, np.cumsum([part.sizes["place"] for part in parts]))
    for part, file, row, month in zip(parts, files, rows, months, strict=False):
        where = np.ix_(row, (month - time[0]).astype(int))
        for name in (name for name in names if name in part):
            held, given = cubes[name][where], part[name].to_numpy()
            if (np.abs(held - given) > 0.051).any():
                cure = tr("Give one model and one scenario at a time, with its historical run.")
                raise InputError(
                    file,
                    tr("an earlier file has another {name} for the same place and month", name=name),
                    cure,
                )
            cubes[name][where] = np.where(np.isnan(given), held, given)
    x, y = _lambert93(places["longitude"].to_numpy(float), places["latitude"].to_numpy(float))
    located = {key: places[key].to_numpy(object if key == "name" else float) for key in _PLACE} | {
        "x": x,
        "y": y,
    }
    return xr.Dataset(
        {name: (("place", "time"), cube) for name, cube in cubes.items()},
        {"time": time.astype("datetime64[s]"), **{key: ("place", values) for key, values in located.items()}},
    )


def _lambert93(longitude: NDArray, latitude: NDArray) -> NDArray[np.float64]:
    from pyproj import Transformer

    xy = np.array(
        Transformer.from_crs(4326, 2154, always_xy=True).transform(longitude.tolist(), latitude.tolist())
    )
    return np.where(np.isfinite(xy), xy, np.nan)
