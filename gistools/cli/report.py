from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING

import click

import gistools
from gistools.cli._portfolio import portfolio_options

if TYPE_CHECKING:
    from gistools.portfolio.options import ReadOptions

_PATH = click.Path(path_type=Path)


@click.command("report")
@click.argument("scored", type=_PATH)
@click.option("-o", "--output", required=True, type=_PATH, help="The HTML file to write.")
@click.option("--layers", metavar="STORE", type=_PATH, help="Adds relief, rivers, communes and the sources.")
@click.option("--language", type=click.Choice(["en", "fr"]), help="By default, the language of the messages.")
@click.option("--title", help="The report's title.")
@portfolio_options
def command(
    scored: Path,
    output: Path,
    layers: Path | None,
    language: str | None,
    title: str | None,
    options: ReadOptions,
) -> None:
    """Write a self-contained HTML report on a scored portfolio.

    SCORED is any output of gistools score. If that command needed --value, --x, --y or --crs, give them
    again here. The page needs no network, and prints to PDF from a browser.
    """
    gistools.write_report(scored, output, layers, title=title, language=language, **vars(options))
    click.echo(f"Wrote {output}", err=True)
