from __future__ import annotations

import json
import math
from pathlib import Path
from typing import Any

import click

from gistools.cli._job import PATH
from gistools.cli._outputs import check_outputs
from gistools.cli._portfolio import portfolio_options
from gistools.errors import InputError


@click.command("validate")
@click.argument("file", type=PATH)
@click.option("--zones", type=PATH, help="Polygons of flood zones. A site outside them counts as dry.")
@click.option("--zones-where", metavar="FIELD=TEXT", help="Use these polygons only; * stands for any text.")
@click.option("--exposed", metavar="COLUMN", help="A yes/no column of flooded sites.")
@click.option("--losses", metavar="COLUMN", help="Observed loss of each site, in euros.")
@click.option(
    "--years", type=click.FloatRange(0, min_open=True), help="Years that the losses or the table cover."
)
@click.option("--score", metavar="COLUMN", help="The score to judge. [default: flood_score]")
@click.option("--reverse", is_flag=True, help="A lower score is worse, as with a height or a distance.")
@click.option(
    "--expected", metavar="COLUMN", help="Expected yearly loss. [default: the one behind our score]"
)
@click.option("--cut", type=float, help="Score from which a site is called flooded. [default: the best F1]")
@click.option("--distinct", is_flag=True, help="Count sites that share a position once.")
@click.option("--year-losses", is_flag=True, help="FILE is a year-loss table, with columns year and loss.")
@click.option("--history", type=PATH, help="With --year-losses: observed losses, in the same columns.")
@click.option("-o", "--output", type=PATH, help="Write the figures too: .json, .csv, .xlsx or .parquet.")
@click.option("--charts", type=PATH, help="Draw the curves: .png, .svg or .pdf.")
@click.option("--map", "map_file", type=PATH, help="Draw the map of hits and misses.")
@click.option("--layers", metavar="STORE", type=PATH, help="A store, for the map's background.")
@portfolio_options
def command(
    file: Path,
    cut: float | None,
    year_losses: bool,
    history: Path | None,
    output: Path | None,
    charts: Path | None,
    map_file: Path | None,
    layers: Path | None,
    options: Any,
    **asked: Any,
) -> None:
    """Hold a score against flood zones or losses, or check a year-loss table.

    FILE is a table of sites with a score, ours or any other: give one of --zones, --exposed and --losses.
    With --year-losses it is a catastrophe model's table of events. The figures go to standard output.
    """
    observations = [name for name in ("zones", "exposed", "losses") if asked[name]]
    if year_losses and (map_file or set(observations) - {"losses"}):
        raise click.UsageError("A year-loss table has no sites: leave out --zones, --exposed and --map.")
    if not year_losses and (len(observations) != 1 or history):
        raise click.UsageError("Give one of --zones, --exposed, --losses and --year-losses (with --history).")
    as_json = bool(output and output.suffix.lower() == ".json")
    check_outputs(
        [file, asked["zones"], history, layers],
        tables=[None if as_json else output],
        pictures=[charts, map_file],
        others=[output if as_json else None],
    )
    details: dict[str, Any]
    if year_losses:
        figures, details = _year_losses(file, asked["losses"], asked["years"], history, charts, options), {}
    else:
        figures, details = _sites(file, asked, cut, charts, map_file, layers, options)
    if output:
        _write(figures, details, output, as_json)
    for name, value in figures.items():
        click.echo(f"{name:<22}{value:>14,.0f}" if abs(value) >= 1000 else f"{name:<22}{value:>14.4g}")
    if leading := list(details.get("importance", {}).items())[:5]:
        click.echo("importance: " + ", ".join(f"{name} {fall:.3f}" for name, fall in leading))


def _year_losses(
    file: Path,
    column: str | None,
    years: float | None,
    history: Path | None,
    charts: Path | None,
    options: Any,
) -> dict[str, float]:
    from gistools.perils.flood.year_loss_table import read_year_losses, year_loss_figures

    losses = read_year_losses(file, column, years, options)
    figures = year_loss_figures(losses, read_year_losses(history).totals if history else None, file)
    if charts:
        from gistools.report.validation_charts import save_year_loss_charts

        save_year_loss_charts(
            losses, int(figures["window_years"]), figures.get("observed_mean"), charts, file.name
        )
    return figures


def _sites(
    file: Path,
    asked: dict[str, Any],
    cut: float | None,
    charts: Path | None,
    map_file: Path | None,
    layers: Path | None,
    options: Any,
) -> tuple[dict[str, float], dict[str, Any]]:
    from gistools.perils.flood.evidence import OUR_COLUMNS, Question, gather
    from gistools.perils.flood.observations import read_observations
    from gistools.perils.flood.validation import validate
    from gistools.store.store import open_store

    question, store = Question(**asked), open_store(layers) if layers else None
    names = [question.score, question.exposed, question.losses, question.expected, *OUR_COLUMNS]
    sites = read_observations(file, options, names)
    evidence, used = gather(sites, question)
    if map_file and not (evidence.has_both_classes and sites.portfolio.layout.has_position):
        raise InputError(file, "a map needs positions, and both flooded and dry sites", "Leave out --map.")
    found = validate(evidence, cut)
    against = question.zones.name if question.zones else question.exposed or question.losses
    title = f"{question.score_name} against {against}"
    if charts or map_file:
        from gistools.report import validation_charts

        if map_file:
            validation_charts.save_outcome_map(
                evidence, found, sites.x[used], sites.y[used], map_file, title, store
            )
        if charts:
            validation_charts.save_validation_charts(evidence, found, charts, title)
    return found.figures, {
        "importance": found.importance,
        "calibration": found.calibration.to_dict("records"),
    }


def _write(figures: dict[str, float], details: dict[str, Any], output: Path, as_json: bool) -> None:
    if as_json:
        from gistools.formats.atomic import replacing

        known = {name: value if math.isfinite(value) else None for name, value in figures.items()}
        with replacing(output) as scratch:
            scratch.write_text(json.dumps(known | details, indent=1) + "\n", encoding="utf-8")
        return
    import pandas as pd

    from gistools.formats.tables import write_table

    rows = figures | {f"importance:{name}": fall for name, fall in details.get("importance", {}).items()}
    for number, band in enumerate(details.get("calibration", []), 1):
        rows |= {f"calibration:{number}:{name}": value for name, value in band.items()}
    write_table(pd.DataFrame({"measure": list(rows), "value": list(rows.values())}), output)
