"""BRGM's map of exposure to clay shrink-swell (2020 and 2026 layouts), or a table of shares by commune."""

from __future__ import annotations

import re
from pathlib import Path

import geopandas as gpd
import numpy as np
import pandas as pd

from gistools import progress
from gistools.areas.codes import commune_codes
from gistools.errors import InputError
from gistools.formats.column_names import find_column, normalise, require_column, words
from gistools.formats.numbers import to_numbers
from gistools.formats.tables import read_table
from gistools.formats.vectors import VECTOR_SUFFIXES, Bounds, valid_polygons
from gistools.language import tr
from gistools.sources.communes import CODE
from gistools.sources.features import combine, each_layer, field_of
from gistools.sources.source import Source

_LEVEL = ("niveau", "alea", "clay_exposure", "exposition")
_DEPARTMENT = ("dpt", "insee_dep", "department_code")
_WORDS = {"nul": 0, "faible": 1, "moyen": 2, "moyenne": 2, "fort": 3, "forte": 3}
_TABLES = (".csv", ".csv.gz", ".txt", ".tsv", ".xlsx", ".xls", ".ods", ".parquet")
_OFFICIAL = re.compile(r"(?i)(AleaRG|ExpoArgile)_?(20\d\d_)?(\d[\dAB]|Fxx)_L93")
_CLASSES = {
    "share_low": ("low", "faible"),
    "share_medium": ("medium", "moyen"),
    "share_high": ("high", "fort"),
    "commune_clay_share": ("medium_high", "moyen_fort", "moyen_ou_fort", "moyen_et_fort", "argile", "clay"),
}
_SHARES = {
    name: tuple(
        f"{kind}_{of}{level}" for level in levels for kind in ("share", "part", "pct") for of in ("", "alea_")
    )
    for name, levels in _CLASSES.items()
}
_SHARES["commune_clay_share"] = (
    "commune_clay_share",
    "clay_share",
    *_SHARES["commune_clay_share"],
    "share",
    "part",
)
_EDITION = re.compile(r"(.+)_(20\d\d)")
_PERCENT = {"pct", "percent", "pourcent", "pourcentage"}
# Polygons that overlap take a few communes over the whole, by up to 13 % in the real table.
_MOST_OVERLAP, _OVERLAPPING_ROWS = 1.5, 0.02


def has_official_names(source: Source) -> bool:
    """Whether the layers are named as BRGM names a whole department, or the whole country."""
    return all(_OFFICIAL.fullmatch(file.stem) for file in source.having(*VECTOR_SUFFIXES, ".parquet"))


def is_table(source: Source) -> bool:
    if source.having(*VECTOR_SUFFIXES) or not source.having(*_TABLES):
        return False
    import pyarrow.parquet as pq

    return not any(b"geo" in (pq.read_schema(file).metadata or {}) for file in source.having(".parquet"))


def read_clay(source: Source, bounds: Bounds | None = None) -> gpd.GeoDataFrame:
    """Valid polygons with `clay_exposure` (0 to 3) and, where the file gives it, `department_code`."""
    frames = []
    for file, frame in each_layer(source, bounds, (*_LEVEL, *_DEPARTMENT)):
        levels = _levels(field_of(source, file, frame, _LEVEL, tr("the level of exposure")), file)
        column = find_column(frame.columns, *_DEPARTMENT)
        departments = frame[column] if column else pd.Series(np.nan, frame.index)
        codes = departments.astype("str").str.strip().str.upper().str.replace(r"\.0+$|^0+", "", regex=True)
        columns = {"clay_exposure": levels, "department_code": codes.str.zfill(2)}
        frames.append(
            gpd.GeoDataFrame(columns, geometry=valid_polygons(frame.geometry.to_numpy()), crs=frame.crs)
        )
    return combine(source, frames, tr("clay polygons"), bounds)


def _levels(field: pd.Series, file: Path) -> pd.Series:
    text = field.astype("str").str.strip().str.lower()
    levels = text.map(_WORDS).astype(float).fillna(pd.Series(to_numbers(text, strict=False), field.index))
    wrong = ~levels.isin([0, 1, 2, 3])
    if wrong.any():
        cause = tr(
            "the field {name!r} holds {field!r}, which is no level of exposure",
            name=field.name,
            field=str(field[wrong].iloc[0]),
        )
        raise InputError(file, cause, tr("Levels are 1, 2 and 3, or Faible, Moyen and Fort."))
    return levels.astype(np.int32)


