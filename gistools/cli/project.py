from __future__ import annotations

from pathlib import Path
from typing import Any

import click

import gistools
from gistools.cli._job import PATH
from gistools.cli._portfolio import portfolio_options
from gistools.language import tr


@click.command("project")
@click.argument("portfolio", type=PATH)
@click.option("--layers", metavar="STORE", required=True, type=PATH, help="The store, with today's rain.")
@click.option(
    "--climate",
    required=True,
    multiple=True,
    type=PATH,
    help="DRIAS exports or daily series: a file, a folder or an archive. May be repeated.",
)
@click.option("-o", "--output", required=True, type=PATH, help="The table to write: .csv, .xlsx or .parquet.")
@click.option(
    "--by",
    multiple=True,
    default=["department"],
    metavar="GROUP",
    help="department (the default), region, commune, total or a column of yours. May be repeated.",
)
@click.option("--model", metavar="MODEL", help="Flood model: 'published', or a file from gistools fit.")
@click.option(
    "--observed", multiple=True, type=PATH, help="Observed daily rain, to correct daily series with."
)
@click.option("--sites", "sites_output", type=PATH, help="Also write one row per site.")
@click.option("--cells", "cells_output", type=PATH, help="Also write the future rain of each 8 km cell.")
@click.option("--map", type=PATH, help="Also map the median change in run-off loss.")
@portfolio_options
def command(portfolio: Path, layers: Path, options: Any, **settings: Any) -> None:
    """Replay a portfolio's flood losses under future rain.

    Each climate model's relative change is applied to the store's rain. The output has one row per scenario,
    quantile of the models' totals (0.05, 0.5, 0.95) and department, with drought beside the flood losses.
    Of those only run-off moves: rivers and the sea are held constant.
    """
    table = gistools.project(portfolio, layers, **settings, **vars(options))
    click.echo(
        tr("{summary}\nWrote {output}.", summary=table.attrs["summary"], output=settings["output"]), err=True
    )
