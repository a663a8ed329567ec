from __future__ import annotations

from pathlib import Path
from typing import Any

import click

from gistools.cli.drought import _options


@click.command("cost")
@_options.layers
@_options.rule
@click.option(
    "--years", "--year", type=_options.Years(allow_all=True), help="Such as 2010-2024.  [default: all]"
)
@_options.changes
@_options.index
@_options.output
@_options.pricing
def command(
    layers: Path,
    rule: str,
    years: range | None,
    changes: dict[str, Any],
    index: Path | None,
    output: Path,
    **pricing: Any,
) -> None:
    """What a rule costs insurers, by commune and year.

    Each eligible period costs the commune's past loss per recognition, so it needs --losses and a
    store with decisions and clay. A year with an unknown period has an empty cost.
    """
    from gistools.cli.drought._inputs import check_outputs, open_weather, price, write
    from gistools.perils.drought.cost import cost_table
    from gistools.perils.drought.eligibility import assess
    from gistools.perils.drought.rules import load_rule
    from gistools.perils.drought.territory import Territory
    from gistools.store.store import open_store

    if not pricing["losses"]:
        raise click.UsageError("Missing option '--losses': ONRN's cumulative drought losses by commune.")
    chosen, store = load_rule(rule, **changes), open_store(layers)
    check_outputs(store, [output], index, pricing["losses"], pricing["houses"])
    territory, weather = Territory.from_store(store), open_weather(store, index)
    prices, origins = price(store, territory, weather, [chosen], pricing)
    result = assess(territory, weather, chosen, years or None)
    table = cost_table(result, prices).assign(unit_cost_origin=origins.repeat(len(result.years)).array)
    write(table, output, store)
    known = table["cost"].notna()
    click.echo(
        f"Rule {chosen.name}, {result.years[0]}-{result.years[-1]}: €{table['cost'].sum():,.0f} over "
        f"{known.sum():,} commune-years; {(~known).sum():,} others are unknown.",
        err=True,
    )
