from __future__ import annotations

import json
import textwrap
from pathlib import Path

import click

from gistools.language import tr


@click.command("info")
@click.argument("store", type=click.Path(path_type=Path))
@click.option("--json", "as_json", is_flag=True, help="Print it for a program.")
def command(store: Path, as_json: bool) -> None:
    """Say what a store holds, where it comes from and what is missing."""
    import gistools

    info = gistools.info(store)
    if as_json:
        click.echo(json.dumps(info, indent=1))
        return
    click.echo(
        tr(
            "{store}: a layer store of format {format_version}, in Lambert-93",
            store=store,
            format_version=info["format_version"],
        )
    )
    if info["bounds"]:
        west, south, east, north = info["bounds"]
        click.echo(
            tr(
                "Extent: x {west:,.0f} to {east:,.0f}, y {south:,.0f} to {north:,.0f}",
                west=west,
                east=east,
                south=south,
                north=north,
            )
        )
    families: dict[str, list[str]] = {}
    for name, layer in info["layers"].items():
        families.setdefault(layer["family"], []).append(name)
    _section(tr("Layers"), {family: ", ".join(names) for family, names in families.items()})
    _section(
        tr("Sources"), {key: f"{tr(s['credit'])} ({tr(s['licence'])})" for key, s in info["sources"].items()}
    )
    _section(tr("Missing"), info["missing"])


def _section(title: str, rows: dict[str, str]) -> None:
    if rows:
        click.echo(f"\n{title}")
    for name, text in rows.items():
        click.echo(textwrap.fill(text, 100, initial_indent=f"  {name:<17}", subsequent_indent=" " * 19))
