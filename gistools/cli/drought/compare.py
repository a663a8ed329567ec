from __future__ import annotations

from typing import Any

import click

import gistools
from gistools.cli.drought import _options


@click.command("compare")
@_options.layers
@click.option(
    "--rule", "rules", multiple=True, help="Repeatable; the first is the baseline.  [default: every rule]"
)
@_options.spans
@_options.changes
@_options.index
@click.option("-o", "--output", type=_options.PATH, required=True, help="The table of rules.")
@click.option(
    "--by-commune", type=_options.PATH, help="Also write each commune's figures; .gpkg to map them."
)
@_options.pricing
def command(**options: Any) -> None:
    """Compare rules and reforms by eligible periods, communes and cost.

    Only the commune-years that every rule can decide are counted. Costs need --losses.
    """
    _options.show(gistools.drought_compare(**options))
