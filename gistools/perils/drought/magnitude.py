"""The SWI magnitude of Kermorvant's thesis, and the agreement of an index with SWI."""

from __future__ import annotations

import warnings

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike, NDArray

from gistools.perils.drought.monthly import by_year

THRESHOLD = 0.2
_FEWEST_PAIRS = 5


def magnitude(months: ArrayLike, threshold: float = THRESHOLD) -> NDArray[np.float64]:
    """The area, in SWI × months, by which a sine fitted to twelve three-month means dips under `threshold`.

    The twelve values are on the last axis. A year with a gap has no magnitude.
    """
    values = np.asarray(months, dtype=float)
    amplitude = np.abs(values @ np.exp(2j * np.pi * np.arange(12) / 12)) / 6
    depth = threshold - values.mean(axis=-1)
    u = np.clip(depth / np.maximum(amplitude, 1e-12), -1, 1)
    return 12 / np.pi * (depth * np.arccos(-u) + amplitude * np.sqrt(1 - u**2)) + 0.0


def swi_magnitude(three_month_swi: xr.DataArray, threshold: float = THRESHOLD) -> xr.DataArray:
    """`magnitude` for each place and year."""
    values, years = by_year(three_month_swi)
    places = three_month_swi.isel(time=0, drop=True)
    result = magnitude(values, threshold).reshape(*places.shape, len(years))
    return xr.DataArray(
        result, {**places.coords, "year": list(years)}, (*places.dims, "year"), "swi_magnitude"
    )


def correlation_with_swi(index: xr.DataArray, swi: xr.DataArray) -> xr.DataArray:
    """Pearson's correlation on the dry side, by place: the mean over calendar months, since SWI is seasonal.

    Both series are first capped at their own 75th percentile, so that wet years do not count.
    """
    index, swi = xr.align(index, swi.transpose(*index.dims))
    pair = np.stack([by_year(index)[0], by_year(swi)[0]])
    pair[:, np.isnan(pair).any(axis=0)] = np.nan
    count = (~np.isnan(pair[0])).sum(axis=1, keepdims=True)
    position = 0.75 * np.maximum(count - 1, 0)
    ordered = np.sort(pair, axis=2)
    low, high = (
        np.take_along_axis(ordered, end(position).astype(int)[None], 2) for end in (np.floor, np.ceil)
    )
    pair = np.minimum(pair, low + (high - low) * (position % 1))
    with warnings.catch_warnings(action="ignore", category=RuntimeWarning):
        a, b = pair - np.nanmean(pair, axis=2, keepdims=True)
        monthly = np.nansum(a * b, axis=1) / np.sqrt(np.nansum(a * a, axis=1) * np.nansum(b * b, axis=1))
        mean = np.nanmean(np.where(count[:, 0] >= _FEWEST_PAIRS, monthly, np.nan), axis=1)
    places = index.isel(time=0, drop=True)
    return xr.DataArray(mean.reshape(places.shape), places.coords, places.dims, f"{index.name}_correlation")
