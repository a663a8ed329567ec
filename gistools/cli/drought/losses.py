from __future__ import annotations

import re
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from gistools.cli import _methods as shared
from gistools.errors import InputError

if TYPE_CHECKING:
    import geopandas as gpd
    import pandas as pd

    from gistools.perils.drought.department_losses.model import LossModel


def _period(_: click.Context, __: click.Parameter, text: str | None) -> tuple[int, int] | None:
    match = re.fullmatch(r"(\d{4})-(\d{4})", text or "")
    if text is not None and not (match and match[1] <= match[2]):
        raise click.BadParameter("write two years, as in 1991-2020.")
    return (int(match[1]), int(match[2])) if match else None


def _files(name: str, text: str) -> Any:
    return click.option(name, type=shared.FILE, multiple=True, help=f"{text}; may be repeated.")


@click.command()
@click.argument("history", type=shared.FILE)
@shared.output_option
@click.option(
    "--areas", type=shared.FILE, metavar="SOURCE", required=True, help="A store, or a file of polygons."
)
@_files("--weather", "Monthly rain and temperature at stations, for SPEI")
@_files("--swi", "Soil wetness by cell, for the magnitude")
@click.option("--clay", type=shared.FILE, help="A store, or a table of dwellings on clay by commune.")
@click.option(
    "--reference", callback=_period, metavar="YEARS", help="SPEI's normal period.  [default: 1991-2020]"
)
@click.option(
    "--loss-weight", type=click.FloatRange(1, 100), default=1.0, help="Weight of the years with a loss."
)
@click.option("--scores", type=shared.FILE, help="Also write the validation scores.")
@shared.map_option
@click.option("--year", type=int, help="Year to map.  [default: the worst]")
@click.option("--projection", type=shared.FILE, help="Also write mean losses at the horizon.")
@click.option("--horizon", callback=_period, metavar="YEARS", default="2041-2050", show_default=True)
@_files("--future-weather", "A climate model's rain and temperature, past and future")
@_files("--future-swi", "A climate model's soil wetness, past and future")
@click.option("--growth", type=shared.FILE, help="Yearly population_growth and value_growth by department.")
def command(
    history: Path,
    output: Path,
    areas: Path,
    weather: tuple[Path, ...],
    swi: tuple[Path, ...],
    clay: Path | None,
    reference: tuple[int, int] | None,
    loss_weight: float,
    scores: Path | None,
    picture: Path | None,
    year: int | None,
    projection: Path | None,
    horizon: tuple[int, int],
    future_weather: tuple[Path, ...],
    future_swi: tuple[Path, ...],
    growth: Path | None,
) -> None:
    """Model, validate and project yearly losses by department.

    HISTORY has a row per department and year, with loss and insured_value. A file of CatNat decisions may
    stand in for it: the loss is then the number of communes recognised.
    """
    from gistools.cli.drought._loss_inputs import KEYS, Climate, joined, read_clay, read_history
    from gistools.formats.tables import write_table
    from gistools.perils.drought.department_losses.model import (
        SWI_MONTHS,
        fit_losses,
        restate,
        usable,
        with_magnitude,
    )

    inputs = [history, areas, *weather, *swi, clay, *future_weather, *future_swi, growth]
    shared.check_outputs(inputs, [output, scores, projection], [picture])
    if (future_weather or future_swi or growth) and not projection:
        raise InputError("--projection", "a scenario is given but no file for its results", "Name one.")
    if (future_weather or future_swi) and (bool(weather), bool(swi)) != (
        bool(future_weather),
        bool(future_swi),
    ):
        cure = "Give --future-weather with --weather, and --future-swi with --swi."
        raise InputError(None, "the scenario must have the same indices as the past", cure)
    recorded, unit = read_history(history, areas)
    shapes = shared.outlines(areas, "department")
    assert shapes is not None
    drawn = shapes[shapes["code"].isin(recorded["department_code"])]
    if drawn.empty:
        raise InputError(
            areas, "no outline is of a department with losses", "Give outlines of the same areas."
        )
    climate = Climate(drawn, reference)
    parts = [read(files) for read, files in ((climate.spei, weather), (climate.swi, swi)) if files]
    table = joined(restate(recorded), [*parts, *([read_clay(clay)] if clay else [])])
    with shared.about(history):
        known = usable(table)
    model = fit_losses(known, loss_weight)
    table = with_magnitude(table, model.swi_threshold).assign(predicted=model.predict(table))
    measures = _validate(table, known, drawn, loss_weight)
    if projection:
        readers = ((climate.spei, future_weather), (climate.scenario_swi, future_swi))
        scenario = [read(files) for read, files in readers if files]
        with shared.about(history):
            projected = _project(model, table, recorded, scenario, horizon, growth)
    if picture:
        _draw(table, known, year, shapes, picture, unit)
    shared.write_by_area(table.drop(columns=SWI_MONTHS, errors="ignore"), KEYS[0], shapes, output)
    if projection:
        shared.write_by_area(projected, KEYS[0], shapes, projection)
    if scores:
        write_table(measures, scores)
    threshold = f" (SWI threshold {model.swi_threshold:g})" if swi else ""
    shared.say(
        f"Fitted on {len(known):,} of {len(table):,} rows, with {', '.join(model.features)}{threshold}."
    )
    if len(measures):
        shared.say(measures[["validation", "model", "rows", "r2", "mae", "mapex_pct"]])
    shared.say(f"Wrote {output}")


