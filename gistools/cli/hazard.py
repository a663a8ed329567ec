from __future__ import annotations

from pathlib import Path
from typing import Any

import click

import gistools
from gistools.cli._job import PATH
from gistools.language import tr


@click.command("hazard")
@click.option("--layers", required=True, metavar="STORE", type=PATH, help="The store, with a DEM.")
@click.option(
    "-o", "--output", required=True, type=PATH, help="The .tif to write. Its QGIS style goes beside."
)
@click.option("--bounds", type=float, nargs=4, metavar="W S E N", help="Only this box, in Lambert-93 metres.")
@click.option(
    "--resolution", type=float, metavar="METRES", help="Coarser cells than the terrain's, for speed."
)
@click.option("--model", metavar="MODEL", help="Flood model: 'published', or a file from gistools fit.")
def command(layers: Path, output: Path, **settings: Any) -> None:
    """Map the flood score of a house on every cell.

    Each cell holds what gistools score gives a house at its centre, official maps included.
    """
    rows, columns = gistools.hazard(layers, output, **settings).shape
    click.echo(
        tr("Wrote {output}: {columns:,} by {count:,} cells.", output=output, columns=columns, count=rows),
        err=True,
    )