def read_clay_shares(source: Source) -> pd.DataFrame:
    """`commune_code` and the shares, from 0 to 1, that the table gives; the others are missing."""
    frames = [_shares(source, file, read_table(file, sheet=source.layer)) for file in source.having(*_TABLES)]
    shares = pd.concat(frames).dropna(subset=["commune_code", "commune_clay_share"]).drop_duplicates()
    if len(twice := shares["commune_code"][shares["commune_code"].duplicated()]):
        cause = tr("commune {twice} has two different shares", twice=twice.iloc[0])
        raise InputError(
            source.label, cause, tr("Give one row for each commune, from one edition of the map.")
        )
    return shares


def _shares(source: Source, file: Path, table: pd.DataFrame) -> pd.DataFrame:
    columns = _share_columns(source, file, table)
    shares = _fractions(table[list(columns.values())], file).set_axis(list(columns), axis=1)
    shares = shares.reindex(columns=list(_SHARES))
    shares["commune_clay_share"] = shares["commune_clay_share"].fillna(
        shares["share_medium"] + shares["share_high"]
    )
    whole = shares["commune_clay_share"] + shares["share_low"].fillna(0)
    over = int((whole > 1.015).sum())  # three classes, each rounded to a whole per cent
    if whole.max() > _MOST_OVERLAP or over > max(3, _OVERLAPPING_ROWS * len(shares)):
        cause = tr(
            "the shares of {count:,} communes exceed 100 %, up to {high:,.0f} %",
            count=over,
            high=100 * whole.max(),
        )
        raise InputError(file, cause, tr("Give shares of each commune's area, as fractions or percentages."))
    if over:
        progress.log.warning(
            tr(
                "{name}: shares over 100 % are taken as overlaps, and cut to 100 % ({over:,} in all).",
                name=file.name,
                over=over,
            )
        )
    codes = commune_codes(table[require_column(table.columns, file, *CODE)]).reset_index(drop=True)
    return pd.concat([codes.rename("commune_code"), shares.clip(upper=1)], axis=1)


def _share_columns(source: Source, file: Path, table: pd.DataFrame) -> dict[str, str]:
    """The column of each share. Of several editions of the map, that of `field` or else the latest."""
    editions: dict[str, dict[str, str]] = {}
    for column in table.columns:
        dated = _EDITION.fullmatch("_".join(words(column))) or _EDITION.fullmatch(normalise(column))
        bare, year = dated.groups() if dated else (column, "")
        for name, aliases in _SHARES.items():
            if find_column([bare], *aliases):
                editions.setdefault(year, {}).setdefault(name, column)
    if not source.field and editions:
        found = editions[max(editions)]
        if "commune_clay_share" in found or {"share_medium", "share_high"} <= set(found):
            if len(editions) > 1:
                progress.log.warning(
                    tr(
                        "{name}: the shares of {high} are used. To choose another edition, name its column "
                        'with field = "..." in the recipe.',
                        name=file.name,
                        high=max(editions),
                    )
                )
            return found
    what = tr("the share of medium and high exposure")
    total = str(field_of(source, file, table, _SHARES["commune_clay_share"][:1], what).name)
    own = next((found for found in editions.values() if total in found.values()), editions.get("", {}))
    return {name: column for name, column in own.items() if column != total} | {"commune_clay_share": total}


def _fractions(table: pd.DataFrame, file: Path) -> pd.DataFrame:
    shares = pd.DataFrame({column: to_numbers(table[column], file=file) for column in table})
    if shares.isna().all(axis=None) or (shares < 0).any(axis=None):
        raise InputError(file, tr("its shares are missing or negative"), tr("Give fractions or percentages."))
    signed = (
        table.astype("str").apply(lambda cells: cells.str.contains("%")).to_numpy(bool)
    )  # already divided
    largest = shares.mask(signed).max(axis=None)
    # A spreadsheet keeps what it shows as 52 % as 0.52, whatever the header says.
    named = any(_PERCENT & set(words(column)) for column in table) and (len(table) < 30 or largest > 1)
    return shares.where(signed, shares / 100) if named or largest > _MOST_OVERLAP else shares
