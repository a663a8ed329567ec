from __future__ import annotations

from typing import Any

import click

import gistools
from gistools.cli._job import PATH, job_options, run


@click.command("score")
@click.option(
    "--layers", metavar="STORE", type=PATH, help="The store. Without it, the file's own columns are used."
)
@click.option(
    "--model", metavar="MODEL", help="Flood model: 'published' for the study's, or a file from gistools fit."
)
@click.option("--assumptions", metavar="FILE", type=PATH, help="Your own levels, values and curves, in TOML.")
@click.option(
    "--statutory-deductibles",
    is_flag=True,
    help="Give net losses after the CatNat deductibles. A level already net of them stays as it is.",
)
@job_options
def command(**settings: Any) -> None:
    """Give each site its variables, its flood and drought scores, and why.

    PORTFOLIO is a CSV, Excel, Parquet, GeoPackage, GeoJSON or shapefile of sites. The output has one row for
    each of its rows, in the same order, with your columns first. A site that cannot be scored is left empty
    and flagged in gis_flags. Scores are screening estimates.

    Columns named deductible, limit and share, or OED's fields for them, add losses net of these terms.
    """
    run(gistools.score, **settings)
