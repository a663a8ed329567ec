"""What a portfolio says of each site besides its position: value, building, commune, precision."""

from __future__ import annotations

import re
from collections.abc import Callable, Mapping
from functools import cache

import numpy as np
import pandas as pd

from gistools.errors import InputError
from gistools.formats.column_names import listed, words
from gistools.formats.geometry import Floats
from gistools.formats.numbers import File, as_text, is_numeric, parse_numbers
from gistools.portfolio.names import column_for, columns_for, named_by_user
from gistools.portfolio.options import ReadOptions
from gistools.portfolio.vocabulary import vocabulary
from gistools.row_labels import RowLabels

BUILDING_TYPES = ("house", "flat", "outbuilding", "commercial", "industrial", "agricultural", "other")
PRECISIONS = ("street", "postcode", "commune")
_PARTS = ("building_value", "contents_value", "other_value", "bi_value")
_SHARES = {"contents_share": "contents_value", "bi_share": "bi_value"}
NUMERIC_ROLES = ("sum_insured", *_PARTS, *_SHARES, "floors")
UNITS = {
    "keur": 1e3,
    "keuros": 1e3,
    "milliers": 1e3,
    "meur": 1e6,
    "meuros": 1e6,
    "millions": 1e6,
    "pct": 0.01,
}


def find_attributes(
    sample: pd.DataFrame, options: ReadOptions, file: File, need_amounts: bool
) -> dict[str, str]:
    """The column of each role that the table fills."""
    columns = [name for name in sample if isinstance(name, str)]
    roles = (
        "line",
        "precision",
        "commune_code",
        *((*_PARTS, *_SHARES, "floors", "currency") if need_amounts else ()),
    )
    found = {role: column_for(role, columns) for role in roles}
    if need_amounts:
        found["sum_insured"] = _total(sample, columns, options, file, any(found[part] for part in _PARTS))
    typed = (name for name in columns_for("building_type", columns) if _holds_types(sample[name]))
    found["building_type"] = next(typed, None)
    if found["commune_code"] in (None, "commune_code"):
        found["commune_code"] = _oed_commune(sample, columns) or found["commune_code"]
    return {role: name for role, name in found.items() if name is not None}


def _total(
    sample: pd.DataFrame, columns: list[str], options: ReadOptions, file: File, has_parts: bool
) -> str | None:
    if options.value:
        name = named_by_user(options.value, "--value", columns, file)
        if _holds_no_number(sample[name]):
            raise InputError(
                file, f"the column '{name}' holds no number", "Give --value a column of amounts."
            )
        return name
    if "sum_insured" in columns:
        return "sum_insured"
    names = columns_for("sum_insured", columns)
    if not names and not has_parts:
        # Longer names too, such as "Somme assurée 2024".
        aliases = [alias for alias in vocabulary().columns["sum_insured"] if len(alias) > 3]
        names = [c for c in columns if any(f"_{alias}_" in f"_{'_'.join(words(c))}_" for alias in aliases)]
        names = [
            name for name in names or columns_for("any_value", columns) if not _holds_no_number(sample[name])
        ]
    if len(names) > 1:
        cause = f"several columns could hold the sum insured: {listed(names)}"
        raise InputError(file, cause, "Name the one to use with --value.")
    return names[0] if names else None


def _holds_no_number(column: pd.Series) -> bool:
    numbers = parse_numbers(column[:2000], ".")
    return bool(numbers.unreadable.any() and np.isnan(numbers.values).all())


def _holds_types(column: pd.Series) -> bool:
    """`type` can be anything, and OED's own BuildingType is a style of house: the values must be ours."""
    filled = column.dropna()
    known = _building_types(filled).notna()
    if words(column.name) in (["type"], ["usage"], ["building"]):
        return bool(known.any() and known.mean() >= 0.5)
    return bool(known.any()) or column.name != "BuildingType"


def _oed_commune(sample: pd.DataFrame, columns: list[str]) -> str | None:
    by_key = {"".join(words(name)): name for name in columns}
    for key, name in by_key.items():
        if (
            key.startswith("geogscheme")
            and (sample[name].dropna().astype("str").str.upper() == "INSEE").any()
        ):
            return by_key.get(key.replace("scheme", "name"))
    return None


