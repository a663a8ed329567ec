from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

import gistools
from gistools.cli._portfolio import portfolio_options
from gistools.language import tr

if TYPE_CHECKING:
    from gistools.portfolio.options import ReadOptions

_PATH = click.Path(path_type=Path)


@click.command("report")
@click.argument("scored", type=_PATH, required=False)
@click.option(
    "-o", "--output", required=True, type=_PATH, help="The HTML file to write; for one site, a PDF."
)
@click.option("--layers", metavar="STORE", type=_PATH, help="Adds relief, rivers, communes and the sources.")
@click.option("--site", metavar="ID", help="The sheet of the site that has this identifier or address.")
@click.option(
    "--row", metavar="N", type=int, help="The sheet of this row, counted from 1 without the header."
)
@click.option("--at", metavar="X Y", type=float, nargs=2, help="The sheet of a position, in place of SCORED.")
@click.option("--sum-insured", metavar="EUR", type=float, help="With --at: the value of the site.")
@click.option("--model", metavar="MODEL", help="With --at: the flood model, as for score.")
@click.option("--assumptions", metavar="FILE", type=_PATH, help="With --at: your assumptions, as for score.")
@click.option("--language", type=click.Choice(["en", "fr"]), help="By default, the language of the messages.")
@click.option("--title", help="The report's title.")
@portfolio_options
def command(
    scored: Path | None, output: Path, layers: Path | None, options: ReadOptions, **choices: Any
) -> None:
    """Write an HTML report on a scored portfolio, or a PDF sheet on one site.

    SCORED is any output of gistools score. The page needs no network, and prints to PDF from a browser.
    For a sheet, choose a site of SCORED with --site or --row, or give --at and --layers.
    """
    gistools.write_report(scored, output, layers, **choices, **vars(options))
    click.echo(tr("Wrote {output}", output=output), err=True)
