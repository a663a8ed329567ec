"""The scale and the currency of amounts, as a header, a title or a cell format states them."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache, lru_cache
from itertools import pairwise

from gistools import catalogue
from gistools.formats.column_names import words

_SIGNS = str.maketrans({"€": " eur ", "$": " usd ", "£": " gbp ", "¥": " jpy ", "×": "x", "’": "'"})
_POWER = r"(?<![\w.,])(?:x ?)?(?:10\^|10\*\*|1e\+?0?)([369])(?!\d)"
# x1000, 1 000 €, '000, 000s: the zeros, unless they end another number.
_ZEROS = r"(?<!\d)(?<!\d[ .,'])(?:(?<![a-z])x ?)?1?((?:[ .,']?000){1,3})(?:'?s)?(?![.,]?\d)"
_SHORTHANDS = {"ke": ["k", "eur"], "teur": ["k", "eur"], "kf": ["k", "frf"]}
_SCALE_NAMES = {0.01: "cents", 1e2: "hundreds", 1e3: "k", 1e6: "M", 1e9: "Md"}


class _Words(catalogue.Record, frozen=True):
    euros: list[str]
    money: list[str]
    not_money: list[str]
    topics: dict[str, list[str]]
    scales: dict[str, list[str]]
    currencies: dict[str, list[str]]


@cache
def _vocabulary() -> tuple[_Words, dict[str, float], dict[str, str]]:
    known = catalogue.read(_Words, "units")
    scales = {word: float(scale) for scale, names in known.scales.items() for word in names}
    currencies = {"EUR": known.euros, **known.currencies}
    return known, scales, {word: code for code, names in currencies.items() for word in names}


@dataclass(frozen=True)
class Unit:
    """None stands for what the text does not say."""

    scale: float | None = None
    currency: str | None = None

    def __bool__(self) -> bool:
        return bool(self.scale or self.currency)

    @property
    def foreign(self) -> bool:
        return self.currency not in (None, "EUR")

    @property
    def plain(self) -> bool:
        """Whether the amounts can be taken for euros as they stand."""
        return not (self.scale or self.foreign)

    def __str__(self) -> str:
        scale = _SCALE_NAMES.get(self.scale or 1, "")
        if self.foreign or len(scale) > 2:
            return f"{scale} {self.currency or 'EUR'}".strip()
        return f"{scale}€"

    def named(self, header: str) -> str:
        """The header with this unit added, unless it has its own. An output then keeps the unit."""
        own = unit_of(header)
        if self.plain or own.currency or (own.scale and not self.foreign):
            return header
        return f"{header.rstrip()} ({Unit(None if own.scale else self.scale, self.currency)})"


def _tokens(text: str) -> list[str]:
    """The words of a text, with signs and zeros spelt out and `keur` as two words."""
    _, scales, currencies = _vocabulary()
    text = re.sub(r"(?<=[a-z]{2})(?=[A-Z])", " ", text)  # ValeurBatiment
    text = re.sub(
        r"[\s_]+", " ", text.replace("10³", "10^3").replace("10⁶", "10^6").translate(_SIGNS).lower()
    )
    powers = {3: " thousand ", 6: " million ", 9: " billion "}
    text = re.sub(_POWER, lambda found: powers[int(found[1])], text)
    text = re.sub(_ZEROS, lambda found: powers[found[1].count("0")], text)
    found: list[str] = []
    for word in words(text):
        glued = [(word[:n], word[n:]) for n in range(1, min(len(word), 12)) if word not in currencies]
        glued += [pair[::-1] for pair in glued]
        pair = next((pair for pair in glued if pair[0] in scales and pair[1] in currencies), None)
        found += pair or _SHORTHANDS.get(word, [word])
    return found


@lru_cache(maxsize=4096)
def split_unit(text: str) -> tuple[tuple[str, ...], Unit]:
    """A header's other words, and its unit: `TIV (EUR '000)` is `tiv` in thousands of euros."""
    _, scales, currencies = _vocabulary()
    tokens, bracketed = _tokens(text), words(" ".join(re.findall(r"[(\[][^)\]]*", text)))
    rest, scale, named = [], None, []
    for n, word in enumerate(tokens):
        beside = any(other in currencies for other in tokens[max(n - 1, 0) : n + 2])
        # "Bâtiment B" is no billion.
        alone = word not in ("b", "g") and (n == len(tokens) - 1 or word in bracketed)
        if word in currencies:
            named.append(currencies[word])
        elif word in scales and (len(word) > 2 or beside or alone):
            scale = scale or scales[word]
        else:
            rest.append(word)
    return tuple(rest), Unit(scale, max(named, key=lambda code: code != "EUR", default=None))


def unit_of(text: str) -> Unit:
    return split_unit(text)[1]


def is_unit(text: str) -> bool:
    """Whether a cell holds a unit of money and nothing else. A bare 1000 is a number."""
    rest, unit = split_unit(text)
    number = re.fullmatch(r"[\s(]*(1[\d\s.,e+]*|0*)\)?\s*(€|eur|euros?|k€|m€)?\s*", text.lower())
    return bool(unit) and set(rest) <= {"en", "in", "d", "de", "of", "x", "us"} and not (number and number[1])


def topics(text: str) -> set[str]:
    """What the amounts are: in "Franchise bâtiment", deductibles."""
    seen = set(words(text))
    found = {topic for topic, names in _vocabulary()[0].topics.items() if not seen.isdisjoint(names)}
    return found - {"insured"} or found


def is_quantity_of_another_kind(header: str) -> bool:
    return not set(split_unit(header)[0]).isdisjoint(_vocabulary()[0].not_money)


def is_money(header: str) -> bool:
    known, seen = _vocabulary()[0], set(split_unit(header)[0])
    named = topics(header) or not seen.isdisjoint(known.money) or unit_of(header).currency
    return bool(named) and not is_quantity_of_another_kind(header)


def stated_units(remarks: Sequence[str], header: str) -> dict[Unit, str]:
    """The units that titles, notes or a sheet's name give to a column, each with the words that say so."""
    found = {}
    for remark in remarks:
        for clause in re.split(r"[;|\n]|[,.] (?!000)| [-–/] | (?:et|and) (?=.* (?:en|in) )", remark[:300]):
            about = topics(clause)
            about |= {"insured"} if re.search(r"(?i)capita|assur[ée]|insured|\btiv", clause) else set()
            if (unit := _stated_unit(clause)) and (not about or about & (topics(header) or {"insured"})):
                found[unit] = clause.strip()
    return found


def _stated_unit(clause: str) -> Unit:
    """The unit of a sentence. An amount ("over 5 M€") or a place ("Les Mille Étangs") states none."""
    _, scales, currencies = _vocabulary()
    if "=" in clause:  # a rate of exchange
        return Unit()
    clause = re.sub(r"\b(19|20)\d\d\b|\d+/\d+/\d+", " year ", clause)
    kept: list[str] = []
    tokens, in_amount = _tokens(clause), False
    for n, word in enumerate(tokens):
        of_unit = word in scales or word in currencies
        in_amount = word.isdecimal() or (in_amount and (of_unit or word in ("d", "de", "of")))
        in_amount |= of_unit and tokens[n - 1 : n] in (["de"], ["than"], ["over"]) and "en" not in tokens[:n]
        kept += [] if in_amount else [word]
    unit = unit_of(" ".join(kept))
    announced = any(a in ("en", "in") and (b in scales or b in currencies) for a, b in pairwise(kept))
    marked = re.search(r"[€$£¥]|\b[kKM]?[A-Z]{3}\b|(?i:eur)", clause) and unit.currency
    bracketed = any(is_unit(part) for part in re.findall(r"[(\[]([^)\]]*)", clause))
    zeros = re.search(r"[x×'’] ?1? ?000|\b000s", clause)
    return unit if announced or marked or bracketed or zeros or is_unit(clause) else Unit()


def format_unit(code: str) -> Unit:
    """The unit of the stored number that a spreadsheet's cell format shows.

    Each comma after the digits divides by 1,000 for display only: `#,##0,"k€"` shows euros as thousands.
    """
    code = code.split(";")[0]
    literal = r'"([^"]*)"|\[\$([^\]-]*)[^\]]*\]|\[[^\]]*\]|[_*].|\\(.)|([€$£¥])'
    shown = "".join("".join(parts) for parts in re.findall(literal, code))
    if not is_unit(shown) or shown.strip() in ("m", "mm", "mn"):
        return Unit()
    commas = re.search(r"[0#](,+)(?![0#,])", re.sub(literal, "", code))
    unit = unit_of(shown)
    return Unit(None if commas else unit.scale, unit.currency)
