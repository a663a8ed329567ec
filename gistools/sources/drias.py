"""DRIAS exports of yearly indicators (DRIAS-2020 horizons, TRACC warming levels), read by column name."""

from __future__ import annotations

import re
from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from pyproj import Transformer

from gistools.errors import InputError
from gistools.language import tr
from gistools.sources import drias_open
from gistools.sources.drias_text import AGAIN, Export, key, read_export
from gistools.sources.mesh import cell_key

REFERENCE = "REF"
DRY_SOIL = "dry_soil_days"
DAYS_A_YEAR = 365.25

# The portal prefixes a code with NOR for the value, A for its change and AR for its relative change.
# TRACC adds `_yr`.
CODES = {
    "rain_mean_mm": ("pav", "rr"),
    "rain_wet_days": ("rr1mm",),
    "rain_wet_mean_mm": ("pint",),
    "rain_heavy_days": ("pn20mm", "rr20mm"),
    "rain_q90_mm": ("pq90", "rrq90"),
    "rain_q99_mm": ("pq99", "rrq99"),
    "rain_dry_spell_days": ("pxcdd",),
    "rain_wet_spell_days": ("pxcwd",),
    "rain_intense_pct": ("pfl90",),
    DRY_SOIL: ("swi04",),
}
LATITUDE, LONGITUDE = ("latitude", "lat", "latdg"), ("longitude", "lon", "long", "londg")
_PERIOD = ("periode", "period", "horizon", "niveau", "integration", "rwl", "gwl")
_CONTEXT = ("contexte", "scenario")
_SUB_YEARLY = ("mois", "saison", "annee", "date")
_CHANGE_PROBES = ("atav", "atmmyr")  # only read to see whether a record's changes are blanked
_KINDS = {"nor": "", "a": "_change", "ar": "_relative"}
_MEANINGS = {
    f"{prefix}{code}{ending}": (name + kind, 1 / DAYS_A_YEAR if code == "rr" and prefix != "ar" else 1)
    for name, codes in CODES.items()
    for code in codes
    for prefix, kind in _KINDS.items()
    for ending in ("", "yr")
} | {key(name): (name, 1) for name in CODES}
_WANTED = {
    *_MEANINGS,
    *LATITUDE,
    *LONGITUDE,
    *_PERIOD,
    *_CONTEXT,
    *_SUB_YEARLY,
    *_CHANGE_PROBES,
    "point",
    "modele",
    drias_open.VALUE,
}


def read_indicators(path: Path) -> pd.DataFrame:
    """One row per `model`, `scenario` and 8 km `cell`, with the indicators of `CODES` that the file has.

    `scenario` is `REF`, a warming level such as `GWL20` (world) or `RWL27` (France), or a pathway and a
    horizon such as `RCP4.5 H1`.
    `<indicator>_change` is the difference from the model's reference period; `_relative`, that as a fraction.
    """
    export = read_export(path, _WANTED.__contains__)
    if drias_open.VALUE in export.records:
        drias_open.as_portal_export(export, _MEANINGS)
    if finer := export.column(*_SUB_YEARLY):
        cause = tr("the records are by '{finer}', not yearly means over a period", finer=finer)
        raise InputError(path, cause, tr("Export the annual indicators by horizon or warming level."))
    periods = _labels(export, _PERIOD)
    cells = _cells(export)
    _refuse_if_cut_off(export, periods)
    model = export.records["modele"].str.strip() if "modele" in export.records else export.declared("modele")
    found = pd.DataFrame({"model": model, "scenario": _scenarios(export, periods), "cell": cells})
    for column, (name, factor) in _MEANINGS.items():
        if column in export.records and name not in found:
            found[name] = export.numbers(column) * factor * _fraction_factor(export, column, name)
            if name in CODES and (found[name] < 0).any():
                raise InputError(
                    path, tr("the column '{column}' has negative values", column=column.upper()), tr(AGAIN)
                )
    if len(found.columns) == 3:
        cure = tr("Export it with rain indicators, at least the 99th percentile (NORPQ99 or NORRRq99_yr).")
        raise InputError(path, tr("the file has no yearly rain or dry-soil indicator"), cure)
    _blank_masked_changes(export, found)
    return found[cells >= 0].reset_index(drop=True)


def is_other_indicator(path: Path) -> bool:
    """Whether this is a member of an open archive that holds temperatures, a season or the like."""
    return drias_open.is_other_member(path, _MEANINGS)


def cells_at(longitude: NDArray[np.float64], latitude: NDArray[np.float64], path: Path) -> NDArray[np.int64]:
    """The 8 km cell under each position, -1 off the grid."""
    if np.isnan(longitude + latitude).any():
        raise InputError(
            path, tr("some records have no latitude or longitude"), tr("Give each its position in degrees.")
        )
    x, y = _to_lambert_93().transform(longitude.tolist(), latitude.tolist())
    cells = cell_key(np.nan_to_num(x, posinf=0, neginf=0), np.nan_to_num(y, posinf=0, neginf=0))
    if (cells < 0).all():
        raise InputError(
            path, tr("no record lies in mainland France"), tr("Check the latitudes and longitudes (degrees).")
        )
    return cells


