from __future__ import annotations

from typing import Any

import click

import gistools
from gistools.cli import _methods as shared
from gistools.cli._portfolio import portfolio_options
from gistools.language import tr


@click.command()
@click.argument("portfolio", type=shared.FILE)
@shared.output_option
@click.option("--date", metavar="DAY", help="Apply the rules in force on this day.  [default: today]")
@click.option("--zones", type=shared.FILE, help="Also write each zone's loss and capital.")
@click.option("--chart", "picture", type=shared.FILE, help="Also draw the capital by zone.")
@portfolio_options
def command(options: Any, **arguments: Any) -> None:
    """Solvency II's standard formula for flood and subsidence.

    PORTFOLIO has sums insured, with postcodes, commune codes or positions. No store is needed.
    """
    table = gistools.solvency(**arguments, **vars(options))
    shared.say(table)
    shared.say(
        tr(
            "Both perils, before reinsurance: EUR {capital:,.0f}. Wrote {output}",
            capital=table.attrs["capital"],
            output=arguments["output"],
        )
    )
