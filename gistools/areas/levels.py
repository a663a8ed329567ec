"""Communes, departments and regions: their names, and which contains which."""

from __future__ import annotations

from functools import cache

import pandas as pd

from gistools import catalogue
from gistools.areas.codes import commune_codes, department_codes, parent_communes

LEVELS = ("commune", "department", "region")
CODE_COLUMNS = {
    "commune": (
        "commune_code",
        "code_commune",
        "code_commune_insee",
        "code_insee",
        "insee_com",
        "codgeo",
        "insee",
    ),
    "department": (
        "department_code",
        "code_departement",
        "insee_dep",
        "code_dep",
        "departement",
        "department",
        "dep",
    ),
    "region": ("region_code", "code_region", "insee_reg", "code_reg", "region", "reg"),
}


@cache
def departments() -> pd.DataFrame:
    """INSEE's departments by code, with `name`, `region_code` and `region_name`. Not to be changed."""
    return pd.read_csv(catalogue.FOLDER / "departments.csv", dtype=str, index_col="department_code")


def area_names(level: str) -> pd.Series:
    """The names of the departments or of the regions, by code."""
    table = departments()
    return table["name"] if level == "department" else table.groupby("region_code")["region_name"].first()


def area_codes(codes: pd.Series, level: str, to: str) -> pd.Series:
    """Clean the codes of one level, and give those of the areas of level `to` that contain them."""
    positions, distinct = pd.factorize(codes)
    clean = pd.Series(distinct)
    if level == "commune":
        clean = parent_communes(commune_codes(clean))
        clean = clean if to == "commune" else department_codes(clean)
    else:
        clean = (
            clean.astype("str").str.strip().str.upper().str.removesuffix(".0").str.lstrip("0").str.zfill(2)
        )
    if to == "region" and level != "region":
        clean = clean.map(departments()["region_code"])
    return pd.Series(clean.astype("str").array.take(positions, allow_fill=True), index=codes.index)
