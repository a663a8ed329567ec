"""The public function that turns weather files or a store's SWI into indices."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path

import xarray as xr

from gistools.errors import InputError
from gistools.formats.atomic import replacing
from gistools.formats.inputs import Table, check_choice, check_number
from gistools.formats.netcdf import write_netcdf
from gistools.formats.outputs import Output
from gistools.language import tr
from gistools.perils.drought import files, index_tables
from gistools.perils.drought.arguments import Span, Years, period, several, year_list
from gistools.perils.drought.monthly import three_month_swi
from gistools.perils.drought.territory import Territory
from gistools.progress import log
from gistools.sources.monthly_weather import read_weather
from gistools.store.families.swi import open_cube
from gistools.store.store import Store, open_store

_OF_SWI = {"sswi", "magnitude"}


def drought_indices(
    weather: Table | Sequence[Table] | None = None,
    store: Store | str | Path | None = None,
    *,
    indices: str | Sequence[str] | None = None,
    scales: int | Sequence[int] = 3,
    reference: Span | None = None,
    years: Years | None = None,
    correlation: bool = False,
    by_commune: bool = False,
    latitude: float | None = None,
    file_pet: bool = False,
    daily_means: bool = False,
    output: Output = None,
) -> xr.Dataset:
    """SPI and SPEI from weather, or the standardised SWI and its magnitude from a store. Negative is dry.

    Parameters
    ----------
    weather : path, DataFrame, or a list of them, optional
        Monthly or daily weather: Météo-France stations, SIM2, DRIAS series or NetCDF. Several are joined,
        such as a historical run and its scenario. For arrays, see `spi` and `spei`.
    store : Store or path, optional
        For SWI and for communes.
    indices : str or list of str, optional
        `spi` and `spei` (the default) from `weather`; `sswi` (the default) or `magnitude` from `store`.
    scales : int or list of int
        The number of months summed.
    reference : str or (int, int), optional
        The years to fit on. By default 1991-2020, or the first 30.
    years : int, str or iterable of int, optional
        The years to keep. By default, all.
    correlation : bool
        Give each place's correlation with the store's SWI instead.
    by_commune : bool
        Interpolate to the centres of the store's communes.
    latitude : float, optional
        For weather that gives none.
    file_pet : bool
        Use the weather's evapotranspiration, not Thornthwaite's.
    daily_means : bool
        Monthly rows hold millimetres a day.
    output : path, optional
        Also write a table, or a `.nc` file to run rules on.

    Returns
    -------
    xarray.Dataset
        A variable such as `spei_3` for each index and scale, by place and month.

    References
    ----------
    McKee, Doesken and Kleist (1993) for SPI; Vicente-Serrano, Beguería and López-Moreno (2010) for SPEI;
    Kermorvant's actuarial thesis for the magnitude.

    Examples
    --------
    >>> spei = gistools.drought_indices("examples/weather.parquet", indices="spei")
    >>> gistools.drought_eligibility("store", "2019", 2050, index=spei)
    """
    sources, names, months = several(weather), several(indices), several(scales) or [3]
    for name in names:
        check_choice("indices", name, ("spi", "spei", "sswi", "magnitude"))
    for scale in months:
        check_number("scales", scale, 1, 120, whole=True)
    if latitude is not None:
        check_number("latitude", latitude, -90, 90)
    _check_choices(set(names), bool(sources), store is not None, correlation, by_commune)
    fitted_on, wanted = period(reference, "reference"), year_list(years)
    opened = None if store is None else open_store(store)
    netcdf = str(output).lower().endswith(".nc")
    files.check_files(opened, sources, [None if netcdf else output], [output if netcdf else None])
    if sources:
        series = read_weather(sources, daily_means=daily_means)
        if latitude is not None:
            series = series.assign_coords(latitude=series["latitude"].fillna(latitude))
        has_pet = file_pet or ("temperature" in series and series["temperature"].notnull().any())
        names = names or (["spi", "spei"] if has_pet else ["spi"])
        result = index_tables.weather_indices(series, names, months, fitted_on, file_pet)
    elif opened:
        result = index_tables.swi_indices(open_cube(opened), "magnitude" in names, months, fitted_on)
    for name in index_tables.index_names(result)[:1]:
        log.info(tr("Reference period: {reference}", reference=result[name].attrs["reference"]))
    if wanted:
        result = _in_years(result, wanted)
    if correlation and opened:
        result = index_tables.correlations(result, three_month_swi(open_cube(opened)))
    if by_commune and opened:
        result = index_tables.at_communes(result, Territory(opened.communes()))
    if output is not None and netcdf:
        with replacing(output) as scratch:
            write_netcdf(result.assign_attrs(crs="EPSG:2154"), scratch)
        log.info(tr("Wrote {names} to {output}", names=", ".join(map(str, result)), output=output))
    elif output is not None:
        files.write(index_tables.as_table(result), output, opened)
    return result


def _check_choices(names: set[str], weather: bool, store: bool, correlation: bool, by_commune: bool) -> None:
    if weather and names & _OF_SWI:
        raise InputError(
            None, tr("sswi and magnitude come from the store's SWI"), tr("Leave out the weather files.")
        )
    if not weather and (names - _OF_SWI or correlation or not store):
        cure = tr("Give weather files for SPI and SPEI, or a store (--layers) for the indices of SWI.")
        raise InputError(None, tr("there is nothing to compute these indices from"), cure)
    if names >= _OF_SWI:
        raise InputError(None, tr("sswi is monthly and magnitude is yearly"), tr("Ask for one at a time."))
    if (correlation or by_commune) and not store:
        raise InputError(
            None, tr("--correlation and --by-commune need a store"), tr("Give one with --layers.")
        )


def _in_years(result: xr.Dataset, years: list[int]) -> xr.Dataset:
    step, year = ("year", result["year"]) if "year" in result.dims else ("time", result["time"].dt.year)
    result = result.isel({step: year.isin(years).to_numpy()})
    if not result.sizes[step]:
        cure = tr("Give years from {low} to {high}.", low=int(year.min()), high=int(year.max()))
        raise InputError("--years", tr("the series has none of these years"), cure)
    return result
