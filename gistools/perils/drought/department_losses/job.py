"""From a history of losses and its climate to a fitted, validated and projected model."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field

import geopandas as gpd
import pandas as pd

from gistools.errors import InputError
from gistools.formats.inputs import Table, about, label
from gistools.language import tr
from gistools.perils.drought.department_losses import validation
from gistools.perils.drought.department_losses.inputs import (
    KEYS,
    Climate,
    joined,
    read_clay,
    read_growth,
    read_history,
)
from gistools.perils.drought.department_losses.model import (
    CLAY,
    SWI_MONTHS,
    fit_losses,
    restate,
    usable,
    with_magnitude,
)
from gistools.perils.drought.department_losses.projection import (
    Years,
    past_value_growth,
    project_losses,
    return_periods,
)
from gistools.store.outlines import Outlines, read_outlines
from gistools.store.store import Store


@dataclass(frozen=True)
class Scenario:
    horizon: Years
    weather: Sequence[Table]
    swi: Sequence[Table]
    growth: Table | None


@dataclass
class DepartmentLosses:
    """The tables of `drought_losses`, whose docstring describes them."""

    losses: pd.DataFrame
    scores: pd.DataFrame
    features: list[str]
    swi_threshold: float
    unit: str
    fitted_rows: pd.Index = field(repr=False)
    outlines: gpd.GeoDataFrame = field(repr=False)
    projection: pd.DataFrame | None = None
    return_periods: pd.DataFrame | None = None
    importance: pd.DataFrame = field(default_factory=pd.DataFrame)


def model_losses(
    history: Table,
    areas: Outlines,
    weather: Sequence[Table],
    swi: Sequence[Table],
    clay: Table | Store | None,
    reference: Years | None,
    loss_weight: float,
    scenario: Scenario | None,
) -> DepartmentLosses:
    recorded, unit = read_history(history, areas)
    outlines = read_outlines(areas, "department")
    shapes = outlines[outlines["code"].isin(recorded["department_code"])]
    if shapes.empty:
        cause = tr("no outline is of a department with losses")
        raise InputError(label(areas, "areas"), cause, tr("Give outlines of the same areas."))
    climate = Climate(shapes, reference)
    parts = [read(files) for read, files in ((climate.spei, weather), (climate.swi, swi)) if files]
    table = joined(restate(recorded), [*parts, *([] if clay is None else [read_clay(clay)])])
    with about(label(history, "history")):
        known = usable(table)
    model = fit_losses(known, loss_weight)
    table = with_magnitude(table, model.swi_threshold).assign(predicted=model.predict(table))
    scores, importance = _validate(table, known, shapes, loss_weight)
    losses = table.drop(columns=SWI_MONTHS, errors="ignore")
    result = DepartmentLosses(
        losses,
        scores,
        model.features,
        model.swi_threshold,
        unit,
        known.index,
        outlines,
        importance=importance,
    )
    if scenario is None:
        return result

    years = table["year"][table["loss"].notna() & table["predicted"].notna()]
    past = int(years.min()), int(years.max())
    readers = ((climate.spei, scenario.weather), (climate.scenario_swi, scenario.swi))
    if future := [read(files) for read, files in readers if files]:
        fixed = table.groupby(KEYS[0])[table.columns.intersection(["exposure", "house_share", *CLAY])].last()
        table = pd.concat(future, axis=1).reset_index().join(fixed, on=KEYS[0])
        table["predicted"] = model.predict(table)
    rates = pd.DataFrame({"value_growth": past_value_growth(recorded)} if "contracts" in recorded else {})
    if scenario.growth is not None:
        rates = read_growth(scenario.growth).combine_first(rates)
    with about(label(history, "history")):
        result.projection = project_losses(table, past, scenario.horizon, rates)
    result.return_periods = _return_periods(table, past, scenario.horizon)
    return result


def _validate(
    table: pd.DataFrame, known: pd.DataFrame, shapes: gpd.GeoDataFrame, loss_weight: float
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Add the held-out predictions to `table`, and return their scores and the features' importance."""
    rows, features = [], []
    for kind, folds in {
        "temporal": validation.temporal_folds(known["year"]),
        "spatial": validation.spatial_folds(known["department_code"], validation.neighbours(shapes)),
    }.items():
        tested = validation.cross_predict(known, folds, loss_weight)
        table[f"predicted_{kind}"] = tested["predicted"].astype(float)
        for model, column in (("boosting", "predicted"), ("mean rate", "baseline")) if len(tested) else ():
            rows.append({"validation": kind, "model": model, **validation.scores(tested, column)})
        if len(tested):
            features += validation.importance(tested).assign(validation=kind).to_dict("records")
    return pd.DataFrame(rows), pd.DataFrame(
        features, columns=["validation", "feature", "rmse_increase", "importance_pct"]
    )


def _return_periods(table: pd.DataFrame, past: Years, horizon: Years) -> pd.DataFrame:
    totals = table.groupby("year")["predicted"].sum(min_count=1).dropna()
    levels = totals.loc[past[0] : past[1]].quantile([0.75, 0.9, 0.95], interpolation="higher").unique()
    periods = {f"{a}-{b}": return_periods(totals.loc[a:b], levels.tolist()) for a, b in (past, horizon)}
    return pd.concat(periods, names=["period"]).reset_index("period").reset_index(drop=True)
