from __future__ import annotations

import click


@click.command("rules")
@click.argument("rule", required=False)
def command(rule: str | None) -> None:
    """List the rules and reforms, or print one as a file to edit.

    \b
    gistools drought rules 2024 > mine.toml
    gistools drought eligibility --rule mine.toml ...
    """
    import dataclasses
    import json

    from gistools.perils.drought.rules import load_rule, shipped_rules

    if rule is None:
        for name, stated in shipped_rules().items():
            click.echo(f"{name:<12}{stated['title']}")
        return
    for name, value in dataclasses.asdict(load_rule(rule)).items():
        if name != "name":
            click.echo(f"{name} = {json.dumps(value, ensure_ascii=False)}")
