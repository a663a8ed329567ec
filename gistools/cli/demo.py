from __future__ import annotations

import os
import shlex
import subprocess
from pathlib import Path

import click

import gistools
from gistools.language import tr


@click.command("demo")
@click.argument("folder", metavar="[DIR]", default="gistools-demo", type=click.Path(path_type=Path))
def command(folder: Path) -> None:
    """Try it all on a generated valley and portfolio, with no download.

    Writes sources, a recipe, a layer store, scored sites and a report in DIR (gistools-demo by default),
    which must be new, empty or an earlier demo.
    """
    summary = gistools.demo(folder)
    quote = subprocess.list2cmdline if os.name == "nt" else shlex.join
    store, scored, portfolio = (
        quote([str(folder / name)]) for name in ("store", "scored.gpkg", "portfolio.csv")
    )
    click.echo(
        tr(
            """
{summary}

All of this is generated: the valley and its sites do not exist.

Open in a browser:  {folder}
Open in QGIS:       {folder2}

Try next:
  gistools info {store}
  gistools map {scored} --column flood_score --layers {store} -o flood.png
  gistools score {portfolio} --layers {store} -o scored.xlsx

For a real area, start with:  gistools fetch --department 95 -o sources""",
            summary=summary,
            folder=folder / "report.html",
            folder2=folder / "scored.gpkg",
            store=store,
            scored=scored,
            portfolio=portfolio,
        ),
        err=True,
    )
