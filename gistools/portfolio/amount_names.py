"""What a header says of an amount, by the words of `layers/amounts.toml`."""

from __future__ import annotations

import re
from dataclasses import dataclass
from functools import cache, lru_cache

from gistools import catalogue
from gistools.formats.units import is_quantity_of_another_kind, split_unit, topics

_SHAPEFILE_NAME = 10  # characters, after which the format cuts a name


class Plausible(catalogue.Record, frozen=True):
    lowest_median: float
    highest_median: float
    largest_site: float
    impossible: float
    lowest_per_m2: float


class _Words(catalogue.Record, frozen=True):
    values: frozenset[str]
    totals: frozenset[str]
    links: frozenset[str]
    apart: frozenset[str]
    unrelated: frozenset[str]
    covers: dict[str, list[str]]
    plausible: Plausible


@cache
def _known() -> _Words:
    return catalogue.read(_Words, "amounts")


def plausible() -> Plausible:
    return _known().plausible


@dataclass(frozen=True)
class AmountName:
    cover: str | None  # building, contents, bi, other; damage for several
    subject: frozenset[str]  # the words that name the cover: two columns with the same are rivals
    valued: bool  # it says "value", "capital" or the like
    total: bool
    understood: bool  # every word is known
    apart: bool  # an amount, but no sum insured
    unrelated: bool


@lru_cache(maxsize=4096)
def amount_name(header: str) -> AmountName:
    known = _known()
    seen = _words(header)
    covers = {word: cover for cover, names in known.covers.items() for word in names if word in seen}
    # "Other contents" are contents, and "real property" a building.
    kinds = set(covers.values()) - {"other", "damage"} or set(covers.values())
    if {"real", "property"} <= seen:
        kinds = {"building"}
    cover = "damage" if len(kinds) > 1 else next(iter(kinds), None)
    rest = seen - covers.keys() - known.values - known.totals - known.links
    # "BI (12 mois)" is an amount, though "Durée PE (mois)" is none.
    plain = re.sub(r"(?i)\d+ ?(mois|months?)", "", header)
    other_topic = bool(topics(plain) - {"insured"}) and not seen & {
        "reconstruction",
        "replacement",
        "rebuild",
    }
    other_topic |= cover != "bi" and bool(seen & {"loss", "perte", "pertes"})
    return AmountName(
        cover,
        frozenset(word.removesuffix("s") for word in covers),
        valued=bool(seen & known.values),
        total=bool(seen & known.totals),
        understood=all(word.isdecimal() or word in ("mois", "months") for word in rest),
        apart=bool(seen & known.apart),
        unrelated=other_topic or is_quantity_of_another_kind(plain) or bool(seen & known.unrelated),
    )


def is_amount_name(header: str) -> bool:
    about = amount_name(header)
    return bool(about.cover or about.valued) and about.understood and not about.unrelated


def _words(header: str) -> set[str]:
    known = _known()
    seen = list(split_unit(header)[0])
    vocabulary = known.values | known.totals | {word for names in known.covers.values() for word in names}
    if seen and seen[-1].endswith("tiv") and seen[-1][:-3] in vocabulary:  # buildingtiv
        seen[-1:] = [seen[-1][:-3], "tiv"]
    if len(header) == _SHAPEFILE_NAME and seen and seen[-1] not in vocabulary and len(seen[-1]) > 1:
        whole = sorted(
            (word for word in vocabulary if word.startswith(seen[-1])), key=lambda w: (w != "tiv", w)
        )
        seen[-1:] = whole[:1] or seen[-1:]
    return set(seen)
