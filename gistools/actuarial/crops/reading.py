"""Tables of yields, and the covariates that go with them."""

from __future__ import annotations

import re
from collections.abc import Sequence
from pathlib import Path

import pandas as pd

from gistools.areas.levels import departments
from gistools.errors import InputError
from gistools.formats.column_names import listed, require_column
from gistools.formats.inputs import Table, check_choice, label
from gistools.formats.numbers import is_numeric, to_numbers
from gistools.language import tr
from gistools.progress import log
from gistools.sources.method_tables import (
    has,
    place_codes,
    read_covariates,
    refuse_rows,
    select,
)

_OWN_COLUMNS = ("area", "crop", "region", "yield", "reference_yield", "loss_rate")


def read_yields(
    table: pd.DataFrame, path: Path, level: str | None, covariates: Sequence[str]
) -> tuple[pd.DataFrame, str]:
    """Rows of `area`, `crop`, `year`, `yield` and the file's own covariates, and the level of the areas."""
    if level is not None:
        check_choice("level", level, ("department", "region"))
    given = "region" if has(table, "region_code") and not has(table, "department_code") else "department"
    code = f"{given}_code"
    rows = select(table, path, [code, "year", "yield"], ["crop", "surface"], key=[code, "crop", "year"])
    rows = rows.assign(area=place_codes(rows.pop(code), given), crop=rows.get("crop", "all"))
    # Nothing sown is not a harvest lost.
    rows["yield"] = rows["yield"].mask(rows["surface"] == 0) if "surface" in rows else rows["yield"]
    rows = rows[["area", "crop", *rows.columns.drop(["area", "crop"])]]
    regions = rows["area"].map(departments()["region_code"])
    if given == "department" and regions.isna().any():
        log.warning(
            tr(
                "{name}: not today's departments: {names}.",
                name=path.name,
                names=listed(rows["area"][regions.isna()].unique()),
            )
        )
    if level in (None, given):
        for name in {_lagged(name)[0] for name in covariates} - {"year", *_OWN_COLUMNS}:
            rows[name] = to_numbers(table[require_column(table.columns, path, name)], file=path)
        return rows.assign(region=regions) if given == "department" else rows, given
    if given == "region" or "surface" not in rows:
        cause = tr(
            "{given}s can only be merged into regions, and only with a column surface", given=tr(given)
        )
        raise InputError(path, cause, tr("Leave out --level."))
    return merge_areas(rows, regions), "region"


def with_covariates(
    losses: pd.DataFrame, names: Sequence[str], weather: Table | None, level: str, yields: Path
) -> pd.DataFrame:
    keys, source = ["area", "crop", "year"], losses
    if weather is not None:
        if not set(names) - {"year"}:
            log.warning(tr("No column of --weather is used: name one with --covariate."))
        yields = label(weather, "weather")
        keys, source = ["area", "year"], read_covariates(weather, [f"{level}_code", "year"], "weather")
        source["area"] = place_codes(source.pop(f"{level}_code"), level)
    for name in (name for name in names if name != "year"):
        if name in _OWN_COLUMNS:
            raise InputError(
                "--covariate",
                tr("'{name}' cannot explain the losses", name=name),
                tr("Name year or a weather column."),
            )
        column, lag = _lagged(name)
        values = source[require_column(source.columns, yields, column)].rename(name)
        shifted = source[keys].assign(year=source["year"] + lag).join(values).set_index(keys)
        losses = losses.drop(columns=name, errors="ignore").join(shifted, on=keys)
    return losses


def merge_areas(yields: pd.DataFrame, larger: pd.Series) -> pd.DataFrame:
    """Yields of the `larger` area of each row: total production over total `surface`."""
    rows = yields.assign(area=larger, production=yields["yield"] * yields["surface"])
    rows["surface"] = rows["surface"].where(rows["production"].notna())
    sums = rows.groupby(["area", "crop", "year"], as_index=False)[["production", "surface"]].sum()
    sums["yield"] = sums.pop("production") / sums["surface"].where(sums["surface"] > 0)
    return sums


def read_panel(table: pd.DataFrame, path: Path, values: Sequence[str]) -> pd.DataFrame:
    """A table with one row per `area`, `crop` and `year`, whose year and `values` are numbers."""
    keys = ["area", "crop", "year"]
    if "area" not in table:  # as the command writes it
        code = "department_code" if "department_code" in table else "region_code"
        table = table.rename(columns={"region_code": "region"} | {code: "area"})
    for name in [*keys, *values]:
        table = table.rename(columns={require_column(table.columns, path, name): name})
    table = table.assign(year=to_numbers(table["year"], file=path))
    refuse_rows(table["year"] % 1 != 0, path, tr("has no year"), tr("Give each row a whole year."))
    refuse_rows(
        table.duplicated(keys), path, tr("repeats an area, crop and year"), tr("Keep one row for each.")
    )
    numbers = {name: to_numbers(table[name], file=path) for name in values if not is_numeric(table[name])}
    return table.assign(**numbers).astype({"year": int})


def _lagged(name: str) -> tuple[str, int]:
    match = re.fullmatch(r"(.+)_lag(\d\d?)", name)
    return (match[1], int(match[2])) if match else (name, 0)
