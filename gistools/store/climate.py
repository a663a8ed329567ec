"""Climate indicators by model, scenario and 8 km cell, from any mix of DRIAS exports and daily series."""

from __future__ import annotations

import re
from collections.abc import Iterable, Sequence
from pathlib import Path

import numpy as np
import pandas as pd

from gistools import progress
from gistools.errors import InputError
from gistools.formats.text import open_text
from gistools.language import tr
from gistools.sources.drias import CODES, DRY_SOIL, REFERENCE, is_other_indicator, read_indicators
from gistools.sources.drias_text import NETCDF, OTHER_TABLES

KEYS = ["model", "scenario", "cell"]
RAIN = [name for name in CODES if name != DRY_SOIL]
_TEXT = (".txt", ".csv", ".tsv", ".gz")
_NOTES = re.compile(r"readme|lisez|licen[cs]e|notice|^\.|^~", re.IGNORECASE)
_DATE_COLUMN = re.compile(r"(^|[#;,\t\"| ])(date|time|aaaammjj|jour|day)\b(?! d.extraction)", re.IGNORECASE)


def climate_files(files: Iterable[Path], label: str | Path) -> list[Path]:
    """The data files among those of a folder or an archive."""
    files = list(files)
    kept = [
        f
        for f in files
        if f.name.lower().endswith(NETCDF + OTHER_TABLES + _TEXT)
        and not _NOTES.match(f.name)
        and not is_other_indicator(f)
    ]
    if not kept and len(files) != 1:
        raise InputError(
            label, tr("there is no climate file here"), tr("Give DRIAS exports (.txt, .csv) or NetCDF files.")
        )
    return kept or files


def read_climate(
    files: Sequence[Path],
    label: str | Path,
    *,
    horizons: bool = True,
    years: tuple[int, int] | None = None,
    observed: Sequence[Path] = (),
) -> pd.DataFrame:
    """The columns of `read_indicators`, one row per key. The options are those of `daily_indicators`."""
    daily = [file for file in files if _is_daily(file)]
    exports = [file for file in files if file not in daily]
    if observed and not daily:
        cause = tr("observations can only correct daily series, and these are indicators")
        raise InputError(
            label, cause, tr("Leave --observed out: the portal's indicators are already corrected.")
        )
    tables = []
    for done, file in enumerate(exports, 1):
        tables.append(read_indicators(file))
        progress.report(tr("Reading climate indicators"), done, len(exports))
    if daily:
        from gistools.store.climate_daily import daily_indicators

        tables.append(daily_indicators(daily, label, horizons=horizons, years=years, observed=observed))
    return _merged(_without_extremes(pd.concat(tables, ignore_index=True)), label)


def _without_extremes(table: pd.DataFrame) -> pd.DataFrame:
    """The minimum and maximum across models come beside the quantiles, and are no models themselves."""
    extreme = table["model"].str.upper().isin(["MIN", "MAX"])
    if not extreme.all():
        return table[~extreme].reset_index(drop=True)
    progress.log.warning(
        tr(
            "these indicators are the {names} across climate models, which biases the results. Give their "
            "median (ENSq50 or Q50).",
            names=", ".join(table["model"].unique()),
        )
    )
    return table


def _is_daily(file: Path) -> bool:
    suffix = file.suffix.lower()
    if suffix in NETCDF:
        return True
    if suffix in OTHER_TABLES:
        from gistools.formats.tables import read_table

        lines = [";".join(map(str, read_table(file).columns))]
    else:
        with open_text(file) as text:
            lines = text.read(50_000).splitlines()
    return any(_DATE_COLUMN.search(line) and not re.match(r"[^;,(\[]*:", line) for line in lines[:300])


def _merged(table: pd.DataFrame, label: str | Path) -> pd.DataFrame:
    """Files may repeat or complete each other, but not disagree."""
    repeated = table.duplicated(KEYS, keep=False)
    if not repeated.any():
        return table
    groups = table[repeated].groupby(KEYS)
    differ = (groups.max() - groups.min() > 1e-6).any(axis=1)
    if differ.any():
        model, scenario, _ = differ.idxmax()
        cause = (
            tr(
                "a cell has different values for {scenario} under the model {model}",
                scenario=scenario,
                model=model,
            )
            if model
            else tr("a cell has different values for {scenario}", scenario=scenario)
        )
        raise InputError(label, cause, tr("Keep one export of each model and period, with one point a cell."))
    return pd.concat([table[~repeated], groups.first().reset_index()], ignore_index=True)


def ensemble_quantile(model: str) -> float | None:
    """The portal's exports across models bear a quantile in place of a model's name: `Q50`."""
    found = re.fullmatch(r"Q(\d\d?)", model.strip().upper())
    return int(found[1]) / 100 if found else None


def own_reference(table: pd.DataFrame, name: str) -> pd.Series:
    """For each row, what its own model gives for the reference period: from its change, or its `REF` rows."""
    reference = pd.Series(np.nan, index=table.index)
    if name not in table:
        return reference
    rows = table.loc[table["scenario"] == REFERENCE, ["model", "cell", name]]
    if len(rows):
        reference[:] = table[["model", "cell"]].merge(rows, how="left")[name].to_numpy()
    if f"{name}_change" in table:
        reference = (table[name] - table[f"{name}_change"]).fillna(reference)
    if f"{name}_relative" in table:
        growth = 1 + table[f"{name}_relative"]
        reference = (table[name] / growth.where(growth > 0)).fillna(reference)
    return reference
