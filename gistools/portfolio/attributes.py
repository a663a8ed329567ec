"""What a portfolio says of each site besides its position: value, building, commune, precision."""

from __future__ import annotations

import re
from collections.abc import Callable, Mapping
from functools import cache

import numpy as np
import pandas as pd
import pyarrow.compute as pc

from gistools.formats.column_names import words
from gistools.formats.geometry import Floats
from gistools.formats.numbers import as_text, matches, parse_numbers
from gistools.portfolio import homes
from gistools.portfolio.amount_columns import Amounts
from gistools.portfolio.amounts import read_amounts
from gistools.portfolio.coordinates import Mask
from gistools.portfolio.names import column_for, columns_for
from gistools.portfolio.vocabulary import vocabulary
from gistools.row_labels import RowLabels

BUILDING_TYPES = ("house", "flat", "outbuilding", "commercial", "industrial", "agricultural", "other")
PRECISIONS = ("street", "postcode", "commune")
_SHARES = {"contents_share": "contents", "bi_share": "bi"}
SMALL_ROLES = (*_SHARES, "floors", "storeys")  # numbers that have no thousands
_HOMES = ("house", "flat")


def find_attributes(
    sample: pd.DataFrame, chosen: Mapping[str, str | None], need_amounts: bool
) -> dict[str, str]:
    """The column of each role that the table fills, amounts apart. `chosen` are the user's."""
    columns = [name for name in sample if isinstance(name, str)]
    roles = (
        "line",
        "precision",
        "commune_code",
        *((*SMALL_ROLES, "aggregate", "risks") if need_amounts else ()),
    )
    found = {role: column_for(role, [c for c in columns if c not in chosen.values()]) for role in roles}
    typed = (name for name in columns_for("building_type", columns) if _holds_types(sample[name]))
    found["building_type"] = next(typed, None)
    if found["commune_code"] in (None, "commune_code"):
        found["commune_code"] = _oed_commune(sample, columns) or found["commune_code"]
    if chosen.get("storeys"):
        found["floors"] = None
    return {role: name for role in found if (name := chosen.get(role, found[role])) is not None}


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
    chunk: pd.DataFrame,
    roles: Mapping[str, str],
    amounts: Amounts,
    decimals: Mapping[str, str],
    flags: RowLabels,
    cut: Mask,
) -> pd.DataFrame:
    """The attributes under our names. A value that makes no sense is left unknown, and its row is flagged."""
    values: dict[str, object] = {}
    kinds = _building_types(chunk[roles["building_type"]]) if "building_type" in roles else None
    numbers = {role: _share(chunk[roles[role]], decimals) for role in _SHARES if role in roles}
    if amounts:
        may_be_home = np.ones(len(chunk), dtype=bool)
        if kinds is not None and amounts.homes:
            may_be_home = (kinds.isna() | kinds.isin(_HOMES)).to_numpy()
        read = read_amounts(chunk, amounts, decimals, flags, may_be_home, cut)
        values["sum_insured"] = read.total
        if read.assumed is not None:
            values[homes.COLUMN] = np.where(read.assumed, read.total, np.nan)
        for share, cover in _SHARES.items():
            if share not in numbers and cover in read.covers:
                ratio = read.covers[cover] / np.where(read.total > 0, read.total, np.nan)
                fault = np.isnan(read.covers[cover]) & np.isfinite(read.total)
                numbers[share] = np.where(ratio > 1, np.nan, ratio), fault
    if role := next((role for role in ("floors", "storeys") if role in roles), None):
        numbers["floors"] = _upper_floors(chunk[roles[role]], decimals, ground=int(role == "storeys"))
    for role, (found, fault) in numbers.items():
        values[role] = found
        flags.add(f"unreadable:{role}", fault)
    if kinds is not None:
        values["building_type"] = kinds.array
    if "line" in roles:
        values["line"] = pd.array(as_text(chunk[roles["line"]]), dtype="str")
    if "aggregate" in roles:
        flags.add(
            "aggregate_row",
            matches(as_text(chunk[roles["aggregate"]]), r"(?i)^(1([.,]0+)?|true|vrai|yes|oui)$"),
        )
    elif "risks" in roles:
        flags.add("aggregate_row", parse_numbers(chunk[roles["risks"]], ".").values > 1)
    return pd.DataFrame(values, index=chunk.index, copy=False)


def _share(column: pd.Series, decimals: Mapping[str, str]) -> tuple[Floats, Mask]:
    numbers = parse_numbers(column, decimals.get(str(column.name)))
    values = numbers.values
    if "pct" in words(column.name):
        # A cell that has its own sign is not divided twice; nor is a spreadsheet's 20 %, which is 0.2.
        values = np.where(matches(as_text(column), "%") | (values < 1), values, values / 100)
    absurd = (values < 0) | (values > 1)
    return np.where(absurd, np.nan, values), numbers.unreadable | absurd


def _upper_floors(column: pd.Series, decimals: Mapping[str, str], ground: int) -> tuple[Floats, Mask]:
    """`ground` is 1 if the column counts the ground floor. OED writes 0 or less for unknown."""
    numbers = parse_numbers(column, decimals.get(str(column.name)))
    values, unreadable = (
        np.where(numbers.values < ground, np.nan, numbers.values - ground),
        numbers.unreadable,
    )
    if unreadable.any():  # "R+2" and "plain-pied" mean the same under either header
        text = pc.replace_substring_regex(
            as_text(column[unreadable]), r"(?i)^(rdc|r|rez.de.chauss.e|(de )?pl[ae]in.pied)$", "R+0"
        )
        upper = pc.struct_field(pc.extract_regex(text, r"(?i)^R(?:DC)? ?\+ ?(?P<n>\d{1,2})$"), "n")
        values[unreadable] = parse_numbers(upper.to_pandas()).values
    absurd = values > 200
    return np.where(absurd, np.nan, values), (unreadable & np.isnan(values)) | absurd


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


def flag_precision(column: pd.Series, flags: RowLabels, placed: np.ndarray) -> None:
    codes = vocabulary().address_match if "match" in str(column.name).lower() else {}

    def kind_of(text: str) -> str | None:
        if text.isdecimal():
            return next((kind for kind in codes if float(text) in codes[kind]), None)
        return None if re.search(r"numero|number", text) else _kind_in(text, "precision")

    kinds = _classify(column, PRECISIONS, kind_of)
    for kind in PRECISIONS:
        flags.add(f"position:{kind}", (kinds == kind).to_numpy() & placed)
