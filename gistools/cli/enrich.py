from __future__ import annotations

from typing import Any

import click

import gistools
from gistools.cli._job import PATH, job_options, run


@click.command("enrich")
@click.option(
    "--layers", required=True, metavar="STORE", type=PATH, help="The store that gistools build wrote."
)
@job_options
def command(**settings: Any) -> None:
    """Give each site the store's variables, without scores.

    The output has one row for each row of PORTFOLIO, in the same order, with your columns first.
    """
    run(gistools.enrich, **settings)
