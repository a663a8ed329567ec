from __future__ import annotations

from typing import Any

import click

import gistools
from gistools.cli import _methods as shared
from gistools.cli._portfolio import portfolio_options
from gistools.language import tr


@click.command("as-if")
@click.argument("scored", type=shared.FILE)
@click.option("--layers", "store", type=shared.FILE, metavar="STORE", required=True, help="Has the decrees.")
@shared.output_option
@click.option("--from", "first", type=int, metavar="YEAR", help="First year to replay.")
@click.option("--to", "last", type=int, metavar="YEAR", help="Last year to replay.")
@click.option("--premium", type=float, help="Yearly CatNat premium.  [default: EUR 41 for 250,000 insured]")
@click.option("--quota-share", type=float, help="Share of premiums and losses ceded.  [default: 0.5]")
@click.option("--priority", type=float, help="Stop-loss priority, over the whole premium.  [default: 2]")
@click.option("--commission", type=float, help="Share of ceded premiums paid back.  [default: 0]")
@click.option("--curve", type=shared.FILE, help="Also write the exceedance curve.")
@click.option("--return-periods", type=shared.FILE, help="Also write losses and TVaR by return period.")
@click.option("--chart", "picture", type=shared.FILE, help="Also draw the years and the curve.")
@portfolio_options
def command(options: Any, **arguments: Any) -> None:
    """Replay each past year's decrees on a scored portfolio.

    SCORED is an output of gistools score. The result has a row for each year and peril.
    """
    table = gistools.as_if(**arguments, **vars(options))
    treaty = table.attrs["treaty"]
    for row in table.attrs["summary"]:
        shared.say(
            tr(
                "{peril}, {first_year}-{last_year}: mean EUR {mean_loss:,.0f} = annual loss "
                "{annual_loss:,.0f}, less {not_replayed:,.0f} not replayed, {frequency_effect:+z,.0f} for "
                "these years' decrees.",
                peril=tr(row["peril"]),
                first_year=row["first_year"],
                last_year=row["last_year"],
                mean_loss=row["mean_loss"],
                annual_loss=row["annual_loss"],
                not_replayed=row["not_replayed"],
                frequency_effect=row["frequency_effect"],
            )
        )
        if row["reference_years"]:
            shared.say(
                tr(
                    "  Mean of its reference years, {reference_years}: {reference_mean:,.0f}.",
                    reference_years=row["reference_years"],
                    reference_mean=row["reference_mean"],
                )
            )
        if row["worst_year"]:
            shared.say(
                tr(
                    "  Worst year: {worst_year}, at {worst_loss:,.0f}.",
                    worst_year=row["worst_year"],
                    worst_loss=row["worst_loss"],
                )
            )
    shared.say(tr("By return period, with 90 % bounds where the record gives them:"))
    shared.say(table.attrs["return_periods"])
    shared.say(
        tr(
            "Retained is after a {quota_share:.0%} quota share and a stop-loss at {priority:.0%} of a "
            "premium of EUR {premium:,.0f}. Worst result: {low:,.0f}.",
            quota_share=treaty["quota_share"],
            priority=treaty["priority"],
            premium=treaty["premium"],
            low=table["year_result"].min(),
        )
    )
    if treaty["premium_assumed"]:
        shared.say(tr("That premium is assumed, as for homes: give yours with --premium."))
    shared.say(tr("Wrote {output}", output=arguments["output"]))
