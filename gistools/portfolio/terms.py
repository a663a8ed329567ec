"""A portfolio's policy terms, in plain columns or OED's: deductible, limit, share and perils covered."""

from __future__ import annotations

import re
from collections.abc import Hashable, Iterable, Mapping
from dataclasses import dataclass
from functools import cache, lru_cache
from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from gistools import catalogue
from gistools.formats.column_names import find_column, words
from gistools.formats.geometry import Floats
from gistools.formats.numbers import parse_numbers
from gistools.portfolio.amount_cells import read_amount
from gistools.row_labels import RowLabels

Mask = NDArray[np.bool_]
Chosen = tuple[tuple[str, str | None], ...]  # the user's column for a role, or None for no column
FLAGS = ("not_applied:", "not_covered:")
_AMOUNT, _OF_DAMAGE, _OF_VALUE = 0, 1, 2  # OED's types of deductible and limit


class _Vocabulary(catalogue.Record, frozen=True):
    terms: dict[str, list[str]]
    qualifiers: dict[str, list[str]]
    other_terms: list[str]
    other_shares: list[str]
    business_lines: list[str]
    business_buildings: list[str]
    oed_perils: list[str]
    oed_groups: dict[str, list[str]]


@cache
def _vocabulary() -> _Vocabulary:
    return catalogue.read(_Vocabulary, "terms")


class PerilList(NamedTuple):
    """Each row's OED perils, as an index into the distinct lists. None stands for every peril."""

    rows: NDArray[np.intp]
    lists: list[frozenset[str] | None]

    def has(self, code: str) -> Mask:
        return np.array([codes is None or code in codes for codes in self.lists])[self.rows]


@dataclass(frozen=True)
class Terms:
    """A claim pays its damage less the larger of two deductibles, up to the smaller of two limits."""

    deductible: Floats
    deductible_rate: Floats  # of the damage
    limit: Floats  # infinite for none
    limit_rate: Floats
    share: Floats
    covered: PerilList
    perils: PerilList  # those that the deductibles and limits are for
    risk_value: Floats  # the most that one claim can cost
    business: Mask


@lru_cache(maxsize=16)
def _find(columns: tuple[Hashable, ...], chosen: Chosen) -> tuple[dict[str, str], dict[str, int]]:
    """The column of each role; then those of terms that are not applied, with the value that means none."""
    known, names = _vocabulary(), [name for name in columns if isinstance(name, str)]
    found = {role: find_column(names, *aliases) for role, aliases in (known.terms | known.qualifiers).items()}
    roles = {role: name for role in found if (name := dict(chosen).get(role, found[role]))}
    others = {
        name: neutral
        for neutral, patterns in enumerate((known.other_terms, known.other_shares))
        for name in names
        if name not in roles.values() and re.fullmatch("|".join(patterns), "_".join(words(name)))
    }
    return (roles, others) if others or roles.keys() & known.terms else ({}, {})


def term_roles(columns: Iterable[Hashable], chosen: Chosen = ()) -> dict[str, str]:
    return {
        role: name for role, name in _find(tuple(columns), chosen)[0].items() if role in _vocabulary().terms
    }


def term_columns(columns: Iterable[Hashable], chosen: Chosen = ()) -> list[str]:
    """The columns of terms that hold numbers, whose decimal mark must be settled for the whole file."""
    return [name for role, name in term_roles(columns, chosen).items() if role != "covered"]


def has_terms(columns: Iterable[Hashable], chosen: Chosen = ()) -> bool:
    return any(_find(tuple(columns), chosen))


def read_terms(
    table: pd.DataFrame,
    attributes: pd.DataFrame,
    decimals: Mapping[str, str],
    flags: RowLabels,
    chosen: Chosen = (),
) -> Terms:
    """A term that cannot be read, or that we do not model, is left out and flagged `not_applied:`."""
    roles, others = _find(tuple(table), chosen)
    reader = _Reader(table, roles, decimals, flags)
    value = np.asarray(attributes.get("sum_insured", np.full(len(table), np.nan)), dtype=np.float64)
    if "aggregate" in roles:
        value = value / np.where(reader.number("aggregate") == 1, np.fmax(reader.number("buildings"), 1), 1)
    deductible, deductible_rate = reader.term("deductible", value)
    limit, limit_rate = reader.term("limit", value)
    least, most = reader.amount("min_deductible"), reader.amount("max_deductible")
    unbounded = (most > 0) & ((deductible_rate > 0) | (most < least))
    flags.add("not_applied:max_deductible", unbounded)
    deductible = np.maximum(
        np.where((most > 0) & ~unbounded, np.minimum(deductible, most), deductible), least
    )
    share = reader.number("share", 1)
    share = reader.kept("share", share, (share >= 0) & (share <= 1), 1)
    for name, neutral in others.items():
        numbers = parse_numbers(table[name], decimals.get(name, "."))
        stated = numbers.unreadable | (np.nan_to_num(numbers.values, nan=neutral) != neutral)
        flags.add(f"not_applied:{name if name.isidentifier() else '_'.join(words(name))}", stated)
    # A repeated row has no value of its own, so its site keeps the terms of its first row.
    flags.add("not_applied:repeated_site", flags["repeated_site"])
    return Terms(
        deductible,
        deductible_rate,
        np.where(limit > 0, limit, np.inf),
        np.where(limit_rate > 0, limit_rate, 1),
        share,
        reader.peril_list("covered"),
        reader.peril_list("perils"),
        value,
        _is_business(attributes),
    )


