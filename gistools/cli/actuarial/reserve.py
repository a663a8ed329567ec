from __future__ import annotations

from typing import Any

import click

import gistools
from gistools.cli import _methods as shared
from gistools.language import tr


@click.command()
@click.argument("triangle", type=shared.FILE)
@shared.output_option
@click.option("--one-year", is_flag=True, help="Add the one-year error of Merz and Wüthrich.")
@click.option("--skewness", is_flag=True, help="Add Dal Moro's skewness.")
@click.option(
    "--simulate",
    type=click.Choice(["bootstrap", "odp", "gpd", "gev"]),
    help="Add simulated moments and quantiles.",
)
@click.option("--draws", type=click.IntRange(100, 1_000_000), default=10_000, show_default=True)
@shared.seed_option
@click.option("--counts", type=shared.FILE, help="Triangle of claim counts: adds the climate separation.")
@click.option("--exposure", type=shared.FILE, help="Table of year and exposure, in place of --counts.")
@click.option(
    "--climate", type=shared.FILE, help="Table of year and weather to regress the separated index on."
)
@click.option("--prices", type=shared.FILE, help="Table of year and index: reserve in the last year's money.")
@click.option("--last-sigma", type=click.Choice(["mack", "log-linear"]), default="mack", show_default=True)
@click.option("--incremental", is_flag=True, help="Cells hold one period's amounts, not running totals.")
@click.option("--sheet", metavar="NAME", help="Sheet of the workbook TRIANGLE.")
@click.option("--decimal", type=click.Choice([".", ","]), help="Decimal mark of TRIANGLE and --counts.")
@click.option("--checks", type=shared.FILE, help="Also write the tests of Mack's assumptions.")
@click.option("--diagnostics", type=shared.FILE, help="Also plot the residuals (.png, .svg or .pdf).")
def command(**options: Any) -> None:
    """Chain-ladder reserves and their standard errors.

    TRIANGLE is cumulative, with origins in rows. The output has one row per origin and a total.
    """
    table = gistools.reserve(**options)
    if "climate_terms" in table.attrs:
        shared.say(
            tr(
                "Climate index against the year and the weather (adjusted R2 {climate_r2:.2f}):",
                climate_r2=table.attrs["climate_r2"],
            )
        )
        shared.say(table.attrs["climate_terms"])
    if doubts := [row for row in table.attrs["checks"] if row["rejected"]]:
        shared.say(tr("These assumptions of Mack's model are rejected at 5 %; --diagnostics plots them:"))
        shared.say(doubts)
    total = table.iloc[-1]
    shared.say(
        tr(
            "{count} origins: reserve {reserve:,.0f}, standard error {standard_error:,.0f}. Wrote {output}",
            count=len(table) - 1,
            reserve=total["reserve"],
            standard_error=total["standard_error"],
            output=options["output"],
        )
    )
