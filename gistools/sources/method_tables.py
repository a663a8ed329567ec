"""Insurers' own tables, read by the column names and types of `layers/method_columns.toml`."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd

from gistools import catalogue
from gistools.areas.levels import departments
from gistools.errors import InputError
from gistools.formats.column_names import find_column, require_column, words
from gistools.formats.inputs import Table, as_table, label
from gistools.formats.numbers import decimal_mark, is_numeric, parse_numbers, to_dates, to_numbers
from gistools.formats.units import Unit, unit_of
from gistools.language import tr
from gistools.progress import log

_LIMITS = {
    "number": (-np.inf, np.inf),
    "amount": (0, np.inf),
    "count": (0, np.inf),
    "share": (0, 1),
    "year": (1800, 2300),
}


def names_of(column: str) -> list[str]:
    return [column, *catalogue.load("method_columns")[column]["names"]]


def has(table: pd.DataFrame, column: str) -> bool:
    return find_column(table.columns, *names_of(column)) is not None


def read_columns(
    source: Table,
    required: Sequence[str],
    optional: Sequence[str] = (),
    *,
    key: Sequence[str] = (),
    argument: str = "table",
) -> pd.DataFrame:
    """`select` from a path or a frame. Errors call a frame by its `argument`."""
    return select(as_table(source, argument), label(source, argument), required, optional, key=key)


def select(
    table: pd.DataFrame,
    path: Path,
    required: Sequence[str],
    optional: Sequence[str] = (),
    *,
    key: Sequence[str] = (),
) -> pd.DataFrame:
    """The columns under their own names and types. Those of `key` must be filled, and tell the rows apart."""
    if table.empty:
        raise InputError(path, tr("the table has no rows"), tr("Check that this is the right file."))
    table = table.reset_index(drop=True)
    columns, free, decimal = {}, list(table.columns), decimal_mark(table)
    for name in [*required, *optional]:
        found = find_column(free, *names_of(name))
        if found is None and name in required:
            found = require_column(table.columns, path, *names_of(name))
        if found is not None and (name in required or table[found].notna().any()):
            entry = catalogue.load("method_columns")[name]
            column = table[found]
            if entry.get("money") or entry["type"] == "share" or name == "ratio":
                column = _in_plain_units(column, bool(entry.get("money")), path, decimal)
            columns[name] = _typed(column, entry["type"], path, decimal)
            free = [other for other in free if other != found]
    result = pd.DataFrame(columns, index=table.index)
    key = [name for name in key if name in result]
    require_filled(result, path, *key)
    if key and (twice := result.duplicated(key)).any():
        row = result[key].iloc[int(twice.argmax())]
        where = ", ".join(f"{name} {value}" for name, value in row.items())
        raise InputError(
            path,
            tr("there are two rows for {where}", where=where),
            tr("Give one row per {names}.", names=tr(" and ").join(key)),
        )
    return result.astype({"year": int}) if "year" in key else result


def require_filled(table: pd.DataFrame, path: Path, *columns: str) -> None:
    for name in columns:
        refuse_rows(
            table[name].isna(), path, tr("has no {name}", name=name), tr("Fill it in, or remove the row.")
        )


def refuse_rows(wrong: pd.Series, path: Path, fault: str, cure: str) -> None:
    if wrong.any():
        raise InputError(
            path, tr("data row {wrong} {fault}", wrong=int(wrong.argmax()) + 1, fault=fault), cure
        )


def numbers_or_text(column: pd.Series, path: Path) -> pd.Series:
    if parse_numbers(column, ".").unreadable.any():
        return column.astype("str")
    return pd.Series(to_numbers(column, file=path), index=column.index)


def read_prices(source: Table) -> pd.Series:
    path = label(source, "prices")
    table = read_columns(source, ["year", "price_index"], key=["year"], argument="prices")
    refuse_rows(
        ~(table["price_index"] > 0), path, tr("has no positive index"), tr("Fill it in, or remove the row.")
    )
    return table.set_index("year")["price_index"]


def place_codes(places: pd.Series, level: str = "department") -> pd.Series:
    """INSEE's codes for departments or regions given by code or by name. Other labels stay as they are."""
    known = _codes(level)
    return places.map({text: known.get(_spelling(text), text) for text in places.dropna().unique()}).astype(
        "str"
    )


def _spelling(text: str) -> str:
    return "".join(words(text.removesuffix(".0"))).lstrip("0")


@cache
def _codes(level: str) -> dict[str, str]:
    table = departments().reset_index()
    codes, names = table[f"{level}_code"], table["name" if level == "department" else "region_name"]
    return {_spelling(text): code for code, name in zip(codes, names, strict=True) for text in (code, name)}


def _in_plain_units(column: pd.Series, money: bool, path: Path, decimal: str | None) -> pd.Series:
    """Euros where the header says k€, and fractions where it says %. A cell's own unit comes first."""
    header = str(column.name)
    unit = unit_of(header) if money else Unit(0.01 if "pct" in words(header) else None)
    if unit.foreign:
        log.warning(
            tr(
                "{name}: '{header}' is in {currency}. It is not converted to euros.",
                name=path.name,
                header=header,
                currency=unit.currency,
            )
        )
    if not unit.scale:
        return column
    values = to_numbers(column, file=path, decimal=decimal)
    if not money and is_numeric(column) and not (np.abs(values) > 1).any():
        log.warning(
            tr(
                "{name}: '{header}' has no value above 1, and is read as fractions: 0.2 is 20 %.",
                name=path.name,
                header=header,
            )
        )
        return column
    log.info(
        tr("{name}: '{header}' is multiplied by {scale:,g}.", name=path.name, header=header, scale=unit.scale)
    )
    own = column.astype("str").str.contains(r"(?i)[%k€]|eur").to_numpy()
    return pd.Series(np.where(own, values, values * unit.scale), column.index, name=column.name)


def _typed(column: pd.Series, kind: str, path: Path, decimal: str | None) -> pd.Series:
    if kind == "date":
        return to_dates(column, file=path).dt.normalize().dt.as_unit("us")
    if kind in ("text", "department"):
        text = column.astype("str").str.strip()
        text = text.where(text != "")
        return place_codes(text) if kind == "department" else text
    values = pd.Series(to_numbers(column, file=path, decimal=decimal, counts=kind == "count"), column.index)
    low, high = _LIMITS[kind]
    wrong = (values < low) | (values > high) | ((values % 1 > 0) & (kind == "year"))
    if wrong.any():
        cure = (
            tr("Give a {kind} from {low} to {high}.", kind=kind, low=low, high=high)
            if high < np.inf
            else tr("It cannot be negative.")
        )
        refuse_rows(
            wrong, path, tr("has {column} for '{name}'", column=column[wrong].iloc[0], name=column.name), cure
        )
    return values


def read_covariates(source: Table, key: Sequence[str], argument: str = "covariates") -> pd.DataFrame:
    """The `key` columns, and every other column as numbers."""
    table, path = as_table(source, argument).reset_index(drop=True), label(source, argument)
    keys = select(table, path, key, key=key)
    others = table.drop(columns=[find_column(table.columns, *names_of(name)) for name in key])
    numeric = {name: numbers_or_text(others[name], path) for name in others if name != "geometry"}
    return keys.assign(**{name: values for name, values in numeric.items() if values.dtype == float})
