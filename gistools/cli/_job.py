"""What `enrich` and `score` share."""

from __future__ import annotations

import time
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from gistools.cli._portfolio import portfolio_options
from gistools.language import tr

if TYPE_CHECKING:
    from gistools.portfolio.options import ReadOptions

PATH = click.Path(path_type=Path)


def job_options(command: Callable[..., Any]) -> Callable[..., Any]:
    decorators: list[Callable[..., Any]] = [
        click.argument("portfolio", type=PATH),
        click.option(
            "-o",
            "--output",
            required=True,
            type=PATH,
            help="File to write: .csv, .xlsx, .parquet, .gpkg or .geojson.",
        ),
        portfolio_options,
        click.option(
            "--scheduler", metavar="ADDRESS", help="Run on this Dask cluster, whose workers see the store."
        ),
        click.option("--summary", type=PATH, help="Also write the closing summary to this JSON file."),
        click.option(
            "--escape-formulas/--no-escape-formulas",
            default=True,
            help="In CSV, put ' before text that a spreadsheet would run. On by default.",
        ),
    ]
    for decorate in reversed(decorators):
        command = decorate(command)
    return command


def run(function: Callable[..., Any], options: ReadOptions, **arguments: Any) -> None:
    started = time.monotonic()
    totals = function(arguments.pop("portfolio"), arguments.pop("layers"), **arguments, **vars(options))
    click.echo(
        tr(
            "{totals}\nWrote {output} in {seconds:.1f} s.",
            totals=totals,
            output=arguments["output"],
            seconds=time.monotonic() - started,
        ),
        err=True,
    )
