"""Météo-France's open TRACC files: one indicator each, in a column `Value` that only the header names."""

from __future__ import annotations

import re
from collections.abc import Container
from pathlib import Path

import pandas as pd

from gistools.errors import InputError
from gistools.language import noted, tr
from gistools.sources.drias_text import Export, key

VALUE = "value"
_NAME = re.compile(r"(?P<code>[^_]+)_(?P<step>.+?)_(historical|RWL-?\d+)_TIMEavg_", re.IGNORECASE)
_STATISTIC = re.compile(r"_ENS(q\d\d?|min|max|mean)(?![a-z\d])", re.IGNORECASE)
_CHANGE = re.compile(r"\W*(valeur )?([eé]cart|anomalie|changement|diff[eé]rence|relati)", re.IGNORECASE)
_CURE = noted("Give the file RRq99_yr_historical_..._ENSq50.csv as it is published, or its whole archive.")


def is_other_member(path: Path, columns: Container[str]) -> bool:
    named = _NAME.match(path.name)
    return bool(named and (named["step"].lower() != "yr" or not _column(named["code"], columns)))


def as_portal_export(export: Export, columns: Container[str]) -> None:
    """Rename `Value` as the one of the portal's `columns` that it holds, and name the statistic."""
    if any(name in columns for name in export.records):
        return
    named = _NAME.match(export.path.name)
    layouts = (re.match(r"Point\W.*\WRWL\W+(?!Value\b)([\w-]+)", line) for line in export.comments)
    code = next((found[1] for found in layouts if found), named["code"] if named else None)
    if code is None:
        raise InputError(export.path, tr("nothing says which indicator the column 'Value' holds"), tr(_CURE))
    column = _column(code, columns)
    if not column or is_other_member(export.path, columns):
        raise InputError(
            export.path, tr("this {code} is not a yearly rain or dry-soil indicator", code=code), tr(_CURE)
        )
    if any(map(_CHANGE.match, export.comments)):
        raise InputError(
            export.path, tr("the file holds changes of {code}, not its values", code=code), tr(_CURE)
        )
    values = export.records.pop(VALUE).str.strip()
    values = values.mask(values.str.lower().isin(["nan", "nat"]), "")
    if (spans := values.str.contains("day")).any():  # counts of days are written "11 days 22:47:59"
        days = pd.to_timedelta(values[spans], errors="coerce") / pd.Timedelta(days=1)
        values = values.mask(spans, days.astype("str").fillna(values))
    export.records[column] = values
    # The header says MEAN even in the file of the maximum.
    if statistic := _STATISTIC.search(export.path.name):
        export.comments.insert(0, f"Modele : {statistic[1].upper()}")


def _column(code: str, columns: Container[str]) -> str | None:
    """Counts of days end in D here: SWI04D."""
    names = (f"nor{key(code)}", f"nor{key(code).removesuffix('d')}")
    return next((name for name in names if name in columns), None)
