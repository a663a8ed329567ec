from __future__ import annotations

import time
from pathlib import Path

import click

from gistools.language import tr


@click.command("build")
@click.argument("recipe", type=click.Path(path_type=Path))
@click.option(
    "-o", "--output", required=True, metavar="STORE", type=click.Path(path_type=Path), help="Folder to write."
)
@click.option(
    "--memory", metavar="SIZE", help="The most memory to take, such as 2GB. By default, what is free."
)
@click.option("--scheduler", metavar="ADDRESS", help="Build the terrain on this Dask cluster.")
def command(recipe: Path, output: Path, memory: str | None, scheduler: str | None) -> None:
    """Turn the open data that a recipe names into a layer store.

    A second build redoes only what changed. One that fails or is stopped leaves the earlier store whole;
    run again, it goes on from where it stopped.

    \b
    A recipe is a TOML file; every source is optional:
      [sources]
      dem = { path = "dem/*.asc", crs = "EPSG:2154" }
      osm = "waterways.geojson"
      communes = "communes.geojson"
    """
    import gistools
    from gistools.store.info import missing_sources

    started = time.monotonic()
    store = gistools.build(recipe, output, memory=memory, scheduler=scheduler)
    click.echo(
        tr(
            "Built {output}: {count} layers in {seconds:.1f} s.",
            output=output,
            count=len(store.layers),
            seconds=time.monotonic() - started,
        ),
        err=True,
    )
    if missing := missing_sources(store):
        click.echo(
            tr(
                "Not in the recipe: {names}. gistools info says what they would add.",
                names=", ".join(missing),
            ),
            err=True,
        )
