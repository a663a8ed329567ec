from __future__ import annotations

from typing import Any

import click

import gistools
from gistools.cli import _methods as shared
from gistools.language import tr


@click.command()
@shared.series_options
def command(**options: Any) -> None:
    """Find the cell whose series is most like its area's mean.

    SERIES have a row per cell and date. The output has a row per area, with that cell and its centre.
    """
    shared.say(
        tr("{count} areas. Wrote {output}", count=len(gistools.parangon(**options)), output=options["output"])
    )
