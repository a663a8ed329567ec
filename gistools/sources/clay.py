"""BRGM's map of exposure to clay shrink-swell (2020 and 2026 layouts), or a table of shares by commune."""

from __future__ import annotations

from pathlib import Path

import geopandas as gpd
import numpy as np
import pandas as pd

from gistools.areas.codes import commune_codes
from gistools.errors import InputError
from gistools.formats.column_names import find_column, require_column
from gistools.formats.numbers import to_numbers
from gistools.formats.tables import read_table
from gistools.formats.vectors import VECTOR_SUFFIXES, Bounds, valid_polygons
from gistools.sources.communes import CODE
from gistools.sources.features import combine, each_layer, field_of
from gistools.sources.source import Source

_LEVEL = ("niveau", "alea", "clay_exposure", "exposition")
_DEPARTMENT = ("dpt", "insee_dep", "department_code")
_WORDS = {"nul": 0, "faible": 1, "moyen": 2, "moyenne": 2, "fort": 3, "forte": 3}
_TABLES = (".csv", ".csv.gz", ".txt", ".tsv", ".xlsx", ".xls", ".ods", ".parquet")
_SHARES = {
    "share_low": ("share_low", "part_faible", "part_alea_faible"),
    "share_medium": ("share_medium", "part_moyen", "part_alea_moyen"),
    "share_high": ("share_high", "part_fort", "part_alea_fort"),
    "commune_clay_share": (
        "commune_clay_share", "clay_share", "part_moyen_fort", "part_alea_moyen_fort", "part_argile",
        "share", "part",
    ),
}  # fmt: skip


def is_table(source: Source) -> bool:
    if source.having(*VECTOR_SUFFIXES) or not source.having(*_TABLES):
        return False
    import pyarrow.parquet as pq

    return not any(b"geo" in (pq.read_schema(file).metadata or {}) for file in source.having(".parquet"))


def read_clay(source: Source, bounds: Bounds | None = None) -> gpd.GeoDataFrame:
    """Valid polygons with `clay_exposure` (0 to 3) and, where the file gives it, `department_code`."""
    frames = []
    for file, frame in each_layer(source, bounds, (*_LEVEL, *_DEPARTMENT)):
        levels = _levels(field_of(source, file, frame, _LEVEL, "the level of exposure"), file)
        column = find_column(frame.columns, *_DEPARTMENT)
        departments = frame[column] if column else pd.Series(np.nan, frame.index)
        codes = departments.astype("str").str.strip().str.upper().str.replace(r"\.0+$|^0+", "", regex=True)
        columns = {"clay_exposure": levels, "department_code": codes.str.zfill(2)}
        frames.append(
            gpd.GeoDataFrame(columns, geometry=valid_polygons(frame.geometry.to_numpy()), crs=frame.crs)
        )
    return combine(source, frames, "clay polygons", bounds)


def _levels(field: pd.Series, file: Path) -> pd.Series:
    text = field.astype("str").str.strip().str.lower()
    levels = text.map(_WORDS).astype(float).fillna(pd.Series(to_numbers(text, strict=False), field.index))
    wrong = ~levels.isin([0, 1, 2, 3])
    if wrong.any():
        cause = f"the field {field.name!r} holds {str(field[wrong].iloc[0])!r}, which is no level of exposure"
        raise InputError(file, cause, "Levels are 1, 2 and 3, or Faible, Moyen and Fort.")
    return levels.astype(np.int32)


def read_clay_shares(source: Source) -> pd.DataFrame:
    """`commune_code` and the shares, from 0 to 1, that the table gives; the others are missing."""
    frames = [_shares(source, file, read_table(file, sheet=source.layer)) for file in source.having(*_TABLES)]
    return (
        pd.concat(frames)
        .dropna(subset=["commune_code", "commune_clay_share"])
        .drop_duplicates("commune_code")
    )


def _shares(source: Source, file: Path, table: pd.DataFrame) -> pd.DataFrame:
    names = {name: find_column(table.columns, *aliases) for name, aliases in _SHARES.items()}
    if source.field or not (names["share_medium"] and names["share_high"]):
        total = field_of(
            source, file, table, _SHARES["commune_clay_share"], "the share of medium and high exposure"
        )
        names["commune_clay_share"] = str(total.name)
    found = {name: column for name, column in names.items() if column}
    shares = pd.DataFrame({name: to_numbers(table[column], file=file) for name, column in found.items()})
    largest = shares.max(axis=None)
    if shares.min(axis=None) < 0 or not largest <= 100.5:
        raise InputError(
            file, "its shares are missing, negative or over 100", "Give fractions or percentages."
        )
    if largest > 1.005 or any("%" in column for column in found.values()):
        shares /= 100
    shares = shares.reindex(columns=list(_SHARES))
    shares["commune_clay_share"] = shares["commune_clay_share"].fillna(
        shares["share_medium"] + shares["share_high"]
    )
    codes = commune_codes(table[require_column(table.columns, file, *CODE)]).reset_index(drop=True)
    return pd.concat([codes.rename("commune_code"), shares.clip(upper=1)], axis=1)
