from __future__ import annotations

from typing import Any

import click

import gistools
from gistools.cli import _methods as shared
from gistools.cli._portfolio import portfolio_options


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
            f"{row['peril']}, {row['first_year']}-{row['last_year']}: mean EUR {row['mean_loss']:,.0f} = "
            f"annual loss {row['annual_loss']:,.0f}, less {row['not_replayed']:,.0f} not replayed, "
            f"{row['frequency_effect']:+z,.0f} for these years' decrees."
        )
        if row["reference_years"]:
            shared.say(
                f"  Mean of its reference years, {row['reference_years']}: {row['reference_mean']:,.0f}."
            )
        if row["worst_year"]:
            shared.say(f"  Worst year: {row['worst_year']}, at {row['worst_loss']:,.0f}.")
    shared.say("By return period, with 90 % bounds where the record gives them:")
    shared.say(table.attrs["return_periods"])
    shared.say(
        f"Retained is after a {treaty['quota_share']:.0%} quota share and a stop-loss at "
        f"{treaty['priority']:.0%} of a premium of EUR {treaty['premium']:,.0f}. "
        f"Worst result: {table['year_result'].min():,.0f}."
    )
    if treaty["premium_assumed"]:
        shared.say("That premium is assumed, as for homes: give yours with --premium.")
    shared.say(f"Wrote {arguments['output']}")
