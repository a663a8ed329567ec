"""What the weather, actuarial and department-loss commands share."""

from __future__ import annotations

from collections.abc import Callable
from functools import reduce
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from gistools.language import number

if TYPE_CHECKING:
    import pandas as pd

FILE = click.Path(path_type=Path)
output_option = click.option("-o", "--output", type=FILE, required=True, help="Table to write.")
areas_option = click.option(
    "--areas", type=FILE, metavar="SOURCE", help="Outlines: a store, or a file of polygons with their codes."
)
map_option = click.option("--map", "picture", type=FILE, help="Also draw a map (.png, .svg or .pdf).")
seed_option = click.option(
    "--seed", type=click.IntRange(0, 2**32 - 1), default=0, help="Seed of the random draws."
)
level_option = click.option(
    "--level", type=click.Choice(["commune", "department", "region"]), default="department", show_default=True
)
_crs_option = click.option("--crs", help="Coordinate system, such as EPSG:27572, in place of detection.")


def _together(*options: Callable[..., Any]) -> Callable[..., Any]:
    return lambda command: reduce(lambda inner, option: option(inner), reversed(options), command)


position_options = _together(
    click.option("--x", metavar="COLUMN", help="Longitudes or eastings, in place of detection."),
    click.option("--y", metavar="COLUMN", help="Latitudes or northings."),
    _crs_option,
)
income_options = _together(
    click.option("--year", type=int, help="Year of the premiums."),
    click.option(
        "--price-basis",
        type=click.Choice(["constant", "nominal"]),
        help="Premiums are in the last incomes' euros (the default), or include inflation up to --year.",
    ),
    click.option(
        "--income-growth", type=float, help="Yearly, such as 0.01.  [default: 0, or past if nominal]"
    ),
)
series_options = _together(
    click.argument("series", type=FILE, nargs=-1, required=True),
    click.option(
        "--areas", type=FILE, metavar="SOURCE", required=True, help="A store, or a file of polygons."
    ),
    level_option,
    click.option("--value", metavar="COLUMN", help="The variable.  [default: the soil wetness index]"),
    _crs_option,
    output_option,
)


def say(text: str | pd.DataFrame | list[dict[str, object]]) -> None:
    """A line or a small table of the closing summary."""
    if not isinstance(text, str):
        import pandas as pd

        text = pd.DataFrame(text).to_string(index=False, na_rep="-", float_format=_figure)
    click.echo(text, err=True)


def _figure(value: float) -> str:
    return number(value, ",.0f" if abs(value) >= 1000 else ".3g")
