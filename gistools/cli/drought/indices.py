from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING

import click

from gistools.cli.drought import _options

if TYPE_CHECKING:
    import xarray as xr

    from gistools.store.store import Store

_OF_SWI = {"sswi", "magnitude"}


@click.command("indices")
@click.argument("files", type=_options.PATH, nargs=-1)
@click.option("--layers", type=_options.PATH, metavar="STORE", help="For SWI and for communes.")
@click.option(
    "--index",
    "names",
    type=click.Choice(["spi", "spei", "sswi", "magnitude"], case_sensitive=False),
    multiple=True,
    help="spi, spei from FILES; sswi or magnitude from the store.  [default: spi and spei, or sswi]",
)
@click.option(
    "--scale", "scales", type=click.IntRange(1, 120), multiple=True, help="Months; repeatable.  [default: 3]"
)
@click.option(
    "--reference", type=_options.Years(), help="The years to fit on.  [default: 1991-2020, or the first 30]"
)
@click.option("--years", type=_options.Years(), help="The years to write.  [default: all]")
@click.option(
    "--correlation", is_flag=True, help="Write each place's correlation with the store's SWI instead."
)
@click.option("--by-commune", is_flag=True, help="Interpolate to the centres of the store's communes.")
@click.option("--latitude", type=_options.Number(-90, 90), help="For files that give none.")
@click.option("--file-pet", is_flag=True, help="Use the files' evapotranspiration, not Thornthwaite's.")
@click.option("--daily-means", is_flag=True, help="Monthly rows hold millimetres a day.")
@click.option("-o", "--output", type=_options.PATH, required=True, help="A table, or .nc to run rules on.")
def command(
    files: tuple[Path, ...],
    layers: Path | None,
    names: tuple[str, ...],
    scales: tuple[int, ...],
    reference: range | None,
    years: range | None,
    correlation: bool,
    by_commune: bool,
    latitude: float | None,
    file_pet: bool,
    daily_means: bool,
    output: Path,
) -> None:
    """SPI, SPEI, standardised SWI and SWI magnitude.

    FILES hold monthly or daily weather: Météo-France stations, SIM2, DRIAS series or NetCDF. Several are
    joined, such as a historical run and its scenario.
    """
    _check_choices(set(names), bool(files), layers, correlation, by_commune)
    from gistools.cli.drought._inputs import check_outputs
    from gistools.formats.atomic import refuse_overwrite
    from gistools.perils.drought import index_tables
    from gistools.perils.drought.monthly import three_month_swi
    from gistools.perils.drought.territory import Territory
    from gistools.sources.monthly_weather import read_weather
    from gistools.store.families.swi import open_cube
    from gistools.store.store import open_store

    store = open_store(layers) if layers else None
    refuse_overwrite(output, *files, *(map(store.file, store.layers) if store else ()))
    check_outputs(store, [None if output.suffix.lower() == ".nc" else output])
    period = (reference[0], reference[-1]) if reference else None
    if files:
        weather = read_weather(files, daily_means=daily_means)
        if latitude is not None:
            weather = weather.assign_coords(latitude=weather["latitude"].fillna(latitude))
        warm = file_pet or ("temperature" in weather and weather["temperature"].notnull().any())
        names = names or (("spi", "spei") if warm else ("spi",))
        result = index_tables.weather_indices(weather, names, scales or (3,), period, file_pet)
    elif store:
        result = _of_swi(open_cube(store), "magnitude" in names, scales or (3,), period)
    for name in index_tables.index_names(result)[:1]:
        click.echo(f"Reference period: {result[name].attrs['reference']}", err=True)
    if years:
        step, year = ("year", result["year"]) if "year" in result.dims else ("time", result["time"].dt.year)
        result = result.isel({step: year.isin(list(years)).to_numpy()})
        if not result.sizes[step]:
            raise click.BadParameter("the series has none of these years.", param_hint="--years")
    if correlation and store:
        result = index_tables.correlations(result, three_month_swi(open_cube(store)))
        for column in result:
            click.echo(f"Mean {column}: {float(result[column].mean()):.2f}", err=True)
    if by_commune and store:
        result = index_tables.at_communes(result, Territory(store.communes()))
    _write(result, output, store)


def _check_choices(
    names: set[str], files: bool, layers: Path | None, correlation: bool, by_commune: bool
) -> None:
    if files and names & _OF_SWI:
        raise click.UsageError("sswi and magnitude come from the store's SWI: leave out the weather files.")
    if not files and (names - _OF_SWI or correlation or not layers):
        raise click.UsageError("Give weather files for SPI and SPEI, or --layers for the indices of SWI.")
    if names >= _OF_SWI:
        raise click.UsageError("sswi is monthly and magnitude is yearly: ask for one at a time.")
    if (correlation or by_commune) and not layers:
        raise click.UsageError("--correlation and --by-commune need --layers.")


def _of_swi(
    cube: xr.Dataset, yearly: bool, scales: tuple[int, ...], period: tuple[int, int] | None
) -> xr.Dataset:
    import xarray as xr

    from gistools.perils.drought.indices import standardised
    from gistools.perils.drought.magnitude import swi_magnitude
    from gistools.perils.drought.monthly import three_month_swi

    if yearly:
        return swi_magnitude(three_month_swi(cube)).to_dataset()
    if "swi" not in cube and set(scales) != {3}:
        raise click.BadParameter("the store's SWI is already a three-month mean.", param_hint="--scale")
    series = {scale: (three_month_swi(cube), 1) if scale == 3 else (cube["swi"], scale) for scale in scales}
    return xr.Dataset(
        {f"sswi_{name}": standardised(swi, scale, period) for name, (swi, scale) in series.items()}
    )


def _write(result: xr.Dataset, output: Path, store: Store | None) -> None:
    from gistools.cli.drought._inputs import write
    from gistools.formats.atomic import replacing
    from gistools.perils.drought.index_tables import as_table

    if output.suffix.lower() != ".nc":
        return write(as_table(result), output, store)
    with replacing(output) as scratch:
        result.assign_attrs(crs="EPSG:2154").to_netcdf(scratch)
    click.echo(f"Wrote {', '.join(map(str, result))} to {output}", err=True)
