from __future__ import annotations

from typing import Any

import click

import gistools
from gistools.cli.drought import _options
from gistools.language import tr


@click.command("eligibility")
@_options.layers
@_options.rule
@click.option(
    "--year",
    "years",
    type=_options.Years(allow_all=True),
    help="2022, 2018-2023 or all.  [default: the latest]",
)
@_options.changes
@_options.index
@_options.output
def command(years: range | str | None, **options: Any) -> None:
    """Which communes meet a recognition rule, and why.

    Writes a row for each commune and period. `eligible` is true, false, or empty where the data
    cannot tell. Meeting the rule is not recognition: the commune must apply, and a decree decides.
    """
    communes = gistools.drought_eligibility(years=years or "latest", **options)
    passed, unknown = communes["eligible_periods"] > 0, communes["unknown_periods"] > 0
    span = "-".join(map(str, dict.fromkeys(communes.attrs["years"])))
    click.echo(
        tr(
            "Rule {rule}, {span}: of {count:,} communes, {eligible:,} are eligible in some period, "
            "{refused:,} are not and {unknown:,} are unknown.",
            rule=communes.attrs["rule"],
            span=span,
            count=len(passed),
            eligible=passed.sum(),
            refused=(~passed & ~unknown).sum(),
            unknown=(~passed & unknown).sum(),
        ),
        err=True,
    )
