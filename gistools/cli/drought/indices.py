from __future__ import annotations

from pathlib import Path
from typing import Any

import click

import gistools
from gistools.cli.drought import _options
from gistools.language import tr


@click.command("indices")
@click.argument("files", type=_options.PATH, nargs=-1)
@click.option("--layers", "store", type=_options.PATH, metavar="STORE", help="For SWI and for communes.")
@click.option(
    "--index",
    "indices",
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
def command(files: tuple[Path, ...], **options: Any) -> None:
    """SPI, SPEI, standardised SWI and SWI magnitude.

    FILES hold monthly or daily weather: Météo-France stations, SIM2, DRIAS series or NetCDF. Several are
    joined, such as a historical run and its scenario.
    """
    result = gistools.drought_indices(files, **options)
    for name in result if options["correlation"] else ():
        click.echo(tr("Mean {name}: {mean:.2f}", name=name, mean=float(result[name].mean())), err=True)
