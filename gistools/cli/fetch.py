from __future__ import annotations

import os
import shlex
import subprocess
from pathlib import Path
from typing import Any

import click

import gistools
from gistools.errors import InputError
from gistools.language import tr


@click.command(options_metavar="(--department CODE... | --france | --place NAME) -o DIR [OPTIONS]")
@click.option(
    "-d",
    "--department",
    "departments",
    multiple=True,
    metavar="CODE",
    help="Such as 95, 01 or 2A. Several may follow.",
)
@click.argument("more_departments", nargs=-1, metavar="")
@click.option("--france", is_flag=True, help="All of mainland France and Corsica. The size is said first.")
@click.option("--place", metavar="NAME", help="A place that OpenStreetMap knows, such as Cergy.")
@click.option(
    "-o",
    "--output",
    type=click.Path(file_okay=False, path_type=Path),
    metavar="DIR",
    help="Folder for the sources and recipe.toml.",
)
@click.option(
    "--margin",
    type=click.FloatRange(0, 200),
    default=10,
    show_default=True,
    metavar="KM",
    help="Ground taken around the area.",
)
@click.option("--only", multiple=True, metavar="KEYS", help="Fetch just these sources, such as dem,osm.")
@click.option("--skip", multiple=True, metavar="KEYS", help="Leave these sources out.")
@click.option(
    "--url", "urls", multiple=True, metavar="KEY=ADDRESS", help="Get a source from another address."
)
@click.option("--overpass", is_flag=True, help="Take waterways from Overpass, not from Geofabrik.")
@click.option("--check", is_flag=True, help="Download nothing: try each address, and say which has moved.")
@click.option("--refresh", is_flag=True, help="Download again what is already there.")
def command(
    departments: tuple[str, ...],
    more_departments: tuple[str, ...],
    output: Path | None,
    urls: tuple[str, ...],
    **settings: Any,
) -> None:
    """Download the open data of an area, and write its recipe.

    Run it again to finish an interrupted download: what is there is kept, and so are your edits to
    the recipe. The sources are communes, commune_changes, dem, topage, osm, clay, mesh, swi,
    decisions, land_cover, imperviousness, rain, flood_zones, flood_depth and ban
    (addresses, for `gistools geocode`).
    """
    table = gistools.fetch(
        departments + more_departments, output, urls=dict(map(_key_and_url, urls)), **settings
    )
    if settings["check"] or output is None:
        return
    if commands := _next_commands(set(table["source"][table["paths"].map(len) > 0]), output):
        click.echo(tr("\nNext, with your file in place of sites.xlsx:"), err=True)
        click.echo("\n".join(f"  gistools {text}" for text in commands), err=True)


def _key_and_url(text: str) -> tuple[str, str]:
    key, _, url = text.partition("=")
    if not url or "/" in key:
        raise InputError(
            "--url",
            tr("{text!r} does not name its source", text=text),
            tr("Write KEY=ADDRESS, as in osm=https://..."),
        )
    return key.strip(), url.strip()


def _next_commands(present: set[str], folder: Path) -> list[str]:
    recipe, addresses, store = (_quoted(folder / name) for name in ("recipe.toml", "ban", "store"))
    geocode = [f"geocode sites.xlsx --ban {addresses} -o located.xlsx"] if "ban" in present else []
    if not present - {"ban"}:
        return geocode
    sites = "located.xlsx" if geocode else "sites.xlsx"
    return [f"build {recipe} -o {store}", *geocode, f"score {sites} --layers {store} -o scored.xlsx"]


def _quoted(path: Path) -> str:
    return subprocess.list2cmdline([path]) if os.name == "nt" else shlex.quote(str(path))
