from __future__ import annotations

import json
import textwrap
from pathlib import Path

import click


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
    click.echo(f"{store}: a layer store of format {info['format_version']}, in Lambert-93")
    if info["bounds"]:
        click.echo("Extent: x {0:,.0f} to {2:,.0f}, y {1:,.0f} to {3:,.0f}".format(*info["bounds"]))
    families: dict[str, list[str]] = {}
    for name, layer in info["layers"].items():
        families.setdefault(layer["family"], []).append(name)
    _section("Layers", {family: ", ".join(names) for family, names in families.items()})
    _section("Sources", {key: f"{s['credit']} ({s['licence']})" for key, s in info["sources"].items()})
    _section("Missing", info["missing"])


def _section(title: str, rows: dict[str, str]) -> None:
    if rows:
        click.echo(f"\n{title}")
    for name, text in rows.items():
        click.echo(textwrap.fill(text, 100, initial_indent=f"  {name:<17}", subsequent_indent=" " * 19))
