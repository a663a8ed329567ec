"""From a table of claims to a calendar of events, and to their cost."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import pandas as pd

from gistools.actuarial.events.calendar import detect_events
from gistools.actuarial.events.claims import read_calendar, read_claims
from gistools.actuarial.events.daily import daily_costs, is_daily, read_daily
from gistools.actuarial.events.estimate import Settings, allocate, event_costs
from gistools.errors import InputError
from gistools.formats.column_names import listed
from gistools.formats.inputs import Table, about, as_table, check_number, label
from gistools.formats.outputs import check_outputs
from gistools.formats.tables import write_table
from gistools.language import tr
from gistools.portfolio.options import ReadOptions


def events(
    claims: Table,
    *,
    min_claims: int = 20,
    deviations: float = 8.0,
    split_km: float | None = None,
    crs: str | None = None,
    x: str | None = None,
    y: str | None = None,
    output: str | Path | None = None,
) -> pd.DataFrame:
    """Find storms, hail and floods in a history of claims.

    Parameters
    ----------
    claims : path or DataFrame
        A row per claim, with `loss_date`, and `peril` if known.
    min_claims : int
        The fewest claims on a day of an event.
    deviations : float
        How many median absolute deviations such a day stands above its peril's daily median.
    split_km : float, optional
        Claims this far apart belong to separate events, each with its outline.
    crs, x, y : str, optional
        The claims' coordinate system and columns, in place of detection.
    output : path, optional
        Also write the calendar there.

    Returns
    -------
    DataFrame
        `event`, `peril`, `start`, `end` and `claims`: a calendar to check, then give to `event_cost`.
        With `split_km` it is a GeoDataFrame. `attrs["claims"]` counts all the claims read.

    Examples
    --------
    >>> gistools.events("examples/claims.csv", min_claims=50)
    """
    check_number("min_claims", min_claims, 1)
    check_number("deviations", deviations, 0)
    check_outputs([claims], tables=[output])
    if split_km is not None:
        check_number("split_km", split_km, 0.1)
        if output and Path(output).suffix.lower() in (".csv", ".xlsx"):
            cure = tr("Write .gpkg, .geojson or .parquet.")
            raise InputError(output, tr("--split-km gives each event an outline"), cure)
    name, stated = label(claims, "claims"), ReadOptions(crs=crs and str(crs), x=x, y=y)
    rows = read_claims(as_table(claims, "claims"), name, ["loss_date"], placed=bool(split_km), stated=stated)
    rows = _first_rows(rows)
    with about(name):
        found = detect_events(rows, deviations=deviations, min_claims=min_claims, split_km=split_km)
    if "geometry" in found:
        import geopandas as gpd

        found = gpd.GeoDataFrame(found, crs=2154)
    if output:
        write_events(found, output)
    found.attrs["claims"] = len(rows)
    return found


def estimate_events(
    claims: Table,
    calendar: Table | None,
    settings: Settings,
    *,
    only: Sequence[str],
    today: pd.Timestamp | None,
    level: str | None,
    stated: ReadOptions,
    incremental: bool,
) -> tuple[pd.DataFrame, pd.DataFrame | None]:
    """Each event's estimates and, with a `level`, their split by area."""
    name, table = label(claims, "claims"), as_table(claims, "claims")
    known = None if calendar is None else read_calendar(calendar)
    if is_daily(table):
        if level or settings.features or settings.prices is not None or stated != ReadOptions():
            cause = tr("daily totals give neither method C nor areas")
            raise InputError(name, cause, tr("Give a row per claim, or leave out the options for these."))
        days, known = read_daily(table, name, known, incremental)
        _check_names(only, known.index.to_series())
        with about(name):
            return daily_costs(days, known, settings, today, only), None
    if incremental:
        raise InputError("--incremental", tr("it is for a table of daily totals"), tr("Leave it out."))
    placed = known is not None and "geometry" in known
    required = ["loss_date", "report_date", "cost"]
    rows = read_claims(table, name, required, settings.features, placed=placed, level=level, stated=stated)
    with about(name):
        if known is None:
            known = detect_events(_first_rows(rows))
        _check_names(only, known["event"])
        settings = replace(settings, features=[f"feature {feature}" for feature in settings.features])
        costs, early = event_costs(rows, known, settings, today=today, only=[*dict.fromkeys(only)] or None)
    return costs, allocate(costs, early, "area").rename(columns={"area": f"{level}_code"}) if level else None


def _check_names(only: Sequence[str], names: pd.Series) -> None:
    if unknown := set(only) - set(names):
        cure = tr("The latest are {names}.", names=listed(names.iloc[::-1], limit=5))
        raise InputError("--event", tr("there is no event {names}", names=listed(unknown)), cure)


def write_events(table: pd.DataFrame, path: str | Path) -> None:
    days = {
        name: table[name].dt.strftime("%Y-%m-%d") for name in table.columns.intersection(["start", "end"])
    }
    write_table(table.assign(**days), path)


def _first_rows(claims: pd.DataFrame) -> pd.DataFrame:
    return claims.drop_duplicates("claim_id") if "claim_id" in claims else claims
