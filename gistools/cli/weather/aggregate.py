from __future__ import annotations

from typing import Any

import click

import gistools
from gistools.cli import _methods as shared
from gistools.language import tr


@click.command()
@shared.series_options
@click.option("--spring", is_flag=True, help="One value a year: the mean of March, April and May.")
def command(**options: Any) -> None:
    """Average gridded series over departments or regions.

    SERIES have a row per cell and date, as Météo-France's SWI and SIM2 files do.
    """
    table = gistools.aggregate(**options)
    areas, periods = table.iloc[:, :2].nunique()
    shared.say(
        tr(
            "{areas} areas, {periods} years. Wrote {output}",
            areas=areas,
            periods=periods,
            output=options["output"],
        )
        if options["spring"]
        else tr(
            "{areas} areas, {periods} dates. Wrote {output}",
            areas=areas,
            periods=periods,
            output=options["output"],
        )
    )