def read_attributes(
    chunk: pd.DataFrame, roles: Mapping[str, str], decimals: Mapping[str, str], flags: RowLabels
) -> pd.DataFrame:
    """The attributes under our names. A value that makes no sense is left unknown, and its row is flagged."""
    numbers = {role: _numbers(chunk[roles[role]], decimals, role) for role in NUMERIC_ROLES if role in roles}
    values: dict[str, object] = {}
    parts = {role: numbers[role] for role in _PARTS if role in numbers}
    if "sum_insured" not in numbers and parts:
        amounts, faults = (np.array(side) for side in zip(*parts.values(), strict=True))
        faulty = np.logical_or.reduce(faults)
        unknown = np.isnan(amounts).all(axis=0) | faulty
        numbers["sum_insured"] = np.where(unknown, np.nan, np.nansum(amounts, axis=0)), faulty
    for share, part in _SHARES.items():
        if share not in numbers and part in parts:
            total, (amount, fault) = numbers["sum_insured"][0], parts[part]
            ratio = np.nan_to_num(amount) / np.where(total > 0, total, np.nan)
            numbers[share] = np.where(fault | (ratio > 1), np.nan, ratio), fault & np.isfinite(total)
    for role in ("sum_insured", *_SHARES, "floors"):
        if role in numbers:
            values[role] = numbers[role][0]
            flags.add(f"unreadable:{role}", numbers[role][1])
    if "building_type" in roles:
        values["building_type"] = _building_types(chunk[roles["building_type"]]).array
    if "line" in roles:
        values["line"] = pd.array(as_text(chunk[roles["line"]]), dtype="str")
    if "currency" in roles:
        flags.add("not_euros", _classify(chunk[roles["currency"]], ("other",), _currency).notna())
    return pd.DataFrame(values, index=chunk.index, copy=False)


def _numbers(column: pd.Series, decimals: Mapping[str, str], role: str) -> tuple[Floats, np.ndarray]:
    name = str(column.name)
    numbers = parse_numbers(column, decimals.get(name))
    values = numbers.values
    unit = next((UNITS[word] for word in words(name) if word in UNITS), 1)
    if unit != 1 and (unit < 1) == (role in _SHARES):
        # A cell that has its own unit is not scaled twice; nor is a spreadsheet's 20 %, which is 0.2.
        scaled = (
            np.zeros(len(values), dtype=bool)
            if is_numeric(column)
            else column.astype("str").str.contains("[%kKM]")
        )
        values = np.where(
            scaled | ((unit < 1) & (values < 1)), values, values * unit if unit > 1 else values / 100
        )
    if role == "floors":
        values = np.where(values < 0, np.nan, values)  # OED's placeholders
    absurd = (values < 0) | (values > (1 if role in _SHARES else 200 if role == "floors" else np.inf))
    return np.where(absurd, np.nan, values), numbers.unreadable | absurd


def _classify(column: pd.Series, kinds: tuple[str, ...], kind_of: Callable[[str], str | None]) -> pd.Series:
    """Classify the distinct values only."""
    rows, distinct = pd.factorize(column)
    found = [kind_of(" ".join(words(str(value).removesuffix(".0")))) for value in distinct]
    codes = np.array([*(kinds.index(kind) if kind else -1 for kind in found), -1], dtype=np.int8)
    return pd.Series(pd.Categorical.from_codes(codes[rows], kinds, validate=False))


@cache
def _phrases(table: str) -> tuple[re.Pattern[str], dict[str, str]]:
    kinds = {phrase: kind for kind, phrases in getattr(vocabulary(), table).items() for phrase in phrases}
    return re.compile(rf"\b({'|'.join(sorted(kinds, key=len, reverse=True))})s?\b"), kinds


def _kind_in(text: str, table: str) -> str | None:
    pattern, kinds = _phrases(table)
    return kinds[found[1]] if (found := pattern.search(text)) else None


def _building_types(column: pd.Series) -> pd.Series:
    def kind_of(text: str) -> str | None:
        if not text.isdecimal():
            return _kind_in(text, "building_types")
        ranges = vocabulary().occupancy
        return next((kind for kind in ranges if any(a <= float(text) <= b for a, b in ranges[kind])), None)

    return _classify(column, BUILDING_TYPES, kind_of)


def _currency(text: str) -> str | None:
    return None if text in ("", "eur", "euro", "euros") else "other"


def flag_precision(column: pd.Series, flags: RowLabels, placed: np.ndarray) -> None:
    codes = vocabulary().address_match if "match" in str(column.name).lower() else {}

    def kind_of(text: str) -> str | None:
        if text.isdecimal():
            return next((kind for kind in codes if float(text) in codes[kind]), None)
        return None if re.search(r"numero|number", text) else _kind_in(text, "precision")

    kinds = _classify(column, PRECISIONS, kind_of)
    for kind in PRECISIONS:
        flags.add(f"position:{kind}", (kinds == kind).to_numpy() & placed)
