from __future__ import annotations

from typing import Any

import click

import gistools
from gistools.cli.drought import _options

_SHARE = _options.Number(0, 1)


@click.command("insurer")
@click.argument("costs", type=_options.PATH, nargs=-1, required=True)
@click.option(
    "--houses", type=_options.PATH, required=True, help="Houses by commune; `population` for --by size."
)
@click.option(
    "--by",
    default="all",
    show_default=True,
    help="all, region, department, commune, size, or a column of --houses.",
)
@_options.spans
@click.option(
    "--premium", type=_options.Number(0), default=25.0, show_default=True, help="Euros a house and year."
)
@click.option("--claims-ceded", type=_SHARE, default=0.5, show_default=True, help="CCR's share of claims.")
@click.option(
    "--premiums-ceded", type=_SHARE, default=0.0, show_default=True, help="CCR's share of premiums."
)
@click.option(
    "--stop-loss", type=_options.Number(0), help="Cap a year's kept claims at this multiple of premiums."
)
@click.option(
    "--layers",
    "store",
    type=_options.PATH,
    metavar="STORE",
    help="For merged communes, and to map --by commune.",
)
@_options.output
def command(**options: Any) -> None:
    """Premiums, claims, cession and loss ratio, by group of communes.

    COSTS are outputs of `gistools drought cost`, one for each rule to compare.
    """
    table = gistools.drought_insurer(**options)
    amounts = ["premiums", "claims", "ceded_claims", "balance", "loss_ratio", "left_out"]
    _options.show(table[[*table.columns[:3], *amounts]])
