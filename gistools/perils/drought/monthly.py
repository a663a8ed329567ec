"""Monthly series as place × year × month arrays, and sums over several months."""

from __future__ import annotations

from os import PathLike
from pathlib import Path
from typing import TypeAlias

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import NDArray

from gistools.errors import InputError
from gistools.formats.inputs import label
from gistools.language import tr
from gistools.progress import log

Series: TypeAlias = xr.DataArray | pd.Series | pd.DataFrame | str | Path


def as_monthly(source: Series, variable: str) -> xr.DataArray:
    """An array of numbers with a `time` dimension of dates. From a weather file or table, its `variable`."""
    name, series = label(source, variable), source
    if isinstance(source, pd.Series | pd.DataFrame) and isinstance(source.index, pd.PeriodIndex):
        source = source.to_timestamp()
    if isinstance(source, pd.Series | pd.DataFrame) and isinstance(source.index, pd.DatetimeIndex):
        series = xr.DataArray(source, dims=("time", "place")[: source.ndim])
    elif isinstance(source, str | PathLike | pd.DataFrame):
        from gistools.sources.monthly_weather import read_weather

        series = read_weather(source, needed=variable)[variable]
    cure = tr(
        "Give a DataArray with a `time` dimension of months, a Series indexed by date, or a weather file."
    )
    if not isinstance(series, xr.DataArray) or "time" not in series.dims or not series.size:
        raise InputError(name, tr("this is not a monthly series"), cure)
    if not hasattr(getattr(series["time"], "dt", None), "year") or series["time"].isnull().any():
        raise InputError(name, tr("its `time` does not hold dates"), cure)
    if series.dtype.kind not in "fiu":
        raise InputError(name, tr("its values are not numbers"), tr("Convert them, and leave gaps as NaN."))
    return series


def by_year(series: xr.DataArray) -> tuple[NDArray[np.float64], range]:
    """The values as place × year × month, NaN where a month is absent, and their years."""
    months = _month_numbers(series)
    years = range(int(months.min()) // 12, int(months.max()) // 12 + 1)
    values = series.transpose(..., "time").to_numpy().reshape(-1, len(months))
    whole = np.full((len(values), 12 * len(years)), np.nan)
    whole[:, _positions(months)] = values
    return whole.reshape(len(values), len(years), 12), years


def like(series: xr.DataArray, values: NDArray, name: str, **attributes: str) -> xr.DataArray:
    """The reverse of `by_year`: `values` with the places and months of `series`."""
    ordered = series.transpose(..., "time")
    kept = values.reshape(len(values), -1)[:, _positions(_month_numbers(series))].reshape(ordered.shape)
    return xr.DataArray(kept, ordered.coords, ordered.dims, name, attributes).transpose(*series.dims)


def trailing_total(values: NDArray, months: int) -> NDArray[np.float64]:
    """The sum of each month and the `months - 1` before it; NaN if one is missing."""
    flat = values.reshape(len(values), -1)
    total = flat.astype(np.float64)
    for lag in range(1, min(months, flat.shape[1])):
        total[:, lag:] += flat[:, :-lag]
    total[:, : months - 1] = np.nan
    return total.reshape(values.shape)


def three_month_editions(cube: xr.Dataset) -> list[xr.DataArray]:
    """The three-month mean of SWI in each edition: as published (`swi_3m`), then from plain months (`swi`).

    They are different series, 0.15 to 0.27 apart on average: a month compares only with its own edition.
    """
    # Rounding undoes single precision and the order of the sum, so that equal means stay tied.
    editions = [cube["swi_3m"].astype(float).round(6)] if "swi_3m" in cube else []
    if "swi" in cube:
        mean = trailing_total(by_year(cube["swi"])[0].round(6), 3).round(6) / 3
        editions.append(like(cube["swi"], mean, "swi_3m"))
    if not editions:
        raise InputError(None, tr("the cube has neither `swi` nor `swi_3m`"), tr("Give it one of them."))
    return editions


def three_month_swi(cube: xr.Dataset) -> xr.DataArray:
    """The three-month mean of SWI in one edition: the one with more values."""
    editions = three_month_editions(cube)
    fullest = max(editions, key=lambda edition: int(edition.count()))
    if len(editions) > 1:
        column = "SWI_UNIF_MENS3" if fullest is editions[0] else "SWI_UNIF_MENS"
        log.warning(
            tr(
                "The two editions of SWI are different series: only {column}, the fuller, is used here.",
                column=column,
            )
        )
    return fullest


def _month_numbers(series: xr.DataArray) -> NDArray[np.int64]:
    months = 12 * series["time"].dt.year.to_numpy() + series["time"].dt.month.to_numpy() - 1
    if not len(months) or len(np.unique(months)) < len(months):
        raise InputError(
            None, tr("the series does not have one value a month"), tr("Sum or average it by month.")
        )
    return months


def _positions(months: NDArray[np.int64]) -> NDArray[np.int64] | slice:
    positions = months - months.min() // 12 * 12
    return slice(positions[0], positions[-1] + 1) if (np.diff(months) == 1).all() else positions
