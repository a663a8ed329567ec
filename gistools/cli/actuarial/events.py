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
    "--min-claims", type=click.IntRange(1), default=20, show_default=True, help="On a day of an event."
)
@click.option(
    "--deviations",
    type=click.FloatRange(0),
    default=8.0,
    show_default=True,
    help="Median absolute deviations above the peril's daily median.",
)
@click.option(
    "--split-km", type=click.FloatRange(0.1), help="Claims this far apart belong to separate events."
)
@shared.position_options
def command(**options: Any) -> None:
    """Find storms, hail and floods in a history of claims.

    CLAIMS has loss_date, and peril if known. The output is a calendar to check, then give to event-cost.
    """
    table = gistools.events(**options)
    held, read = table["claims"].sum(), table.attrs["claims"]
    shared.say(
        tr(
            "{count} events hold {held:,} of {read:,} claims. Wrote {output}",
            count=len(table),
            held=held,
            read=read,
            output=options["output"],
        )
    )
