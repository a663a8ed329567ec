from __future__ import annotations

from pathlib import Path
from typing import Any

import click

import gistools
from gistools.cli._portfolio import portfolio_options
from gistools.language import tr

_PATH = click.Path(path_type=Path)


@click.command("geocode")
@click.argument("portfolio", type=_PATH)
@click.argument("more_ban", nargs=-1, metavar="")
@click.option(
    "-o",
    "--output",
    required=True,
    type=_PATH,
    help="File to write: .csv, .xlsx, .parquet, .gpkg or .geojson.",
)
@click.option(
    "--ban",
    multiple=True,
    metavar="FILE...",
    help="BAN files, folders or globs. By default, those that gistools fetch left nearby.",
)
@click.option(
    "--online", is_flag=True, help="Send the addresses, and nothing else, to IGN's Géoplateforme instead."
)
@click.option("--url", metavar="ADDRESS", help="With --online, another server of the same kind.")
@click.option(
    "--address",
    multiple=True,
    metavar="COLUMN",
    help="Column of the address; repeat it for each part, in order.",
)
@click.option("--postcode", metavar="COLUMN", help="Column of postcodes.")
@click.option("--city", metavar="COLUMN", help="Column of communes' names.")
@portfolio_options
@click.option(
    "--escape-formulas/--no-escape-formulas",
    default=True,
    help="In CSV, put ' before text that a spreadsheet would run. On by default.",
)
def command(
    portfolio: Path, ban: tuple[str, ...], more_ban: tuple[str, ...], options: Any, **settings: Any
) -> None:
    """Give addresses a longitude and a latitude, without leaving the machine.

    Each row also gets the precision of its match (housenumber, street, locality, postcode or
    municipality), a score from 0 to 1 and the address that was found. Rows that already have
    coordinates keep them.
    """
    if more_ban and not ban:
        raise click.UsageError(tr("Got unexpected extra argument ({more_ban})", more_ban=more_ban[0]))
    counts = gistools.geocode(portfolio, ban + more_ban, **settings, **vars(options))
    click.echo(
        tr("{summary}\nWrote {output}.", summary=counts.attrs["summary"], output=settings["output"]), err=True
    )
