from __future__ import annotations

from pathlib import Path
from typing import Any

import click

import gistools
from gistools.cli._job import PATH
from gistools.cli._portfolio import portfolio_options
from gistools.language import number, tr


@click.command("validate")
@click.argument("file", type=PATH)
@click.option("--zones", type=PATH, help="Polygons of flood zones. A site outside them counts as dry.")
@click.option("--zones-where", metavar="FIELD=TEXT", help="Use these polygons only; * stands for any text.")
@click.option("--exposed", metavar="COLUMN", help="A yes/no column of flooded sites.")
@click.option("--losses", metavar="COLUMN", help="Observed loss of each site, in euros.")
@click.option(
    "--years", type=click.FloatRange(0, min_open=True), help="Years that the losses or the table cover."
)
@click.option("--score", metavar="COLUMN", help="The score to judge. [default: flood_score]")
@click.option("--reverse", is_flag=True, help="A lower score is worse, as with a height or a distance.")
@click.option(
    "--expected", metavar="COLUMN", help="Expected yearly loss. [default: the one behind our score]"
)
@click.option("--cut", type=float, help="Score from which a site is called flooded. [default: the best F1]")
@click.option("--distinct", is_flag=True, help="Count sites that share a position once.")
@click.option("--year-losses", is_flag=True, help="FILE is a year-loss table, with columns year and loss.")
@click.option("--history", type=PATH, help="With --year-losses: observed losses, in the same columns.")
@click.option("-o", "--output", type=PATH, help="Write the figures too: .json, .csv, .xlsx or .parquet.")
@click.option("--charts", type=PATH, help="Draw the curves: .png, .svg or .pdf.")
@click.option("--map", type=PATH, help="Draw the map of hits and misses.")
@click.option("--layers", metavar="STORE", type=PATH, help="A store, for the map's background.")
@portfolio_options
def command(file: Path, layers: Path | None, options: Any, **settings: Any) -> None:
    """Validate a score against flood zones or losses, or check a year-loss table.

    FILE is a table of sites with a score, ours or any other: give one of --zones, --exposed and --losses.
    With --year-losses it is a catastrophe model's table of events. The figures go to standard output.
    """
    figures = gistools.validate(file, layers, **settings, **vars(options))["value"]
    for name, value in figures[~figures.index.str.contains(":")].items():
        click.echo(f"{name:<22}" + number(value, ">14,.0f" if abs(value) >= 1000 else ">14.4g"))
    leading = figures.filter(like="importance:")[:5].items()
    if falls := [f"{name.partition(':')[2]} {number(fall, '.3f')}" for name, fall in leading]:
        click.echo(tr("importance: {names}", names=", ".join(falls)))
