from __future__ import annotations

from typing import Any

import click

import gistools
from gistools.cli.drought import _options


@click.command("cost")
@_options.layers
@_options.rule
@click.option(
    "--years", "--year", type=_options.Years(allow_all=True), help="Such as 2010-2024.  [default: all]"
)
@_options.changes
@_options.index
@_options.output
@_options.pricing
def command(**options: Any) -> None:
    """What a rule costs insurers, by commune and year.

    Each eligible period costs the commune's past loss per recognition, so it needs --losses and a
    store with decisions and clay. A year with an unknown period has an empty cost.
    """
    if not options["losses"]:
        raise click.UsageError("Missing option '--losses': ONRN's cumulative drought losses by commune.")
    table = gistools.drought_cost(**options)
    known, years = table["cost"].notna(), table["year"]
    click.echo(
        f"Rule {table['rule'].iloc[0]}, {years.min()}-{years.max()}: €{table['cost'].sum():,.0f} over "
        f"{known.sum():,} commune-years; {(~known).sum():,} others are unknown.",
        err=True,
    )
