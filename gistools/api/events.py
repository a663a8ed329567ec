"""The cost of events, with its map."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING

import pandas as pd

from gistools.actuarial.events.estimate import METHODS, Settings, backtest_scores
from gistools.actuarial.events.workflow import estimate_events, write_events
from gistools.areas.levels import LEVELS
from gistools.areas.tables import write_by_area
from gistools.errors import InputError
from gistools.formats.inputs import Day, Table, as_day, as_names, check_choice
from gistools.formats.outputs import check_outputs
from gistools.language import tr
from gistools.portfolio.options import ReadOptions
from gistools.report.areas import draw_areas
from gistools.sources.method_tables import read_prices
from gistools.store.outlines import Outlines, optional_outlines

if TYPE_CHECKING:
    import geopandas as gpd


def event_cost(
    claims: Table,
    calendar: Table | None = None,
    *,
    only: str | Sequence[str] = (),
    day: int = 7,
    horizon: int = 180,
    as_of: Day | None = None,
    features: str | Sequence[str] = (),
    prices: Table | None = None,
    without: str | Sequence[str] = (),
    incremental: bool = False,
    level: str = "department",
    areas: Outlines | None = None,
    crs: str | None = None,
    x: str | None = None,
    y: str | None = None,
    output: str | Path | None = None,
    by_area: str | Path | None = None,
    picture: str | Path | None = None,
) -> pd.DataFrame:
    """Estimate each event's final cost from its first days of claims.

    Parameters
    ----------
    claims : path or DataFrame
        A row per claim: `loss_date`, `report_date`, `cost` and, if known, `closed_date`, `opening_reserve`
        and `peril`. Or, for methods A and B alone, a row per `event` and `day` with the running totals
        `claims`, `cost` and, if known, `nil`.
    calendar : path or DataFrame, optional
        `event`, `start`, `end` and `peril`. By default events are detected, as by `events`.
    only : str or list of str
        Estimate these events alone.
    day : int
        The estimate uses the claims reported this many days after their loss.
    horizon : int
        The number of days after which an event's claims are all in.
    as_of : date or str, optional
        The date of the extract; by default its last date.
    features : str or list of str
        Columns for method C, beside the opening reserve.
    prices : path or DataFrame, optional
        `year` and `index`, to restate past costs for method C.
    without : list of {"clusters", "perils", "drift"}
        Refinements of method B to leave out.
    incremental : bool
        The daily rows hold one day's amounts, not running totals.
    level : {"commune", "department", "region"}
        The areas of `by_area` and of the map.
    areas : path, Store or GeoDataFrame, optional
        Their outlines.
    crs, x, y : str, optional
        The claims' coordinate system and columns, for a calendar that has outlines.
    output, by_area, picture : path, optional
        Also write the table, each event's cost by area, or a map of the last event that has an estimate.

    Returns
    -------
    DataFrame
        A row per event, with `cost_a`, `cost_b`, `cost_c`, their terms and the `observed_cost`.
        `attrs["backtest"]` has each method's errors on past events.

    Examples
    --------
    >>> gistools.event_cost("examples/claims.csv", features="rooms")

    References
    ----------
    Chahwane, G., actuarial thesis on the cost of weather events in home insurance.
    """
    check_choice("level", level, LEVELS)
    check_outputs([claims, calendar, prices, areas], tables=[output, by_area], pictures=[picture])
    index = None if prices is None else read_prices(prices)
    settings = Settings(day, horizon, as_names("features", features), as_names("without", without), index)
    shapes = optional_outlines(areas, level, picture)
    table, spread = estimate_events(
        claims,
        calendar,
        settings,
        only=as_names("only", only),
        today=None if as_of is None else as_day("as_of", as_of),
        level=level if by_area or picture else None,
        stated=ReadOptions(crs=crs and str(crs), x=x, y=y),
        incremental=incremental,
    )
    if picture:
        _draw_last_event(table, spread, f"{level}_code", day, shapes, picture)
    if output:
        write_events(table, output)
    if by_area:
        write_by_area(spread, f"{level}_code", shapes, by_area)
    tested = table.dropna(subset=["cost_a", "observed_cost"])
    scores = backtest_scores(table).reset_index(names="method") if len(tested) else pd.DataFrame()
    table.attrs["backtest"] = scores.to_dict("records")
    return table


def _draw_last_event(
    table: pd.DataFrame, spread: pd.DataFrame, code: str, day: int, shapes: gpd.GeoDataFrame, path: str | Path
) -> None:
    estimated = table.dropna(subset="cost_a")
    if estimated.empty:
        cause = tr("no event has an estimate ({note})", note=table["note"].iloc[-1])
        raise InputError("--map", cause, tr("Leave out the map."))
    last = estimated.iloc[-1]
    panels = {name: tr("Method {name}", name=name[-1].upper()) for name in METHODS if pd.notna(last[name])}
    drawn = spread[spread["event"] == last["event"]].dropna(subset=code).rename(columns=panels)
    title = tr("{event}: final cost, estimated on day {day}", event=last["event"], day=day)
    draw_areas(drawn, code, shapes, path, [*panels.values()], title, tr("€ (grey: no claim yet)"))
