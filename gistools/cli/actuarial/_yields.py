"""Tables of yields, and the covariates that go with them."""

from __future__ import annotations

import re
from collections.abc import Sequence
from pathlib import Path

import pandas as pd

from gistools.actuarial.crops.yields import merge_areas
from gistools.errors import InputError
from gistools.formats.column_names import listed, require_column
from gistools.formats.numbers import to_numbers
from gistools.formats.tables import read_table
from gistools.progress import log
from gistools.report.areas import departments
from gistools.sources.method_tables import has, place_codes, read_covariates, select

_OWN_COLUMNS = ("area", "crop", "region", "yield", "reference_yield", "loss_rate")


def read_yields(path: Path, level: str | None, covariates: Sequence[str]) -> tuple[pd.DataFrame, str]:
    """Rows of `area`, `crop`, `year`, `yield` and the file's own covariates, and the level of the areas."""
    table = read_table(path)
    given = "region" if has(table, "region_code") and not has(table, "department_code") else "department"
    code = f"{given}_code"
    rows = select(table, path, [code, "year", "yield"], ["crop", "surface"], key=[code, "crop", "year"])
    rows = rows.assign(area=place_codes(rows.pop(code), given), crop=rows.get("crop", "all"))
    # Nothing sown is not a harvest lost.
    rows["yield"] = rows["yield"].mask(rows["surface"] == 0) if "surface" in rows else rows["yield"]
    rows = rows[["area", "crop", *rows.columns.drop(["area", "crop"])]]
    regions = rows["area"].map(departments()["region_code"])
    if given == "department" and regions.isna().any():
        log.warning(f"{path.name}: not today's departments: {listed(rows['area'][regions.isna()].unique())}.")
    if level in (None, given):
        for name in {_lagged(name)[0] for name in covariates} - {"year", *_OWN_COLUMNS}:
            rows[name] = to_numbers(table[require_column(table.columns, path, name)], file=path)
        return rows.assign(region=regions) if given == "department" else rows, given
    if given == "region" or "surface" not in rows:
        cause = f"{given}s can only be merged into regions, and only with a column surface"
        raise InputError(path, cause, "Leave out --level.")
    return merge_areas(rows, regions), "region"


def with_covariates(
    losses: pd.DataFrame, names: Sequence[str], weather: Path | None, level: str, yields: Path
) -> pd.DataFrame:
    keys, source = ["area", "crop", "year"], losses
    if weather:
        keys, source = ["area", "year"], read_covariates(weather, [f"{level}_code", "year"])
        source["area"] = place_codes(source.pop(f"{level}_code"), level)
    for name in (name for name in names if name != "year"):
        if name in _OWN_COLUMNS:
            raise InputError(
                "--covariate", f"'{name}' cannot explain the losses", "Name year or a weather column."
            )
        column, lag = _lagged(name)
        values = source[require_column(source.columns, weather or yields, column)].rename(name)
        shifted = source[keys].assign(year=source["year"] + lag).join(values).set_index(keys)
        losses = losses.drop(columns=name, errors="ignore").join(shifted, on=keys)
    return losses


def _lagged(name: str) -> tuple[str, int]:
    match = re.fullmatch(r"(.+)_lag(\d\d?)", name)
    return (match[1], int(match[2])) if match else (name, 0)
