from __future__ import annotations

from typing import Any

import click

import gistools
from gistools.cli import _methods as shared
from gistools.language import tr

_RATE = click.FloatRange(0, 1, max_open=True)


@click.command()
@click.argument("yields", type=shared.FILE)
@shared.output_option
@click.option(
    "--reference",
    type=click.Choice(["historical", "as-if", "linear", "lowess"]),
    default="historical",
    show_default=True,
)
@click.option(
    "--threshold", type=_RATE, default=0.15, show_default=True, help="Loss rate where the tail begins."
)
@click.option("--loss", type=_RATE, default=0.3, show_default=True, help="Loss rate whose risk is wanted.")
@click.option(
    "--level", type=click.Choice(["department", "region"]), help="Areas to fit.  [default: the file's]"
)
@click.option(
    "--covariate",
    "covariates",
    multiple=True,
    metavar="NAME",
    help="year, or a column; NAME_lag2 is two years before.",
)
@click.option(
    "--weather", type=shared.FILE, help="Covariates by area and year, as `weather aggregate --spring` writes."
)
@click.option("--at", multiple=True, metavar="NAME=VALUE", help="Set a covariate: year=2030, swi=-5%.")
@click.option("--in-shape", is_flag=True, help="Covariates move the tail's shape, not its scale.")
@click.option("--pooled", is_flag=True, help="One distribution for all areas and crops.")
@click.option(
    "--draws", type=click.IntRange(0, 10_000), default=200, show_default=True, help="Resamples of years."
)
@shared.seed_option
@click.option("--loss-rates", type=shared.FILE, help="Also write each year's reference yield and loss rate.")
@click.option(
    "--diagnostics", type=shared.FILE, help="Also write threshold diagnostics, as a table or a picture."
)
@shared.areas_option
@shared.map_option
def command(**options: Any) -> None:
    """The yearly risk of a large loss of yield, by area and crop.

    YIELDS has a row per department (or region) and year, with yield, and crop if there are several.
    """
    table = gistools.crops(at=dict(setting.partition("=")[::2] for setting in options.pop("at")), **options)
    years, large = table["years"].sum(), table["large_losses"].sum()
    fitted = (table["annual_probability"] * table["years"]).sum() / years
    shared.say(
        tr(
            "{count:,} loss rates: {in_tail:,} over {threshold:g}, and {large:,} over {loss:g} ({share:.2%} "
            "a year).",
            count=years,
            in_tail=table["exceedances"].sum(),
            threshold=options["threshold"],
            large=large,
            loss=options["loss"],
            share=large / years,
        )
    )
    if options["covariates"]:
        shared.say(
            tr("The model gives {fitted:.2%} with the covariates held as in the output.", fitted=fitted)
        )
    else:
        shared.say(tr("The model gives {fitted:.2%}.", fitted=fitted))
    shared.say(tr("Wrote {output}", output=options["output"]))
