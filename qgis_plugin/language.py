"""English or French, following QGIS's own language. The French comes from the toolkit's `fr.po`."""

from __future__ import annotations

import datetime
from collections.abc import Mapping
from functools import cache
from typing import Any

from qgis.core import QgsApplication, QgsSettings

from . import catalogue


@cache
def language() -> str:
    locale = QgsSettings().value("locale/userLocale", "", type=str) or QgsApplication.locale()
    return "fr" if locale.lower().startswith("fr") else "en"


def tr(english: str, *values: object, context: str = "") -> str:
    return _translate(english, context).format(*values)


def label(entry: Mapping[str, Any]) -> str:
    """The label of a catalogue entry, which has either `en` or an English `name`."""
    return _translate(entry.get("en") or entry["name"], entry.get("context", ""))


def _translate(english: str, context: str = "") -> str:
    return catalogue.load("fr").get(context, {}).get(english, english) if language() == "fr" else english


def number(value: float, decimals: int | None = 0) -> str:
    """With thousands separators; `decimals=None` keeps three significant digits of a small number."""
    if decimals is None:
        text = (
            f"{value:,.0f}" if abs(value) >= 1000 else f"{float(f'{value:.3g}'):.12f}".rstrip("0").rstrip(".")
        )
    else:
        text = f"{value:,.{decimals}f}"
    return text.replace(",", "\u00a0").replace(".", ",") if language() == "fr" else text


def euros(amount: float) -> str:
    if abs(amount) >= 1e9:
        return tr("€{0}bn", number(amount / 1e9, 2))
    if abs(amount) >= 1e6:
        return tr("€{0}m", number(amount / 1e6, 1))
    return tr("€{0}", number(amount))


def day(date: datetime.date) -> str:
    return date.strftime("%d/%m/%Y" if language() == "fr" else "%Y-%m-%d")