def _validate(
    table: pd.DataFrame, known: pd.DataFrame, shapes: gpd.GeoDataFrame, loss_weight: float
) -> pd.DataFrame:
    """Add the held-out predictions to `table`, and return their scores."""
    import pandas as pd

    from gistools.perils.drought.department_losses import validation

    rows = []
    for kind, folds in {
        "temporal": validation.temporal_folds(known["year"]),
        "spatial": validation.spatial_folds(known["department_code"], validation.neighbours(shapes)),
    }.items():
        tested = validation.cross_predict(known, folds, loss_weight)
        table[f"predicted_{kind}"] = tested["predicted"].astype(float)
        for model, column in (("boosting", "predicted"), ("mean rate", "baseline")) if len(tested) else ():
            rows.append({"validation": kind, "model": model, **validation.scores(tested, column)})
    return pd.DataFrame(rows)


def _project(
    model: LossModel,
    table: pd.DataFrame,
    recorded: pd.DataFrame,
    scenario: list[pd.DataFrame],
    horizon: tuple[int, int],
    growth: Path | None,
) -> pd.DataFrame:
    import pandas as pd

    from gistools.cli.drought._loss_inputs import KEYS
    from gistools.perils.drought.department_losses.model import CLAY
    from gistools.perils.drought.department_losses.projection import (
        past_value_growth,
        project_losses,
        return_periods,
    )
    from gistools.sources.method_tables import read_columns

    years = table["year"][table["loss"].notna() & table["predicted"].notna()]
    past = int(years.min()), int(years.max())
    if scenario:
        fixed = table.groupby(KEYS[0])[table.columns.intersection(["exposure", "house_share", *CLAY])].last()
        table = pd.concat(scenario, axis=1).reset_index().join(fixed, on=KEYS[0])
        table["predicted"] = model.predict(table)
    rates = (
        pd.DataFrame({"value_growth": past_value_growth(recorded)})
        if "contracts" in recorded
        else pd.DataFrame()
    )
    if growth:
        given = read_columns(growth, KEYS[:1], ["population_growth", "value_growth"], key=KEYS[:1]).set_index(
            KEYS[0]
        )
        if given.columns.empty or (given.abs() > 0.2).any(axis=None):
            cure = "Give population_growth or value_growth as yearly rates: 0.005 or 0.5 %."
            raise InputError(growth, "there is no growth rate, or one beyond 20 % a year", cure)
        rates = given.combine_first(rates)
    projected = project_losses(table, past, horizon, rates)
    totals = table.groupby("year")["predicted"].sum(min_count=1).dropna()
    levels = (
        totals.loc[past[0] : past[1]].quantile([0.75, 0.9, 0.95], interpolation="higher").unique().tolist()
    )
    periods = {f"{a}-{b}": return_periods(totals.loc[a:b], levels) for a, b in (past, horizon)}
    shared.say("Return periods of the modelled yearly total, at today's exposure:")
    shared.say(pd.concat(periods, names=["period"]).reset_index("period"))
    shared.say(projected.drop(columns=KEYS[0]).tail(1))
    return projected


def _draw(
    table: pd.DataFrame,
    known: pd.DataFrame,
    year: int | None,
    shapes: gpd.GeoDataFrame,
    picture: Path,
    unit: str,
) -> None:
    year = year or int(known.groupby("year")["loss"].sum().idxmax())
    if year not in set(known["year"]):
        cure = f"Give a year from {known['year'].min()} to {known['year'].max()}."
        raise InputError("--year", f"{year} has no loss with a climate", cure)
    panels = {
        "loss": "Observed",
        "predicted_temporal": "Predicted from earlier years",
        "predicted_spatial": "Predicted from other departments",
    }
    rows = table.loc[known.index[known["year"] == year]].rename(columns=panels).dropna(axis=1, how="all")
    headings = [heading for heading in panels.values() if heading in rows]
    shared.draw_areas(rows, "department_code", shapes, picture, headings, f"Drought of {year}", unit)
