"""Drought losses by department, with their map."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path

from gistools.areas.tables import write_by_area
from gistools.errors import InputError
from gistools.formats.inputs import Table, check_number
from gistools.formats.outputs import Output, check_outputs
from gistools.formats.tables import write_table
from gistools.language import tr
from gistools.perils.drought.arguments import Span, period, several, span
from gistools.perils.drought.department_losses.job import DepartmentLosses, Scenario, model_losses
from gistools.report.areas import draw_areas
from gistools.store.outlines import Outlines
from gistools.store.store import Store


def drought_losses(
    history: Table,
    areas: Outlines,
    *,
    weather: Table | Sequence[Table] | None = None,
    swi: Table | Sequence[Table] | None = None,
    clay: Table | Store | None = None,
    reference: Span | None = None,
    loss_weight: float = 1.0,
    projection: bool | Output = None,
    horizon: Span = (2041, 2050),
    future_weather: Table | Sequence[Table] | None = None,
    future_swi: Table | Sequence[Table] | None = None,
    growth: Table | None = None,
    output: Output = None,
    scores: Output = None,
    importance: Output = None,
    picture: Output = None,
    year: int | None = None,
) -> DepartmentLosses:
    """Model, validate and project an insurer's yearly drought losses by department.

    Parameters
    ----------
    history : path or DataFrame
        `department_code`, `year`, `loss` and `insured_value`. CatNat decisions may replace it: the loss is
        then the number of communes recognised.
    areas : Store, path or GeoDataFrame
        Outlines of the departments or of their communes.
    weather, swi : path, DataFrame, or a list of them, optional
        Monthly rain and temperature at stations, for SPEI; soil wetness by cell, for the magnitude.
    clay : Store, path or DataFrame, optional
        A store, or a table of dwellings on clay by commune.
    reference : str or (int, int), optional
        SPEI's normal period. By default 1991-2020.
    loss_weight : float
        The weight of the years with a loss, from 1 to 100.
    projection : True or path, optional
        Project the losses, and write them if this is a path. A scenario or `growth` implies True.
    horizon : str or (int, int)
        The years of the projection.
    future_weather, future_swi : path, DataFrame, or a list of them, optional
        A climate model's series, past and future: one for each of `weather` and `swi` that is given.
    growth : path or DataFrame, optional
        Yearly `population_growth` and `value_growth` by department.
    output, scores, importance, picture : path, optional
        Also write the losses, the validation scores, the importance of each feature, and a map.
    year : int, optional
        The year to map. By default, the worst.

    Returns
    -------
    DepartmentLosses
        A record of frames: `losses` by department and year, with their features and predictions; `scores`
        on years and departments left out, and each feature's `importance` there; and, if asked for, the
        `projection` by department and the `return_periods` of the yearly total.

    References
    ----------
    Kermorvant's actuarial thesis on drought losses: see the manual's page on losses by department.

    Examples
    --------
    >>> result = gistools.drought_losses(
    ...     "examples/department-losses.csv", "examples/departments.geojson", swi="examples/soil-wetness.csv"
    ... )
    >>> result.scores
    """
    past, future = [several(weather), several(swi)], [several(future_weather), several(future_swi)]
    projected = None if isinstance(projection, bool) else projection
    inputs = [history, areas, clay, growth, *(file for files in past + future for file in files)]
    check_outputs(inputs, tables=[output, scores, importance, projected], pictures=[picture])
    check_number("loss_weight", loss_weight, 1, 100)
    if year is not None:
        check_number("year", year, whole=True)
    if any(future) and list(map(bool, past)) != list(map(bool, future)):
        cure = tr("Give --future-weather with --weather, and --future-swi with --swi.")
        raise InputError(None, tr("the scenario must have the same indices as the past"), cure)
    years, scenario = span(horizon, "horizon"), None
    if projection or any(future) or growth is not None:
        scenario = Scenario((years[0], years[-1]), future[0], future[1], growth)
    normal = period(reference, "reference")
    result = model_losses(history, areas, past[0], past[1], clay, normal, loss_weight, scenario)
    if picture:
        _draw(result, year, picture)
    for table, path in ((result.losses, output), (result.projection, projected)):
        if path:
            write_by_area(table, "department_code", result.outlines, path)
    for table, path in ((result.scores, scores), (result.importance, importance)):
        if path:
            write_table(table, path)
    return result


def _draw(result: DepartmentLosses, year: int | None, picture: str | Path) -> None:
    known = result.losses.loc[result.fitted_rows]
    year = year or int(known.groupby("year")["loss"].sum().idxmax())
    if year not in set(known["year"]):
        cure = tr("Give a year from {low} to {high}.", low=known["year"].min(), high=known["year"].max())
        raise InputError("--year", tr("{year} has no loss with a climate", year=year), cure)
    panels = {
        "loss": tr("Observed"),
        "predicted_temporal": tr("Predicted from earlier years"),
        "predicted_spatial": tr("Predicted from other departments"),
    }
    rows = known[known["year"] == year].rename(columns=panels).dropna(axis=1, how="all")
    headings = [heading for heading in panels.values() if heading in rows]
    draw_areas(
        rows,
        "department_code",
        result.outlines,
        picture,
        headings,
        tr("Drought of {year}", year=year),
        result.unit,
    )
