from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

import gistools
from gistools.cli._portfolio import portfolio_options
from gistools.errors import InputError
from gistools.language import tr

if TYPE_CHECKING:
    from gistools.portfolio.options import ReadOptions

_PATH = click.Path(path_type=Path)


@click.command("map")
@click.argument("file", type=_PATH)
@click.option(
    "--column",
    "columns",
    metavar="NAME",
    required=True,
    multiple=True,
    help="Column or layer to colour by. Repeat it for panels on one scale.",
)
@click.option("-o", "--output", required=True, type=_PATH, help="The map to write: .png, .svg or .pdf.")
@click.option("--layers", metavar="STORE", type=_PATH, help="Adds relief, rivers, communes and credits.")
@click.option("--by", type=click.Choice(["commune", "department", "region"]), help="Colour areas, not sites.")
@click.option(
    "--statistic",
    type=click.Choice(["mean", "sum", "max"]),
    help="Over an area's rows. By default, amounts are summed and other numbers averaged.",
)
@click.option("--areas", metavar="FILE", type=_PATH, help="Outlines of the areas, in place of the store's.")
@click.option("--panels", metavar="COLUMN", help="One panel for each value of this column, on one scale.")
@click.option("--where", metavar="COLUMN=VALUE", multiple=True, help="Keep only these rows. May be repeated.")
@click.option("--bounds", type=float, nargs=4, metavar="W S E N", help="The frame, in Lambert-93 metres.")
@click.option("--title", help="By default, what the column is.")
@click.option("--credit", "credits", multiple=True, help="A source to credit, besides those of the store.")
@click.option("--language", type=click.Choice(["en", "fr"]), help="By default, the language of the messages.")
@portfolio_options
def command(
    file: Path,
    output: Path,
    layers: Path | None,
    where: tuple[str, ...],
    options: ReadOptions,
    **choices: Any,
) -> None:
    """Draw a map of sites, areas or a store's layer, as PNG, SVG or PDF.

    FILE is a table of sites, a table with a code of commune, department or region on each row, a file of
    polygons or lines, or a store.

    \b
    gistools map scored.gpkg --column flood_score --layers store -o sites.png
    gistools map scored.gpkg --column flood_aal --by commune --layers store -o aal.pdf
    gistools map store --column hand_30km2_m -o hand.png
    """
    gistools.draw_map(file, output=output, store=layers, where=_conditions(where), **choices, **vars(options))
    click.echo(tr("Wrote {output}", output=output), err=True)


def _conditions(texts: tuple[str, ...]) -> dict[str, list[str]]:
    found: dict[str, list[str]] = {}
    for text in texts:
        column, equals, value = text.partition("=")
        if not (column and equals):
            raise InputError(
                "--where",
                tr("'{text}' is not a condition", text=text),
                tr("Write it like --where year=2022."),
            )
        found.setdefault(column.strip(), []).append(value.strip())
    return found
