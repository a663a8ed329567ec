"""Address text as comparable words, by the vocabulary of `layers/addresses.toml`."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Iterable
from contextlib import suppress

from gistools import catalogue

Words = tuple[str, ...]

_VOCABULARY = catalogue.load("addresses")


def _full_forms(table: str) -> dict[str, str]:
    return {short: full for full, forms in _VOCABULARY[table].items() for short in (full, *forms.split())}


LINKS = frozenset(_VOCABULARY["links"].split())
COMPLEMENTS = frozenset(_VOCABULARY["complements"].split())
COUNTRIES = frozenset(_VOCABULARY["countries"].split())
QUALIFIERS = frozenset(_VOCABULARY["qualifiers"].split())
FIRST_NAMES = frozenset(_VOCABULARY["first_names"].split())
OMISSIBLE = FIRST_NAMES | frozenset(_VOCABULARY["titles"].split())
REPEATS: dict[str, str] = _VOCABULARY["repeats"]
CONFUSED = frozenset(
    (a, b) for kinds in _VOCABULARY["confused"] for a in kinds.split() for b in kinds.split()
)
STREET_KINDS = _full_forms("streets")
KINDS = STREET_KINDS | _full_forms("estates")
BREAK = "|"  # stands for a comma or the end of a line

# Inside a name, "R" and "Ch" are initials, and "Pas" and "Car" are words.
_SPELLINGS = _full_forms("spellings") | {
    short: KINDS[short] for short in ("av", "bd", "che", "imp", "pl", "rte")
}
_BREAKS = re.compile(r"[,;\n()]| [-–/] ")
_ORDINAL = re.compile(r"(?<=\d) ?(?:i?eme|ere?)\b")
_PHRASES = {
    "rond point": "rondpoint",
    "rd pt": "rondpoint",
    "b p": "bp",
    "10 7": "17",
    "10 8": "18",
    "10 neuf": "19",
}
_PHRASE = re.compile(rf"\b(?:{'|'.join(_PHRASES)}|lieu ?dit|ldt?)\b")
_WORD = re.compile(r"[a-z]+|[0-9]+|\|")


def split(text: str, *, respell: bool = True) -> list[str]:
    """`12bis, Fbg St-Éloi` gives `12 bis | faubourg saint eloi`."""
    if "Ã" in text or "Â" in text:
        with suppress(UnicodeError):  # UTF-8 that was once read as Windows-1252
            text = text.encode("cp1252").decode()
    text = _BREAKS.sub(BREAK, text.lower())
    if not text.isascii():
        text = re.sub(r"\bn ?[°º]", " ", text).replace("œ", "oe").replace("æ", "ae")
        text = re.sub("[\u0300-\u036f]", "", unicodedata.normalize("NFKD", text))
    words = _WORD.findall(_ORDINAL.sub("", text))
    spelt = " ".join(map(_SPELLINGS.get, words, words) if respell else words)
    return _PHRASE.sub(lambda phrase: _PHRASES.get(phrase[0], ""), spelt).split()


def bare(words: Iterable[str]) -> Words:
    """Without link words and leading zeros."""
    return tuple(word.lstrip("0") or word for word in words if word not in LINKS and word != BREAK)


def sound(word: str) -> str:
    """The same for spellings that differ by a plural, a silent e, a double letter or a y."""
    return re.sub(r"(.)\1", r"\1", word.replace("y", "i").replace("ph", "f")).rstrip("sx").removesuffix("e")
