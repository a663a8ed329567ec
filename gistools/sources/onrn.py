"""ONRN's cumulative drought losses by commune, published as bands such as `Entre 500 k€ et 2 M€`."""

from __future__ import annotations

import re
from collections.abc import Sequence
from os import PathLike
from pathlib import Path

import numpy as np
import pandas as pd

from gistools.areas.codes import commune_codes
from gistools.errors import InputError
from gistools.formats.column_names import find_column, normalise, require_column, words
from gistools.formats.inputs import Table, as_table, label
from gistools.formats.numbers import to_numbers
from gistools.formats.tables import read_table

CODE = ("commune_code", "code_insee", "insee_com", "insee", "codgeo", "code_commune", "com", "code")
_AMOUNT = re.compile(r"(\d+(?:[.,]\d+)?)\s*(?:([km])(?![a-z]{2})|([km])eur)?")
_UNITS = {"": 1.0, "k": 1e3, "m": 1e6}
_HIGHEST_MEAN_COST = 20_000


def read_losses(source: Table, sheet: str | None = None) -> pd.DataFrame:
    """`commune_code`, `commune_name` and the band's `low` and `high` in euros.

    Both are 0 without a loss, and equal for the open top band or a column `loss` of exact amounts.
    """
    path = label(source, "losses")
    if isinstance(source, str | PathLike):
        source = read_table(path, sheet=sheet, fit=_fit)
    table = as_table(source, "losses").reset_index(drop=True)
    code = require_column(table.columns, path, *CODE)
    name = find_column(table.columns, "commune_name", "commune", "nom_commune", "nom", "libgeo")
    if exact := find_column(table.columns, "loss"):
        low = high = to_numbers(table[exact], file=path)
    else:
        low, high = _bands(table.drop(columns=[code, name] if name else code), path)
    if (low < 0).any():
        raise InputError(path, "a loss is negative", "Give cumulative losses in euros.")
    losses = pd.DataFrame({"commune_code": commune_codes(table[code]), "low": low, "high": high})
    return losses.assign(commune_name=table[name] if name else None).dropna(subset=["commune_code", "low"])


def loss_years(path: Path) -> tuple[int, int] | None:
    """The years in a name such as `ONRN_CoutCumu_SECH_9521.xlsx`."""
    match = re.search(r"_(9\d)([0-4]\d)$", path.stem)
    return (1900 + int(match[1]), 2000 + int(match[2])) if match else None


def check_names(losses: pd.DataFrame, communes: pd.DataFrame, path: Path) -> None:
    """One edition sorted its codes apart from its names and values, so that a join is silently wrong."""
    both = losses.dropna().merge(communes, on="commune_code")
    names = zip(both["commune_name_x"], both["commune_name_y"], strict=True)
    alike = [bool(set(words(theirs)) & set(words(ours))) for theirs, ours in names]
    if len(alike) >= 10 and np.mean(alike) < 0.5:
        cure = "Check that the column of codes is in the same order as the others."
        raise InputError(path, "most commune names are not those of their codes", cure)


def parse_band(band: str) -> tuple[float, float] | None:
    text = re.sub(r"(?<=\d)\s(?=\d{3})", "", " ".join(band.lower().split()))
    if text.startswith(("pas de", "aucun", "no loss")):
        return 0.0, 0.0
    amounts = [
        (float(number.replace(",", ".")), unit or long) for number, unit, long in _AMOUNT.findall(text)
    ]
    if not amounts or not (amounts[-1][1] or re.search("€|eur", text)):
        return None
    # In `Entre 10 et 20 k€` the first amount has the unit of the second.
    shared = "" if len(re.findall("€|eur", text)) > 1 else amounts[-1][1]
    euros = [number * _UNITS[unit or shared] for number, unit in amounts]
    if len(euros) == 2 and euros[0] <= euros[1]:
        return euros[0], euros[1]
    if len(euros) == 1 and text.startswith(("sup", "plus", ">", "over")):
        return euros[0], euros[0]
    return (0.0, euros[0]) if len(euros) == 1 and text.startswith(("inf", "moins", "<", "under")) else None


def _fit(names: Sequence[str]) -> int:
    return (1 + any("cumul" in normalise(name) for name in names)) if find_column(names, *CODE) else 0


def _bands(table: pd.DataFrame, path: Path) -> np.ndarray:
    for name in sorted(table, key=lambda name: "cumul" not in normalise(name)):
        rows, labels = pd.factorize(table[name].astype("str"))
        bands = [parse_band(text) for text in labels]
        highest = max((band[1] for band in bands if band), default=0)
        if highest <= _HIGHEST_MEAN_COST:
            continue
        if None in bands:
            cause = f"the band '{labels[bands.index(None)][:60]}' is not understood"
            raise InputError(path, cause, "Write it like 'Entre 100 k€ et 500 k€'.")
        return np.array([*bands, (np.nan, np.nan)])[rows].T
    cure = "Give ONRN's cumulative cost (CoutCumu), not its mean cost, or a column `loss` in euros."
    raise InputError(path, "no column holds bands of cumulative losses", cure)
