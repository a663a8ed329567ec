from __future__ import annotations

from typing import Any

import click

import gistools
from gistools.cli import _methods as shared
from gistools.language import tr

_DAY = click.DateTime(["%Y-%m-%d", "%d/%m/%Y", "%Y%m%d"])
_MODELS = click.Choice(["auto", "exponential", "spherical", "gaussian", "kernel"])


@click.command()
@click.argument("stations", type=shared.FILE, nargs=-1, required=True)
@click.option(
    "--value", required=True, metavar="COLUMN", help="What to interpolate; for SYNOP, gust or rain too."
)
@click.option(
    "--at", "points", type=shared.FILE, metavar="POINTS", help="A portfolio, or any table of positions."
)
@shared.areas_option
@shared.level_option
@click.option(
    "--grid", type=click.FloatRange(1), metavar="METRES", help="Write a GeoTIFF with cells of this size."
)
@shared.output_option
@click.option("--from", "first", type=_DAY, metavar="DAY", help="First day of the event.")
@click.option("--to", "last", type=_DAY, metavar="DAY", help="Last day of the event.")
@click.option("--date-column", metavar="COLUMN", help="Give each of the points the weather of its own date.")
@click.option("--model", type=_MODELS, default="auto", help="By default, the variogram that predicts best.")
@click.option("--prefix", default="", help="Put before the names of the new columns, such as gust_.")
@click.option("--residuals", type=shared.FILE, help="Also write each station's leave-one-out error.")
@shared.map_option
@click.option(
    "--station-list", type=shared.FILE, help="SYNOP's postesSynop.csv, if it is not beside the reports."
)
@shared.position_options
@click.option("--stations-crs", metavar="CRS", help="Coordinate system of the stations alone.")
@click.option("--at-crs", "points_crs", metavar="CRS", help="Coordinate system of the points of --at alone.")
def command(**options: Any) -> None:
    """Interpolate station values onto points, areas or a grid.

    STATIONS are tables with positions, or Météo-France's SYNOP files. Ordinary kriging adds prediction,
    variance and station_km to the points of --at, to the centres of --areas, or to a --grid.

    --crs, --x and --y override detection in each table that they place in France; the command says which.
    """
    result = gistools.krige(**options)
    if models := result.attrs.get("models"):
        unit = f" ({result.attrs['unit']})" if result.attrs["unit"] else ""
        shared.say(
            tr(
                "{title}{unit} at {stations} stations. Each left out in turn:",
                title=result.attrs["title"],
                unit=unit,
                stations=result.attrs["stations"],
            )
        )
        shared.say([score | {"used": "" if rank else "yes"} for rank, score in enumerate(models)])
    values = result[options["prefix"] + "prediction"]
    shared.say(
        tr(
            "{count:,} of {size:,} places have a prediction. Wrote {output}",
            count=int(values.count()),
            size=values.size,
            output=options["output"],
        )
    )
