"""The options that several drought commands share, and how they print a table."""

from __future__ import annotations

import math
import re
import tomllib
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from gistools.language import number, tr

if TYPE_CHECKING:
    import pandas as pd

PATH = click.Path(path_type=Path)
Decorator = Callable[[Callable], Callable]


class Years(click.ParamType):
    """`2022` or `2018-2023`, as a range; or `all` where that is allowed."""

    name = "years"

    def __init__(self, *, allow_all: bool = False) -> None:
        self.allow_all = allow_all

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> range | str:
        if self.allow_all and str(value).lower() == "all":
            return "all"
        match = re.fullmatch(r"(\d{4})(?:\s*[-–:]\s*(\d{4}))?", str(value).strip())
        if not match or not 1800 <= int(match[1]) <= int(match[2] or match[1]) <= 2300:
            self.fail(tr("'{value}' is not a year or a span such as 2018-2023.", value=value), param, ctx)
        return range(int(match[1]), int(match[2] or match[1]) + 1)


class Number(click.FloatRange):
    name = "number"

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> float:
        number = super().convert(value, param, ctx)
        if not math.isfinite(number):
            self.fail(tr("'{value}' is not a finite number.", value=value), param, ctx)
        return number


def _changes(ctx: click.Context, param: click.Parameter, settings: tuple[str, ...]) -> dict[str, Any]:
    changes = {}
    for setting in settings:
        name, equals, text = (part.strip() for part in setting.partition("="))
        if not equals:
            raise click.BadParameter(tr("'{setting}' is not of the form NAME=VALUE.", setting=setting))
        try:
            changes[name] = tomllib.loads(f"value = {text}")["value"]
        except tomllib.TOMLDecodeError:
            changes[name] = text
    return changes


def show(table: pd.DataFrame, *, index: bool = False) -> None:
    def figure(value: float) -> str:
        return number(value, ",.0f" if abs(value) >= 100 else ".2f")

    whole = {name: partial(number, spec=",") for name in table if table[name].dtype.kind in "iu"}
    text = table.to_string(index=index, formatters=whole, float_format=figure, na_rep="-", max_rows=60)
    click.echo(text, err=True)


def together(*decorators: Decorator) -> Decorator:
    def apply(function: Callable) -> Callable:
        for decorator in reversed(decorators):
            function = decorator(function)
        return function

    return apply


layers = click.option(
    "--layers", "store", type=PATH, required=True, metavar="STORE", help="A store with communes and SWI."
)
output = click.option(
    "-o", "--output", type=PATH, required=True, help=".csv, .xlsx, .parquet; .gpkg or .geojson to map."
)
rule = click.option(
    "--rule",
    default="2024",
    show_default=True,
    help="2019, 2024, a reform, several joined by +, or a .toml file. See `gistools drought rules`.",
)
changes = click.option(
    "--set",
    "changes",
    multiple=True,
    callback=_changes,
    metavar="NAME=VALUE",
    help="Change a parameter of the rule, such as mapping=centroid. Repeatable.",
)
index = click.option(
    "--index", type=PATH, help="Rank the SPEI-3 of this .nc file from `drought indices` in place of SWI."
)
spans = click.option("--years", type=Years(), multiple=True, help="Such as 2040-2060. Repeatable.")
_EUROS = Number(0, min_open=True)
pricing = together(
    click.option("--losses", type=PATH, help="ONRN's cumulative drought losses by commune."),
    click.option("--sheet", help="The sheet of that workbook, if it is not found."),
    click.option(
        "--losses-years",
        type=Years(),
        help="The years that they cover.  [default: from the name, or 1995-2019]",
    ),
    click.option("--losses-total", type=_EUROS, help="Place losses in their bands so that they sum to this."),
    click.option("--houses", type=PATH, help="Houses by commune, for the regression and the cap."),
    click.option(
        "--total", type=_EUROS, help="Calibrate: what the 2019 rule costs over --total-years, in euros."
    ),
    click.option("--total-years", type=Years(), help="[default: 1989-2019]"),
    click.option(
        "--prevention", type=Number(0, 1, max_open=True), default=0.0, help="Yearly saving, such as 0.01."
    ),
    click.option(
        "--prevention-years",
        type=Years(),
        help="When it starts, or starts and stops growing.  [default: 2030]",
    ),
    click.option("--inflation", type=Number(-0.5, 0.5), default=0.0, help="Yearly rate, such as 0.025."),
    click.option(
        "--base-year",
        type=click.IntRange(1800, 2300),
        default=2021,
        show_default=True,
        help="The year of the losses' euros.",
    ),
)
