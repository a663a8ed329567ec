from __future__ import annotations

from pathlib import Path
from typing import Any

import click

from gistools.cli.drought import _options
from gistools.errors import InputError


@click.command("backtest")
@_options.layers
@click.option("--rule", default="2019", show_default=True, help="As for `drought eligibility`.")
@click.option(
    "--years",
    "--year",
    type=_options.Years(allow_all=True),
    help="The years in which events began, or all.  [default: when the circular applied]",
)
@_options.changes
@_options.index
@_options.output
def command(
    layers: Path, rule: str, years: range | None, changes: dict[str, Any], index: Path | None, output: Path
) -> None:
    """Check a rule against real decisions, refusals included.

    Writes a row for each decision. A commune that did not apply has none, whatever the rule says of it.
    """
    from gistools import catalogue
    from gistools.cli.drought._inputs import check_outputs, open_weather, recorded_years, show, write
    from gistools.perils.drought.backtest import backtest, confusion
    from gistools.perils.drought.eligibility import assess
    from gistools.perils.drought.rules import load_rule
    from gistools.perils.drought.territory import Territory
    from gistools.store.families.decrees import open_drought_decisions
    from gistools.store.store import open_store

    chosen, store = load_rule(rule, **changes), open_store(layers)
    check_outputs(store, [output], index)
    decisions, record = open_drought_decisions(store), store.parameters("decrees")
    territory, weather = Territory.from_store(store), open_weather(store, index)
    if years is None and chosen.name in (in_force := catalogue.load("drought/circulars")):
        years = range(in_force[chosen.name]["from"], in_force[chosen.name].get("until", 2300) + 1)
    decisions = decisions[decisions["start"].dt.year.isin(years)] if years else decisions
    if decisions.empty:
        since = f" for events from {years[0]}" if years else ""
        raise InputError(layers, f"the store has no drought decision{since}", "Choose others with --years.")
    first, last = decisions["start"].dt.year.min(), decisions["start"].dt.year.max()
    result = assess(territory, weather, chosen, range(first, decisions["end"].dt.year.max() + 2))
    table = backtest(result, decisions)
    dates = {name: table[name].dt.strftime("%Y-%m-%d") for name in ("start", "end", "decree")}
    write(table.assign(**dates), output, store)

    for column, title in (("eligible", "The whole rule"), ("weather_met", "The weather test alone")):
        click.echo(f"\n{title} ({chosen.name}, events of {first}-{last}):", err=True)
        show(confusion(table, column), index=True)
    recorded, tested = recorded_years(weather), table["weather_met"].notna()
    notes = [
        f"\nWeather is known for {tested.sum():,} of {len(table):,} decisions ({tested.mean():.2%}): "
        f"the series has {weather.sizes['mesh_cell']:,} cells for {recorded[0]}-{recorded[-1]}, "
        f"and the rule needs {chosen.window} years.",
    ]
    if overturned := (table["decision"] == "overturned").sum():
        notes.append(f"{overturned:,} refusals of periods that were also recognised are not counted.")
    if not record["refusals"]:
        notes.append(
            "These decisions list no refusals (GASPAR has none), so a lenient rule cannot be faulted."
        )
    if record["unmatched_decisions"]:
        notes.append(f"{record['unmatched_decisions']:,} decisions match no commune: see `commune_changes`.")
    click.echo("\n".join(notes), err=True)
