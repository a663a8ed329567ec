"""Standardised drought indices of monthly series: SPI, SPEI and standardised SWI.

Each takes an array with a `time` dimension of months and any others, and returns one of the same shape.
A distribution is fitted to each place and calendar month over a fixed reference period. Negative is dry.
"""

from __future__ import annotations

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike, NDArray
from scipy import special

from gistools.errors import InputError
from gistools.formats.inputs import check_number
from gistools.language import tr
from gistools.perils.drought.arguments import Span, period
from gistools.perils.drought.monthly import Series, as_monthly, by_year, like, trailing_total
from gistools.resources import thread_count

Years = tuple[int, int]
Floats = NDArray[np.float64]

FEWEST_YEARS = 15
_NORMAL_PERIOD = (1991, 2020)
_MID_MONTH = np.array([15, 46, 74, 105, 135, 166, 196, 227, 258, 288, 319, 349])
_DAYS = np.array([31, 28, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31])
_BLOCK = 256
_HOTTEST_MONTH = 60  # °C; more is another unit


def reference_years(series: xr.DataArray, reference: Span | None = None) -> Years:
    """The period given; by default 1991-2020 if the series covers it, else its first 30 years."""
    first, last = int(series["time"].dt.year.min()), int(series["time"].dt.year.max())
    covered = first <= _NORMAL_PERIOD[0] and last >= _NORMAL_PERIOD[1]
    start, end = period(reference, "reference") or (_NORMAL_PERIOD if covered else (first, first + 29))
    return max(start, first), min(end, last)


def spi(precipitation: Series, scale: int = 3, reference: Span | None = None) -> xr.DataArray:
    """Standardised precipitation index: a gamma distribution with a mass at zero, by calendar month.

    Parameters
    ----------
    precipitation : xarray.DataArray, pandas object or path
        Monthly totals in mm: an array with a `time` dimension and any others, a Series or DataFrame indexed
        by date, or a weather file as for `drought_indices`.
    scale : int
        The number of months summed.
    reference : str or (int, int), optional
        The years to fit on, at least 15. By default 1991-2020, or the first 30.

    Returns
    -------
    xarray.DataArray
        The index, in the same shape. Negative is dry. Values beyond ±4 are squeezed into ±5.

    References
    ----------
    McKee, Doesken and Kleist (1993), The relationship of drought frequency and duration to time scales.

    Examples
    --------
    >>> gistools.spi("examples/weather.parquet", scale=6, reference=(1991, 2020))
    """
    rain = as_monthly(precipitation, "precipitation")
    return _standardise(rain, scale, reference, _gamma_scores, f"spi_{scale}")


def spei(precipitation: Series, pet: Series, scale: int = 3, reference: Span | None = None) -> xr.DataArray:
    """Standardised precipitation-evapotranspiration index.

    The distribution is the three-parameter log-logistic in Hosking's generalised form, fitted by L-moments.

    Parameters
    ----------
    precipitation, pet : xarray.DataArray, pandas object or path
        Monthly precipitation and potential evapotranspiration in mm, as for `spi`. See `thornthwaite`.
    scale : int
        The number of months summed.
    reference : str or (int, int), optional
        The years to fit on, at least 15. By default 1991-2020, or the first 30.

    Returns
    -------
    xarray.DataArray
        The index, at the places and months that both have. Negative is dry.

    References
    ----------
    Vicente-Serrano, Beguería and López-Moreno (2010), Journal of Climate 23, 1696-1718.

    Examples
    --------
    >>> pet = gistools.thornthwaite("examples/weather.parquet", 47.0)
    >>> gistools.spei("examples/weather.parquet", pet)
    """
    rain = as_monthly(precipitation, "precipitation")
    demand = as_monthly(pet, "pet") if not isinstance(pet, int | float) else xr.full_like(rain, pet, float)
    cause, cure = (
        tr("precipitation and pet do not have the same places and months"),
        tr("Give both on one grid."),
    )
    if not (set(rain.dims) <= set(demand.dims) or set(demand.dims) <= set(rain.dims)):
        raise InputError(None, cause, cure)
    try:
        balance = rain - demand
    except ValueError as error:
        raise InputError(None, cause, cure) from error
    if not balance.size:
        raise InputError(None, cause, cure)
    return _standardise(balance, scale, reference, logistic_scores, f"spei_{scale}")


