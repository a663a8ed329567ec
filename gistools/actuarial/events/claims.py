"""Files of claims and calendars of events."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path

import pandas as pd

from gistools.actuarial.events.calendar import peril_names
from gistools.areas.codes import commune_codes, parent_communes
from gistools.areas.levels import CODE_COLUMNS, LEVELS, area_codes
from gistools.errors import InputError
from gistools.formats.column_names import find_column, require_column
from gistools.formats.inputs import Table, as_table, label
from gistools.language import tr
from gistools.portfolio.options import ReadOptions
from gistools.portfolio.sites import detect_layout, read_sites
from gistools.sources.method_tables import (
    has,
    names_of,
    numbers_or_text,
    place_codes,
    refuse_rows,
    require_filled,
    select,
)

_FIRST_DAY, _LAST_DAY = pd.Timestamp("1950"), pd.Timestamp("2200")


def read_claims(
    table: pd.DataFrame,
    path: Path,
    required: Sequence[str],
    features: Sequence[str] = (),
    *,
    placed: bool = False,
    level: str | None = None,
    stated: ReadOptions,
) -> pd.DataFrame:
    """Claims under their own names, each feature as `feature <name>`, and the `area` of a level."""
    if stated != ReadOptions() and not placed:
        cause = tr("the claims' positions are only used with --split-km, or a calendar that has outlines")
        raise InputError(None, cause, tr("Leave out --crs, --x and --y."))
    table = table.reset_index(drop=True)
    snapshots = has(table, "as_of") and has(table, "claim_id")
    optional = ["peril", "closed_date", "opening_reserve", "claim_id", *["as_of"] * snapshots]
    claims = select(table, path, required, optional, key=["claim_id", "as_of"])
    require_filled(claims, path, *(name for name in [*required, "peril"] if name in claims))
    for name in claims.select_dtypes("datetime"):
        wrong = (claims[name] < _FIRST_DAY) | (claims[name] > _LAST_DAY)
        refuse_rows(
            wrong,
            path,
            tr("has a {name} that cannot be right", name=name),
            tr("Correct it, or empty it if it means 'none'."),
        )
    for later, earlier in (("report_date", "loss_date"), ("closed_date", "report_date")):
        if later in claims and earlier in claims:
            refuse_rows(
                claims[later] < claims[earlier],
                path,
                tr("has its {later} before its {earlier}", later=later, earlier=earlier),
                tr("Correct the dates."),
            )
    if "peril" in claims:
        claims["peril"] = peril_names(claims["peril"])
    for name in features:
        column = require_column(table.columns, path, name)
        if find_column([column], *names_of("cost"), *names_of("closed_date")):
            raise InputError(
                "--feature",
                tr("'{name}' is only known once a claim is settled", name=name),
                tr("Leave it out."),
            )
        claims[f"feature {name}"] = numbers_or_text(table[column], path)
    if level:
        claims["area"] = _areas(table, path, level)
    if not placed:
        return claims
    sites = read_sites(table, detect_layout(table, stated, path, need_amounts=False))
    return claims.assign(x=sites.x, y=sites.y)


def read_calendar(source: Table) -> pd.DataFrame:
    table, path = as_table(source, "calendar"), label(source, "calendar")
    calendar = select(table, path, ["event", "start"], ["end", "peril"], key=["event"])
    require_filled(calendar, path, "start")
    calendar["end"] = calendar.get("end", calendar["start"]).fillna(calendar["start"])
    refuse_rows(
        calendar["end"] < calendar["start"], path, tr("ends before it starts"), tr("Correct the dates.")
    )
    if "peril" in calendar:
        calendar["peril"] = peril_names(calendar["peril"])
    if hasattr(table, "to_crs") and table.geometry.notna().any():
        if table.crs is None:
            raise InputError(path, tr("the outlines have no coordinate system"), tr("Save them with one."))
        calendar["geometry"] = table.geometry.to_crs(2154).to_numpy()
    return calendar


def _areas(table: pd.DataFrame, path: Path, level: str) -> pd.Series:
    for given in reversed(LEVELS[: LEVELS.index(level) + 1]):
        if column := find_column(table.columns, *CODE_COLUMNS[given]):
            text = table[column].astype("str")
            codes = parent_communes(commune_codes(text)) if given == "commune" else place_codes(text, given)
            return area_codes(codes, given, level)
    raise InputError(
        path,
        tr("no column tells the claims' {level}", level=tr(level)),
        tr("Add {level}_code, as `gistools enrich` does.", level=level),
    )
