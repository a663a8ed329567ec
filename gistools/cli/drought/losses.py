from __future__ import annotations

from typing import Any

import click

import gistools
from gistools.cli import _methods as shared
from gistools.cli.drought._options import Years
from gistools.errors import InputError
from gistools.language import tr


def _files(name: str, text: str) -> Any:
    return click.option(name, type=shared.FILE, multiple=True, help=f"{text}; may be repeated.")


@click.command()
@click.argument("history", type=shared.FILE)
@shared.output_option
@click.option(
    "--areas", type=shared.FILE, metavar="SOURCE", required=True, help="A store, or a file of polygons."
)
@_files("--weather", "Monthly rain and temperature at stations, for SPEI")
@_files("--swi", "Soil wetness by cell, for the magnitude")
@click.option("--clay", type=shared.FILE, help="A store, or a table of dwellings on clay by commune.")
@click.option("--reference", type=Years(), help="SPEI's normal period.  [default: 1991-2020]")
@click.option(
    "--loss-weight", type=click.FloatRange(1, 100), default=1.0, help="Weight of the years with a loss."
)
@click.option("--scores", type=shared.FILE, help="Also write the validation scores.")
@click.option("--importance", type=shared.FILE, help="Also write the importance of each feature.")
@shared.map_option
@click.option("--year", type=int, help="Year to map.  [default: the worst]")
@click.option("--projection", type=shared.FILE, help="Also write mean losses at the horizon.")
@click.option("--horizon", type=Years(), default="2041-2050", show_default=True)
@_files("--future-weather", "A climate model's rain and temperature, past and future")
@_files("--future-swi", "A climate model's soil wetness, past and future")
@click.option("--growth", type=shared.FILE, help="Yearly population_growth and value_growth by department.")
def command(**options: Any) -> None:
    """Model, validate and project yearly losses by department.

    HISTORY has a row per department and year, with loss and insured_value. A file of CatNat decisions may
    replace it: the loss is then the number of communes recognised.
    """
    if (
        any(options[name] for name in ("future_weather", "future_swi", "growth"))
        and not options["projection"]
    ):
        raise InputError(
            "--projection", tr("a scenario is given but no file for its results"), tr("Name one.")
        )
    result = gistools.drought_losses(**options)
    if result.projection is not None:
        shared.say(tr("Return periods of the modelled yearly total, at today's exposure:"))
        shared.say(result.return_periods)
        shared.say(result.projection.drop(columns="department_code").tail(1))
    features = ", ".join(result.features)
    shared.say(
        tr(
            "Fitted on {count:,} of {total:,} rows, with {features}.",
            count=len(result.fitted_rows),
            total=len(result.losses),
            features=features,
        )
    )
    if options["swi"]:
        shared.say(tr("The SWI threshold is {swi_threshold:g}.", swi_threshold=result.swi_threshold))
    if len(result.scores):
        shared.say(result.scores[["validation", "model", "rows", "r2", "mae", "mapex_pct"]])
        shared.say(result.importance)
    shared.say(tr("Wrote {output}", output=options["output"]))
