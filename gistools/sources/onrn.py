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
from gistools.formats.column_names import find_column, listed, normalise, require_column, words
from gistools.formats.inputs import Table, as_table, label
from gistools.formats.numbers import to_numbers
from gistools.formats.tables import read_table
from gistools.language import tr

CODE = ("commune_code", "code_insee", "insee_com", "insee", "codgeo", "code_commune", "com", "code")
_AMOUNT = re.compile(r"(\d+(?:[.,]\d+)?)\s*(?:([km])(?![a-z]{2})|([km])eur)?")
_UNITS = {"": 1.0, "k": 1e3, "m": 1e6}
_HIGHEST_MEAN_COST = 20_000
_DROUGHT = re.compile(r"\b(sech|secheress\w*|drought|rga|argiles?|subsidence)\b")
_OTHER_PERIL = re.compile(r"\b(inn?on|inn?ondations?|floods?|submersions?|seismes?|mvt|tous (les )?perils)\b")
_NOT_A_TOTAL = re.compile(
    r"\b(hab|habitants?|inhabitants?|capita|moy|moyens?|moyenne|mean|average|annuel|par an)\b"
)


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
        low = high = _amounts(table[_totals([exact], table, path)[0]], path)
    else:
        low, high = _bands(table.drop(columns=[code, name] if name else code), path)
    if (low < 0).any():
        raise InputError(path, tr("a loss is negative"), tr("Give cumulative losses in euros."))
    losses = pd.DataFrame({"commune_code": commune_codes(table[code]), "low": low, "high": high})
    losses = losses.assign(commune_name=table[name] if name else None).dropna(subset=["commune_code", "low"])
    if len(twice := losses["commune_code"][losses["commune_code"].duplicated()]):
        raise InputError(
            path,
            tr("commune {twice} has several rows", twice=twice.iloc[0]),
            tr("Give one row for each commune."),
        )
    return losses


def loss_years(path: Path) -> tuple[int, int] | None:
    """The years in a name such as `ONRN_CoutCumu_SECH_9521.xlsx` or `secheresse-1995-2019.xlsx`."""
    if match := re.search(r"(?<!\d)(19[89]\d|20\d\d)[-_ ](20\d\d)(?!\d)", path.stem):
        return int(match[1]), int(match[2])
    match = re.search(r"_(9\d)([0-4]\d)$", path.stem)
    return (1900 + int(match[1]), 2000 + int(match[2])) if match else None


def check_names(losses: pd.DataFrame, communes: pd.DataFrame, path: Path) -> None:
    """One edition sorted its codes apart from its names and values, so that a join is silently wrong."""
    both = losses.dropna().merge(communes, on="commune_code")
    names = zip(both["commune_name_x"], both["commune_name_y"], strict=True)
    alike = [bool(set(words(theirs)) & set(words(ours))) for theirs, ours in names]
    if len(alike) >= 10 and np.mean(alike) < 0.5:
        cure = tr("Check that the column of codes is in the same order as the others.")
        raise InputError(path, tr("most commune names are not those of their codes"), cure)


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


def _text(name: object) -> str:
    return " ".join(words(name))


def _is_of_another_peril(name: object) -> bool:
    return bool(_OTHER_PERIL.search(_text(name))) and not _DROUGHT.search(_text(name))


def _fit(names: Sequence[str]) -> int:
    """How well a sheet's header suits: a workbook may have one sheet for each indicator or peril."""
    texts = [_text(name) for name in names if not _is_of_another_peril(name)]
    costs = [text for text in texts if re.search("cout|cumul|loss", text) and not _NOT_A_TOTAL.search(text)]
    marks = [costs, any("cumul" in text for text in costs), any(map(_DROUGHT.search, costs))]
    return 1 + sum(map(bool, marks)) if find_column(names, *CODE) else 0


def _totals(names: list[str], table: pd.DataFrame, path: Path) -> list[str]:
    """Of columns of euros, those that may be a commune's total for drought."""
    named = [name for name in names if _DROUGHT.search(_text(name))]
    context = [path.stem, *table.columns, *_titles(path)]
    names = named or [name for name in names if not _is_of_another_peril(name)]
    foreign = [text for text in context if _is_of_another_peril(text)]
    of_drought = names and any(_DROUGHT.search(_text(text)) for text in context)
    if foreign and not named and not of_drought:
        cause = tr(
            "these are not drought losses, since it says '{names}'", names=" ".join(foreign[0].split())[:60]
        )
        raise InputError(path, cause, tr("Give ONRN's cumulative cost of drought (CoutCumu_SECH)."))
    totals = [name for name in names if not _NOT_A_TOTAL.search(_text(name))]
    totals = [name for name in totals if not table[name].astype("str").str.contains("(?i)hab|capita").any()]
    if not totals or re.search("(?i)hab(itant)?s?(?![a-z])|cout_?moy", "_".join(words(path.stem))):
        cure = tr("Give ONRN's cumulative cost (CoutCumu), not its mean cost or its cost per inhabitant.")
        raise InputError(path, tr("no column holds each commune's total loss, as bands or as `loss`"), cure)
    return totals


def _titles(path: Path) -> list[str]:
    """The names of a workbook's sheets, and the titles above their headers."""
    if path.suffix.lower() not in (".xlsx", ".xls", ".ods") or not path.is_file():
        return []
    from python_calamine import CalamineWorkbook

    with CalamineWorkbook.from_path(path) as book:
        rows = [row for name in book.sheet_names for row in book.get_sheet_by_name(name).to_python(nrows=5)]
        return [*book.sheet_names, *(str(row[0]) for row in rows if row and not any(row[1:]))]


def _amounts(column: pd.Series, path: Path) -> np.ndarray:
    unit = re.search(r"\b([km]) ?eur", _text(column.name))
    return to_numbers(column, file=path) * _UNITS[unit[1] if unit else ""]


def _bands(table: pd.DataFrame, path: Path) -> np.ndarray:
    highest = {}
    for name in table:
        bands = filter(None, map(parse_band, table[name].dropna().astype("str").unique()))
        highest[name] = max((high for _, high in bands), default=0)
    totals = _totals([name for name in table if highest[name] > 0], table, path)
    totals = [name for name in totals if highest[name] > _HIGHEST_MEAN_COST]
    totals = [name for name in totals if "cumul" in normalise(name)] or totals
    if not totals:
        cure = tr("Give ONRN's cumulative cost (CoutCumu), not its mean cost, or a column `loss` in euros.")
        raise InputError(path, tr("no column holds bands of cumulative losses"), cure)
    if len(totals) > 1:
        raise InputError(
            path,
            tr("the columns {names} all hold losses", names=listed(totals)),
            tr("Keep only one of them."),
        )
    rows, labels = pd.factorize(table[totals[0]].astype("str"))
    found = [parse_band(text) for text in labels]
    if None in found:
        cause = tr("the band '{labels}' is not understood", labels=labels[found.index(None)][:60])
        raise InputError(path, cause, tr("Write it like 'Entre 100 k€ et 500 k€'."))
    return np.array([*found, (np.nan, np.nan)])[rows].T
