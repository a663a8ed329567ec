from __future__ import annotations

from typing import Any

import click

import gistools
from gistools.cli import _methods as shared
from gistools.language import tr


@click.command()
@click.argument("history", type=shared.FILE)
@shared.output_option
@click.option(
    "--loss-ratio",
    type=click.FloatRange(0, 2, min_open=True),
    default=1.0,
    help="Claims over premiums; the default, 1, gives pure premiums.",
)
@shared.areas_option
@shared.map_option
def command(**options: Any) -> None:
    """Departments' rates and premiums by Jewell's hierarchical credibility.

    HISTORY has a row per department and year, with loss (or ratio) and insured_value. With contracts, and
    other_cost per contract if any, the output has a premium too.
    """
    table = gistools.credibility(**options)
    fit = table.attrs
    shared.say(
        tr(
            "Collective rate {collective:.4g}. Variances: {within:.4g} between years, "
            "{between_departments:.4g} between departments, {between_regions:.4g} between regions.",
            collective=fit["collective"],
            within=fit["within"],
            between_departments=fit["between_departments"],
            between_regions=fit["between_regions"],
        )
    )
    shared.say(
        tr(
            "{count} departments, from {rows_used} of {rows} rows. Wrote {output}",
            count=len(table),
            rows_used=fit["rows_used"],
            rows=fit["rows"],
            output=options["output"],
        )
    )