@cache
def _to_lambert_93() -> Transformer:
    return Transformer.from_crs(4326, 2154, always_xy=True)


def _cells(export: Export) -> NDArray[np.int64]:
    latitude, longitude = export.column(*LATITUDE), export.column(*LONGITUDE)
    if export.records.empty:
        raise InputError(export.path, tr("the file has no complete record"), tr(AGAIN))
    if latitude and longitude:
        return cells_at(export.numbers(longitude), export.numbers(latitude), export.path)
    if "point" in export.records:
        points = export.numbers("point")
        if ((points >= 0) & (points < 143 * 134) & (points % 1 == 0)).all():
            return points.astype(np.int64)
    raise InputError(
        export.path, tr("the records have no position"), tr("Keep the Latitude and Longitude columns.")
    )


def _labels(export: Export, keys: tuple[str, ...]) -> pd.Series:
    column = export.column(*keys)
    if column is None:
        return pd.Series("", index=export.records.index, dtype="str")
    labels = export.records[column].str.strip().str.upper()
    if (labels == "").any():
        raise InputError(export.path, tr("some records have no '{column}'", column=column), tr(AGAIN))
    labels = labels.str.replace(r"^([GR]WL)[- _]", r"\1", regex=True)
    return labels.mask(labels.str.match(r"R[EÉ]F|HIST"), REFERENCE)


def _scenarios(export: Export, periods: pd.Series) -> pd.Series:
    contexts = _labels(export, _CONTEXT)
    joined = (contexts + " " + periods).str.strip()
    joined = joined.mask(joined == "", _announced_period(export))
    return joined.mask((periods == REFERENCE) | (contexts == REFERENCE), REFERENCE)


def _announced_period(export: Export) -> str:
    """For records that have lost their period's column: a future must not pass for the reference."""
    header = "\n".join(export.comments)
    if level := re.search(r"\(RWL\) *: *\+?(\d(?:[.,]\d)?)", header):
        return f"RWL{float(level[1].replace(',', '.')) * 10:.0f}"
    if horizons := re.findall(r"(?m)^(H\d|GWL\d+) *:", header):
        return "+".join(dict.fromkeys(horizons))
    named = re.search(r"(?<![A-Z])([GR]WL)-?(\d\d)", export.path.name.upper())
    return named[1] + named[2] if named else REFERENCE


def _refuse_if_cut_off(export: Export, periods: pd.Series) -> None:
    counts = periods.value_counts(sort=False)
    announced = [found[1] for line in export.comments if (found := re.match(r"(H\d|GWL\d+)\s*:", line))]
    contexts = _labels(export, _CONTEXT)
    points = pd.DataFrame({"context": contexts, "period": periods}).value_counts(sort=False)
    if "modele" in export.records:  # a table put together by hand, whose periods may have other models
        points = points[:0]
    faults = [
        tr(
            "{period} has {count:,} of {high:,} points",
            period=period or context,
            count=count,
            high=points.max(),
        )
        for (context, period), count in points.items()
        if count < points.max()
    ]
    if export.column(*_PERIOD):
        faults += [
            tr("{period} is announced but missing", period=period)
            for period in announced
            if period not in counts
        ]
    if export.cut:
        faults.append(tr("the last record stops part-way"))
    if faults:
        raise InputError(
            export.path, tr("the export is cut off: {names}", names=", ".join(faults)), tr(AGAIN)
        )


def _fraction_factor(export: Export, column: str, name: str) -> float:
    """TRACC gives relative changes as fractions, with no unit; other exports say `%`."""
    if not name.endswith("_relative"):
        return 1
    if "%" in export.units.get(column, ""):
        return 0.01
    values = export.numbers(column)
    if (values < -1).any() or (np.abs(values) > 1.5).mean() > 0.5:
        cause = tr("'{column}' looks like percentages, but its unit is not given", column=column.upper())
        raise InputError(export.path, cause, tr("Add (%) after its name, or give fractions: 0.13 for +13 %."))
    return 1


def _blank_masked_changes(export: Export, found: pd.DataFrame) -> None:
    """DRIAS-2020 writes 0 in every change column of some coastal and border cells, whose values do change."""
    changes = [name for name in found if name.endswith(("_change", "_relative"))]
    probes = [export.numbers(column) for column in _CHANGE_PROBES if column in export.records]
    if changes and (probes or len(changes) >= 3):
        masked = np.logical_and.reduce([values == 0 for values in (*probes, *found[changes].to_numpy().T)])
        if probes or masked.mean() < 0.5:
            found.loc[masked, changes] = np.nan
