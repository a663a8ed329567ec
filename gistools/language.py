"""Messages and numbers in the user's language. The French is in `layers/fr.po`, under its English."""

from __future__ import annotations

import os
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from functools import cache
from numbers import Real
from string import Formatter
from typing import Any

LANGUAGES = ("en", "fr")
VARIABLE = "GISTOOLS_LANGUAGE"
_SPOKEN: ContextVar[str | None] = ContextVar("language", default=None)
# Not the narrow space, which the code pages and console fonts of Windows lack.
_FRENCH_MARKS = str.maketrans({",": "\u00a0", ".": ",", "%": "\u00a0%"})


def current() -> str:
    """The variable may hold a locale, such as fr_FR.UTF-8. Any other language gets English."""
    return _SPOKEN.get() or ("fr" if os.environ.get(VARIABLE, "").strip().lower().startswith("fr") else "en")


@contextmanager
def speaking(language: str) -> Iterator[None]:
    """In this block and this thread alone."""
    token = _SPOKEN.set(language)
    try:
        yield
    finally:
        _SPOKEN.reset(token)


def tr(english: str, /, *, context: str = "", **fields: Any) -> str:
    """A message, filled as by `str.format`. The field `count` chooses between singular and plural."""
    if current() == "en":
        return english.format(**fields) if fields else english
    text = translate(english, "fr", context, fields.get("count"))
    return _French().format(text, **fields) if fields else text


def noted(english: str) -> str:
    """Mark a constant for the catalogue. It stays English until it is given to `tr`."""
    return english


def number(value: Any, spec: str = "") -> str:
    """As `format`, with the language's decimal mark and thousands separator."""
    return format(value, spec) if current() == "en" else _French().format_field(value, spec)


def with_local_marks(figure: str) -> str:
    """A number that is already written the English way."""
    return figure if current() == "en" else figure.translate(_FRENCH_MARKS)


def quoted(text: str) -> str:
    """As `repr`, with the language's quotation marks."""
    return repr(text) if current() == "en" else _French().convert_field(text, "r")


def about(subject: object, text: object) -> str:
    return tr("{subject}: {text}", subject=subject, text=text)


def translate(english: str, language: str, context: str = "", count: object = None) -> str:
    """The catalogue's text, unfilled; the English where it has none."""
    forms = _catalogue(language).get((context, english)) if language != "en" else None
    if not forms:
        return english
    return forms[0] if isinstance(count, Real) and -2 < float(count) < 2 else forms[-1]


@cache
def _catalogue(language: str) -> dict[tuple[str, str], list[str]]:
    import polib

    from gistools.catalogue import FOLDER

    entries = polib.pofile(str(FOLDER / f"{language}.po"), encoding="utf-8").translated_entries()
    return {(e.msgctxt or "", e.msgid): list(e.msgstr_plural.values()) or [e.msgstr] for e in entries}


class _French(Formatter):
    def convert_field(self, value: Any, conversion: str | None) -> Any:
        if conversion == "r" and isinstance(value, str):
            return f"«\u00a0{repr(str(value))[1:-1]}\u00a0»"
        return super().convert_field(value, conversion)

    def format_field(self, value: Any, format_spec: str) -> str:
        text = format(value, format_spec)
        if not isinstance(value, Real):
            return text
        french = text.translate(_FRENCH_MARKS)
        return french[1:] if len(french) > len(text) and french.startswith(" ") else french  # keep the width