@dataclass(frozen=True)
class _Reader:
    table: pd.DataFrame
    roles: Mapping[str, str]
    decimals: Mapping[str, str]
    flags: RowLabels

    def number(self, role: str, blank: float = 0) -> Floats:
        """NaN where the cell cannot be read."""
        if role not in self.roles:
            return np.full(len(self.table), blank, dtype=np.float64)
        column = self.table[name := self.roles[role]]
        cells = read_amount(column, self.decimals.get(name))
        values = cells.values
        if "pct" in words(
            name
        ):  # a spreadsheet's 20 % is 0.2 already; a deductible in % does not say of what
            values = np.where(values > 1, values / 100, values) if role == "share" else -values
        unusable = cells.unreadable | (cells.foreign & ~self.flags["not_euros"] & (values > 0))
        return np.where(unusable, np.nan, np.where(np.isnan(values), blank, values))

    def kept(self, role: str, values: Floats, valid: Mask, otherwise: float = 0) -> Floats:
        self.flags.add(f"not_applied:{role}", ~valid)
        return np.where(valid, values, otherwise)

    def amount(self, role: str) -> Floats:
        values = self.number(role)
        return self.kept(role, values, _is_amount(values))

    def term(self, role: str, value: Floats) -> tuple[Floats, Floats]:
        """A deductible or a limit, in euros and as a share of the damage. Zero is none."""
        stated, kind = self.number(role), self.number(f"{role}_type")
        is_share = ((kind == _OF_DAMAGE) | (kind == _OF_VALUE)) & (stated > 0) & (stated <= 1)
        ordinary = (is_share | ((kind == _AMOUNT) & _is_amount(stated))) & (self.number(f"{role}_code") == 0)
        stated = self.kept(role, stated, ordinary | (stated == 0))
        amount = np.where(kind == _OF_VALUE, stated * np.nan_to_num(value), stated)
        return np.where(kind == _OF_DAMAGE, 0, amount), np.where(kind == _OF_DAMAGE, stated, 0)

    def peril_list(self, role: str) -> PerilList:
        if role not in self.roles:
            return PerilList(np.zeros(len(self.table), np.intp), [None])
        known = _vocabulary()
        groups = known.oed_groups | {code: [code] for code in known.oed_perils}
        rows, texts = pd.factorize(self.table[self.roles[role]])
        stated = [{word.upper() for word in words(text)} for text in [*texts, ""]]
        unknown = [bool(codes - groups.keys() - {"AA1"}) for codes in stated]
        self.flags.add(f"not_applied:{(known.terms | known.qualifiers)[role][0]}", np.array(unknown)[rows])
        lists = [
            None
            if doubtful or not codes or "AA1" in codes
            else frozenset().union(*(groups[code] for code in codes))
            for codes, doubtful in zip(stated, unknown, strict=True)
        ]
        return PerilList(rows, lists)


def _is_amount(values: Floats) -> Mask:
    """Up to one euro, it is a share that does not say of what."""
    return (values == 0) | (values > 1)


def _is_business(attributes: pd.DataFrame) -> Mask:
    """By the type of building; failing that, by the line or a cover of business interruption."""
    known, business = _vocabulary(), np.zeros(len(attributes), dtype=bool)
    if "bi_share" in attributes:
        business |= attributes["bi_share"].to_numpy() > 0
    if "line" in attributes:
        rows, lines = pd.factorize(attributes["line"])
        business |= np.array([bool(set(words(line)) & set(known.business_lines)) for line in [*lines, ""]])[
            rows
        ]
    if "building_type" in attributes:
        kind = attributes["building_type"]
        business = np.where(kind.isna(), business, kind.isin(known.business_buildings))
    return business
