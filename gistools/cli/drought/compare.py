from __future__ import annotations

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import click

from gistools.cli.drought import _options


@click.command("compare")
@_options.layers
@click.option(
    "--rule", "rules", multiple=True, help="Repeatable; the first is the baseline.  [default: every rule]"
)
@_options.spans
@_options.changes
@_options.index
@click.option("-o", "--output", type=_options.PATH, required=True, help="The table of rules.")
@click.option(
    "--by-commune", type=_options.PATH, help="Also write each commune's figures; .gpkg to map them."
)
@_options.pricing
def command(
    layers: Path,
    rules: tuple[str, ...],
    spans: tuple[range, ...],
    changes: dict[str, Any],
    index: Path | None,
    output: Path,
    by_commune: Path | None,
    **pricing: Any,
) -> None:
    """Compare rules and reforms by eligible periods, communes and cost.

    Only the commune-years that every rule can decide are counted. Costs need --losses.
    """
    from gistools import progress
    from gistools.cli.drought._inputs import check_outputs, open_weather, price, show, write
    from gistools.perils.drought.comparison import compare_rules
    from gistools.perils.drought.eligibility import Assessment, assess
    from gistools.perils.drought.rules import load_rule, shipped_rules
    from gistools.perils.drought.territory import Territory
    from gistools.store.store import open_store

    chosen = [load_rule(rule, **changes) for rule in dict.fromkeys(rules or shipped_rules())]
    if len({rule.name for rule in chosen}) < len(chosen):
        raise click.UsageError("Two rules have the same name: rename one of the files.")
    store = open_store(layers)
    check_outputs(store, [output, by_commune], index, pricing["losses"], pricing["houses"])
    territory, weather = Territory.from_store(store), open_weather(store, index)
    prices = price(store, territory, weather, chosen, pricing)[0] if pricing["losses"] else None

    def assessments() -> Iterator[Assessment]:
        for done, rule in enumerate(chosen):
            progress.report("Applying the rules", done, len(chosen))
            yield assess(territory, weather, rule, set().union(*spans) or None)
        progress.report("Applying the rules", len(chosen), len(chosen))

    table, communes = compare_rules(assessments(), list(dict.fromkeys(spans)), prices)
    show(table)
    write(table, output, store)
    if by_commune:
        write(communes, by_commune, store)
