from __future__ import annotations

from pathlib import Path
from typing import Any

import click

from gistools.cli.drought import _options


@click.command("eligibility")
@_options.layers
@_options.rule
@click.option(
    "--year",
    "years",
    type=_options.Years(allow_all=True),
    help="2022, 2018-2023 or all.  [default: the latest]",
)
@_options.changes
@_options.index
@_options.output
def command(
    layers: Path, rule: str, years: range | None, changes: dict[str, Any], index: Path | None, output: Path
) -> None:
    """Which communes meet a recognition rule, and why.

    Writes a row for each commune and period. `eligible` is true, false, or empty where the data
    cannot tell. Meeting the rule is not recognition: the commune must apply, and a decree decides.
    """
    from gistools.cli.drought._inputs import check_outputs, open_weather, recorded_years, write_eligibility
    from gistools.perils.drought.cell_tests import UNKNOWN, YES
    from gistools.perils.drought.eligibility import assess
    from gistools.perils.drought.rules import load_rule
    from gistools.perils.drought.territory import Territory
    from gistools.store.store import open_store

    chosen, store = load_rule(rule, **changes), open_store(layers)
    check_outputs(store, [output], index)
    territory, weather = Territory.from_store(store), open_weather(store, index)
    recorded = recorded_years(weather)
    result = assess(territory, weather, chosen, recorded[-1:] if years is None else years or recorded)
    write_eligibility(result, output, store)

    eligible = result.eligible
    passed, unknown = (eligible == YES).any(axis=1), (eligible == UNKNOWN).any(axis=1)
    span = "-".join(str(year) for year in dict.fromkeys([result.years[0], result.years[-1]]))
    click.echo(
        f"Rule {chosen.name}, {span}: of {len(passed):,} communes, "
        f"{passed.sum():,} are eligible in some period, "
        f"{(~passed & ~unknown).sum():,} are not and {(~passed & unknown).sum():,} are unknown.",
        err=True,
    )
    if (result.weather == UNKNOWN).any():
        click.echo(
            f"The weather test is unknown in {(result.weather == UNKNOWN).sum():,} rows: it needs every cell "
            f"for {chosen.window} years, and the series has {weather.sizes['mesh_cell']:,} cells "
            f"for {recorded[0]}-{recorded[-1]}.",
            err=True,
        )
    if (result.clay == UNKNOWN).any():
        click.echo(
            f"The clay share of {(result.clay == UNKNOWN).sum():,} communes is unknown: "
            "add `clay` to the recipe. "
            f"{(result.weather == YES).any(axis=1).sum():,} communes meet the weather test (`weather_met`).",
            err=True,
        )
