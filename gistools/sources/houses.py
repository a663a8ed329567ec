"""Counts of houses by commune, from the ministry's statistics office (SDES) or from the user."""

from __future__ import annotations

import re
from os import PathLike

import pandas as pd

from gistools.areas.codes import commune_codes, parent_communes
from gistools.errors import InputError
from gistools.formats.column_names import find_column, normalise, require_column
from gistools.formats.inputs import Table, as_table, label
from gistools.formats.numbers import to_numbers
from gistools.formats.tables import read_table
from gistools.language import tr
from gistools.sources.onrn import CODE

_COUNTS = {
    "houses": (
        "houses",
        "nb_logement",
        "nl",
        "maisons",
        "logements",
        "dwellings",
        "households",
        "nbmenfisc12",
    ),
    "houses_medium_high": ("houses_medium_high", "nb_logement_alea_moyen_fort", "nlmf"),
    "houses_low": ("houses_low", "nb_logement_alea_faible", "nlf"),
    "population": ("population", "pmun", "nbpersmenfisc12"),
}
_OTHER_COUNT = re.compile(r"(?:houses_|nb_logement_|nl(?=mf\d|f\d|sa))(.+)")


def read_houses(source: Table, group: str | None = None) -> pd.DataFrame:
    """`commune_code`, `houses`, and what there is of `houses_*`, `population` and the column `group`."""
    path = label(source, "houses")
    if isinstance(source, str | PathLike):
        source = read_table(path, fit=lambda names: int(find_column(names, *CODE) is not None))
    table = as_table(source, "houses").reset_index(drop=True)
    require_column(table.columns, path, *_COUNTS["houses"])
    found = {
        name: column for name, names in _COUNTS.items() if (column := find_column(table.columns, *names))
    }
    for column in table.columns.difference(list(found.values())):
        if match := _OTHER_COUNT.fullmatch(normalise(column)):
            found[f"houses_{match[1]}"] = column
    houses = pd.DataFrame(
        {name: to_numbers(table[column], file=path, counts=True) for name, column in found.items()}
    )
    if (houses < 0).any(axis=None):
        raise InputError(path, tr("a count is negative"), tr("Leave unknown counts empty."))
    if group:
        houses["group"] = table[require_column(table.columns, path, group)].astype("str").array
    codes = commune_codes(table[require_column(table.columns, path, *CODE)]).reset_index(drop=True)
    if (repeated := codes.dropna().duplicated()).any():
        cause = tr("commune {codes} has several rows", codes=codes[repeated.idxmax()])
        raise InputError(path, cause, tr("Give one row for each commune."))
    return houses.assign(commune_code=codes).dropna(subset="commune_code")


def under_codes(table: pd.DataFrame, successors: pd.DataFrame | None) -> pd.DataFrame:
    """Amounts by commune, with districts and former communes added to the commune that holds them now."""
    codes = table["commune_code"]
    city = parent_communes(codes)
    table = table[(city == codes) | ~city.isin(codes)]  # a city may be listed both whole and by district
    codes = city[table.index]
    if successors is not None:
        codes = codes.map(successors.set_index("old_code")["commune_code"]).fillna(codes)
    grouped = table.drop(columns="commune_code").groupby(codes.rename("commune_code"))
    amounts = grouped.sum(min_count=1, numeric_only=True)
    return amounts.join(grouped.first().drop(columns=amounts.columns))
