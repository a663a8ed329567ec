from __future__ import annotations

from typing import Any

import click

import gistools
from gistools.cli.drought import _options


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
    click.echo(f"\nRule {rule}, events of {years.min()}-{years.max()}. The whole rule:", err=True)
    _options.show(pd.DataFrame(table.attrs["eligible"]), index=True)
    click.echo("\nThe weather test alone:", err=True)
    _options.show(pd.DataFrame(table.attrs["weather_met"]), index=True)