def standardised(series: xr.DataArray, scale: int = 1, reference: Span | None = None) -> xr.DataArray:
    """Departure of the mean of `scale` months from its usual value, in standard deviations."""
    return _standardise(series, scale, reference, _normal_scores, f"standardised_{series.name}")


def thornthwaite(
    temperature: Series, latitude: xr.DataArray | ArrayLike, reference: Span | None = None
) -> xr.DataArray:
    """Potential evapotranspiration from monthly mean temperatures.

    Parameters
    ----------
    temperature : xarray.DataArray, pandas object or path
        Monthly means in °C, given as for `spi`.
    latitude : float or array
        Degrees north: one for all places, or one for each.
    reference : str or (int, int), optional
        The years that give the heat index, which is fixed so that warming raises the result. By default
        1991-2020, or the first 30.

    Returns
    -------
    xarray.DataArray
        Millimetres a month, in the same shape.

    References
    ----------
    Thornthwaite (1948), An approach toward a rational classification of climate, Geographical Review 38.

    Examples
    --------
    >>> gistools.thornthwaite("examples/weather.parquet", latitude=47.0)
    """
    temperature = as_monthly(temperature, "temperature")
    values, years = by_year(temperature)
    if (values > _HOTTEST_MONTH).any():
        raise InputError(
            "temperature", tr("a monthly mean is {np:.0f}", np=np.nanmax(values)), tr("Give degrees Celsius.")
        )
    first, last = reference_years(temperature, reference)
    if first > last:
        cure = tr("Give years from {first} to {last}.", first=years[0], last=years[-1])
        raise InputError("reference", tr("the series has none of these years"), cure)
    warmth = np.maximum(values, 0)
    usual = np.maximum(_mean(values[:, _rows(years, (first, last))]), 0)
    heat = ((usual / 5) ** 1.514).sum(axis=2, keepdims=True)
    power = 6.75e-7 * heat**3 - 7.71e-5 * heat**2 + 1.792e-2 * heat + 0.49239
    radians = np.radians(_latitudes(temperature.isel(time=0, drop=True), latitude)).reshape(-1, 1, 1)
    declination = 0.4093 * np.sin(2 * np.pi * (_MID_MONTH - 81) / 365)
    daylight = 24 / np.pi * np.arccos(np.clip(-np.tan(radians) * np.tan(declination), -1, 1))
    year = np.array(years)[:, None]
    days = _DAYS + ((year % 4 == 0) & ((year % 100 != 0) | (year % 400 == 0)) & (np.arange(12) == 1))
    pet = 16 * (daylight / 12) * (days / 30) * (10 * warmth / np.where(heat == 0, np.inf, heat)) ** power
    return like(temperature, pet, "pet", units="mm")


def _latitudes(places: xr.DataArray, latitude: xr.DataArray | ArrayLike) -> Floats:
    cause, cure = (
        tr("this is not a latitude for each place"),
        tr("Give degrees from -90 to 90, once or by place."),
    )
    try:
        given = latitude if isinstance(latitude, xr.DataArray) else np.asarray(latitude, dtype=float)
        degrees = (xr.zeros_like(places, dtype=float) + given).to_numpy()
    except (TypeError, ValueError) as error:
        raise InputError("latitude", cause, cure) from error
    if degrees.shape != places.shape or (np.abs(degrees) > 90).any() or np.isnan(degrees).all():
        raise InputError("latitude", cause, cure)
    return degrees


def _rows(years: range, reference: Years) -> slice:
    return slice(reference[0] - years[0], max(reference[1] - years[0] + 1, 0))


