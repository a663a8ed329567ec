from __future__ import annotations

import sys
from pathlib import Path

import click


@click.command("probe", hidden=True)
@click.option(
    "--layers", required=True, metavar="STORE", type=click.Path(path_type=Path), help="Layer store."
)
@click.option("--model", metavar="MODEL", help="Flood model, as for score.")
def command(layers: Path, model: str | None) -> None:
    """Answer clicks on the QGIS plugin's map. Internal: it may change.

    Each line of input, {"x": ..., "y": ...} in Lambert-93, gets one line of JSON.
    """
    from gistools.api._probe import Probe

    probe = Probe(layers, model)
    for line in sys.stdin:
        if line.strip():
            click.echo(probe.answer(line))
