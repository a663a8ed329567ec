from __future__ import annotations

from typing import Any

import click

import gistools
from gistools.cli.drought import _options
from gistools.language import tr


@click.command("backtest")
@_options.layers
@click.option("--rule", default="2019", show_default=True, help="As for `drought eligibility`.")
@click.option(
    "--years",
    "--year",
    type=_options.Years(allow_all=True),
    help="The years in which events began, or all.  [default: when the circular applied]",
)
@_options.changes
@_options.index
@_options.output
def command(**options: Any) -> None:
    """Check a rule against real decisions, refusals included.

    Writes a row for each decision. A commune that did not apply has none, whatever the rule says of it.
    """
    import pandas as pd

    table = gistools.drought_backtest(**options)
    rule, years = table.attrs["rule"], table["start"].dt.year
    click.echo(
        tr(
            "\nRule {rule}, events of {low}-{high}. The whole rule:",
            rule=rule,
            low=years.min(),
            high=years.max(),
        ),
        err=True,
    )
    _options.show(pd.DataFrame(table.attrs["eligible"]).rename(index=tr, columns=tr), index=True)
    click.echo(tr("\nThe weather test alone:"), err=True)
    _options.show(pd.DataFrame(table.attrs["weather_met"]).rename(index=tr, columns=tr), index=True)
