from __future__ import annotations

from typing import Any

import click

import gistools
from gistools.cli.drought import _options
from gistools.language import tr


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
        raise click.UsageError(tr("Missing option '--losses': ONRN's cumulative drought losses by commune."))
    table = gistools.drought_cost(**options)
    known, years = table["cost"].notna(), table["year"]
    click.echo(
        tr(
            "Rule {rule}, {first}-{last}: €{cost:,.0f} over {known:,} commune-years; {unknown:,} others are "
            "unknown.",
            rule=table["rule"].iloc[0],
            first=years.min(),
            last=years.max(),
            cost=table["cost"].sum(),
            known=known.sum(),
            unknown=(~known).sum(),
        ),
        err=True,
    )