def _standardise(
    series: xr.DataArray,
    scale: int,
    reference: Span | None,
    scores: Callable[[Floats, Floats], Floats],
    name: str,
) -> xr.DataArray:
    check_number("scale", scale, 1, whole=True)
    values, years = by_year(series)
    first, last = reference_years(series, reference)
    if last - first + 1 < FEWEST_YEARS:
        raise InputError(
            None,
            tr(
                "the series covers {first}-{last}, with {count} years of reference",
                first=years[0],
                last=years[-1],
                count=max(last - first + 1, 0),
            ),
            tr(
                "An index needs {fewest_years}: give a longer series or another reference period.",
                fewest_years=FEWEST_YEARS,
            ),
        )

    def standardise_block(start: int) -> None:
        totals = trailing_total(values[start : start + _BLOCK], scale)
        sample = totals[:, _rows(years, (first, last))]
        with np.errstate(all="ignore"):
            index = _keep_finite(scores(totals, sample))
        values[start : start + _BLOCK] = np.where(_count(sample) >= FEWEST_YEARS, index, np.nan)

    with ThreadPoolExecutor(thread_count()) as pool:
        list(pool.map(standardise_block, range(0, len(values), _BLOCK)))
    return like(series, values, name, reference=f"{first}-{last}", units="1")


def _keep_finite(index: Floats) -> Floats:
    """Squeeze what lies beyond ±4 into ±5. Unlike clipping, this keeps extreme years in their order."""
    far = np.abs(index) > 4
    index[far] = np.sign(index[far]) * (5 - 1 / (np.abs(index[far]) - 3))
    return index


def _count(sample: Floats) -> NDArray[np.int64]:
    return (~np.isnan(sample)).sum(axis=1, keepdims=True)


def _mean(sample: Floats) -> Floats:
    count = _count(sample)
    return np.nansum(sample, axis=1, keepdims=True) / np.where(count > 0, count, np.nan)


def _normal_scores(values: Floats, sample: Floats) -> Floats:
    mean, count = _mean(sample), _count(sample)
    deviation = np.sqrt(_mean((sample - mean) ** 2) * count / (count - 1))
    return (values - mean) / np.where(deviation > 1e-9, deviation, np.nan)


def _gamma_scores(values: Floats, sample: Floats) -> Floats:
    wet = np.where(sample > 0, sample, np.nan)
    mean = _mean(wet)
    spread = np.log(mean) - _mean(np.log(wet))
    spread[spread < 1e-9] = np.nan
    # Thom's estimate, then Newton steps to the maximum of the likelihood.
    shape = (1 + np.sqrt(1 + 4 * spread / 3)) / (4 * spread)
    for _ in range(2):
        shape -= (np.log(shape) - special.digamma(shape) - spread) / (1 / shape - special.zeta(2, shape))
    dry = 1 - _count(wet) / _count(sample)
    scaled = np.maximum(values, 0) * (shape / mean)
    index = special.ndtri(dry + (1 - dry) * special.gammainc(shape, scaled))
    # Near 1 a probability has no digits left; the upper tail has.
    far = np.nonzero(index > 5)
    fit = (far[0], 0, far[2])
    index[far] = -special.ndtri((1 - dry[fit]) * special.gammaincc(shape[fit], scaled[far]))
    return index


def logistic_scores(values: Floats, sample: Floats) -> Floats:
    """Normal scores of place × year × month `values` under a generalised logistic fitted to `sample`."""
    count = _count(sample)
    ordered = np.nan_to_num(np.sort(sample, axis=1))
    below = np.arange(sample.shape[1])[:, None]
    weights = [np.ones(1), below / (count - 1), below * (below - 1) / ((count - 1) * (count - 2))]
    b0, b1, b2 = ((ordered * weight).sum(axis=1, keepdims=True) / count for weight in weights)
    spread = np.where(2 * b1 - b0 > 1e-9, 2 * b1 - b0, np.nan)
    k = np.clip(-(6 * b2 - 6 * b1 + b0) / spread, -0.95, 0.95)
    k[np.abs(k) < 1e-6] = 1e-6
    width = spread * np.sinc(k)
    centre = b0 - width * (1 / k - np.pi / np.sin(k * np.pi))
    # The distribution is bounded on one side. Beyond ±3 the index goes on linearly, in standard deviations.
    edge = special.logit(special.ndtr(3))
    low, high = (centre - width * np.expm1(-k * side) / k for side in (-edge, edge))
    inside = np.clip(values, low, high)
    index = special.ndtri(special.expit(-np.log1p(-k * (inside - centre) / width) / k))
    return index + (values - inside) / (spread * np.sqrt(np.pi))
