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
    "--regime",
    type=click.Choice(["study", "today", "both"]),
    default="study",
    show_default=True,
    help="study: EUR 25 a house, half of claims ceded. today: EUR 41, half of premiums ceded too.",
)
@click.option("--premium", type=_options.Number(0), help="Euros a house and year, if not the regime's.")
@click.option("--claims-ceded", type=_SHARE, help="CCR's share of claims, if not the regime's.")
@click.option("--premiums-ceded", type=_SHARE, help="CCR's share of premiums, if not the regime's.")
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
    amounts = ["regime", "premiums", "claims", "ceded_claims", "balance", "loss_ratio", "left_out"]
    _options.show(table[[*table.columns[:3], *amounts]])
