from __future__ import annotations

from typing import Any

import click

import gistools
from gistools.cli import _methods as shared
from gistools.language import tr


@click.command()
@click.argument("premiums", type=shared.FILE)
@shared.output_option
@click.option("--incomes", type=shared.FILE, help="Median income by department, and year.")
@shared.income_options
@click.option(
    "--alpha",
    type=click.FloatRange(0, 1),
    default=0.9,
    show_default=True,
    help="Share not pooled nationally.",
)
@click.option(
    "--beta",
    type=click.FloatRange(0, 1),
    help="Share of that not pooled in the region.  [default: the one with the lowest 95 % quantile]",
)
@click.option("--departments", type=shared.FILE, help="Also write the premiums at this alpha and beta.")
@shared.areas_option
@shared.map_option
def command(**options: Any) -> None:
    """Premiums under every degree of national and regional pooling.

    PREMIUMS has department_code, premium and contracts. The output has a row per alpha and beta.
    """
    import pandas as pd

    chosen = gistools.solidarity(**options).attrs
    premium, transfer = (pd.DataFrame(chosen["departments"])[name] for name in ("premium", "transfer"))
    shared.say(
        tr(
            "At alpha {alpha:g} and beta {beta:g}, the 95 % quantile of premiums is {pooled:,.2f}, "
            "against {unpooled:,.2f} unpooled. Transfers run from {low:+,.2f} to {high:+,.2f}. Wrote "
            "{output}",
            alpha=chosen["alpha"],
            beta=chosen["beta"],
            pooled=premium.quantile(0.95),
            unpooled=(premium - transfer).quantile(0.95),
            low=transfer.min(),
            high=transfer.max(),
            output=options["output"],
        )
    )
