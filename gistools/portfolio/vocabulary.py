"""The column names and the words of `layers/portfolio.toml`."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cache

from gistools import catalogue

Phrases = dict[str, list[str]]


@dataclass(frozen=True)
class Vocabulary:
    columns: Phrases  # the names that each role goes by
    assignable: list[str]
    quantity_words: list[str]
    code_words: list[str]
    precision: Phrases
    building_types: Phrases
    address_match: dict[str, list[int]]  # OED's codes for each precision
    occupancy: dict[str, list[list[int]]]  # ranges of OED's codes for each building type


@cache
def vocabulary() -> Vocabulary:
    return Vocabulary(**catalogue.load("portfolio"))


def assignable_roles() -> list[str]:
    """Those that `--roles` takes."""
    return [*vocabulary().assignable, *catalogue.load("terms")["terms"]]
