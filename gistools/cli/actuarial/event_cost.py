from __future__ import annotations

from typing import Any

import click

import gistools
from gistools.cli import _methods as shared
from gistools.language import tr


@click.command()
@click.argument("claims", type=shared.FILE)
@shared.output_option
@click.option(
    "--calendar", type=shared.FILE, help="Table of event, start, end and peril.  [default: detected]"
)
@click.option(
    "--event", "only", multiple=True, metavar="NAME", help="Estimate this event alone; may be repeated."
)
@click.option(
    "--day", type=click.IntRange(0, 365), default=7, show_default=True, help="Days after each loss."
)
@click.option(
    "--horizon",
    type=click.IntRange(1, 3650),
    default=180,
    show_default=True,
    help="Days until all claims are in.",
)
@click.option(
    "--as-of",
    type=click.DateTime(["%Y-%m-%d"]),
    metavar="DAY",
    help="Date of the extract.  [default: its last]",
)
@click.option("--feature", "features", multiple=True, metavar="COLUMN", help="For method C; may be repeated.")
@click.option("--prices", type=shared.FILE, help="Table of year and index, to restate costs for method C.")
@click.option(
    "--without",
    type=click.Choice(["clusters", "perils", "drift"]),
    multiple=True,
    help="Leave out a refinement of B.",
)
@click.option("--incremental", is_flag=True, help="Daily rows hold one day's amounts, not running totals.")
@click.option("--by-area", type=shared.FILE, help="Also write each event's cost by area.")
@shared.level_option
@shared.areas_option
@shared.map_option
@shared.position_options
def command(**options: Any) -> None:
    """Estimate each event's final cost from its first week of claims.

    CLAIMS has loss_date, report_date and cost, with closed_date, opening_reserve and peril if known. Every
    event is estimated from what was known on its day, so old events make a back-test. The map is of the
    last event that has an estimate.

    For methods A and B, CLAIMS may instead have a row per event and day, with claims, nil and cost.
    """
    table = gistools.event_cost(**options)
    if table.attrs["backtest"]:
        shared.say(tr("Back-test:"))
        shared.say(table.attrs["backtest"])
    estimated = table.dropna(subset="cost_a")
    if len(estimated):
        shared.say(estimated[["event", "early_claims", "cost_a", "cost_b", "cost_c"]].tail(1))
    shared.say(
        tr(
            "{count} of {total} events have an estimate. Wrote {output}",
            count=len(estimated),
            total=len(table),
            output=options["output"],
        )
    )
