from __future__ import annotations

import json

import click

import gistools
from gistools.language import tr


@click.command("rules")
@click.argument("rule", required=False)
def command(rule: str | None) -> None:
    """List the rules and reforms, or print one as a file to edit.

    \b
    gistools drought rules 2024 > mine.toml
    gistools drought eligibility --rule mine.toml ...
    """
    for row in gistools.drought_rules(rule).to_dict("records"):
        name = row.pop("name")
        lines = [f"{key} = {json.dumps(value, ensure_ascii=False)}" for key, value in row.items()]
        click.echo(f"{name:<12}{tr(row['title'])}" if rule is None else "\n".join(lines))
