"""Words and numbers in English or French."""

from __future__ import annotations

import datetime
import math
from collections.abc import Mapping
from dataclasses import dataclass, field

from gistools import catalogue, perils
from gistools.language import current, translate

NARROW_SPACE = "\u202f"
NO_FIGURE = "–"


@dataclass(frozen=True)
class Words:
    language: str = field(default_factory=current)

    def __call__(self, key: str, **fields: object) -> str:
        """The phrase `key` of `layers/wording.toml`, with its fields filled."""
        return self.text(catalogue.load("wording")[key]).format(**fields)

    def text(self, entry: catalogue.Label | catalogue.Style | Mapping[str, str] | str) -> str:
        """An English text, or the `en` of an entry of `layers/`, in this language."""
        if isinstance(entry, Mapping):
            return translate(entry["en"], self.language, entry.get("context", ""))
        english = entry if isinstance(entry, str) else entry.en
        return translate(english, self.language, getattr(entry, "context", ""))

    def peril(self, name: str) -> str:
        return self.text(perils.declared()[name].label)

    def about(self, peril: str, key: str, **fields: object) -> str:
        """A phrase that names a peril: as `{Peril}` to start with, or `{peril}` further on."""
        return self(key, Peril=self.peril(peril), peril=self.peril(peril).lower(), **fields)

    def series(self, items: list[str]) -> str:
        return self("and", first=", ".join(items[:-1]), last=items[-1]) if len(items) > 1 else "".join(items)

    def number(self, value: float, decimals: int = 0) -> str:
        if not math.isfinite(value):
            return NO_FIGURE
        text = f"{value:z,.{decimals}f}".replace("-", "−")
        return text.replace(",", NARROW_SPACE).replace(".", ",") if self.language == "fr" else text

    def short(self, value: float, digits: int = 6) -> str:
        """A number to at most `digits` significant figures, whole part kept, without trailing zeros."""
        if not math.isfinite(value) or value == 0:
            return self.number(value)
        decimals = min(max(digits - 1 - math.floor(math.log10(abs(value))), 0), 15)
        return self.number(value, len(f"{value:.{decimals}f}".partition(".")[2].rstrip("0")))

    def percent(self, share: float, decimals: int = 1) -> str:
        if not math.isfinite(share):
            return NO_FIGURE
        # Rounding must not turn "a few" into "none", nor "nearly all" into "all".
        step, value = 10.0**-decimals, 100 * share
        text = self.number(value, decimals)
        if 0 < value < step / 2:
            text = f"<{NARROW_SPACE}{self.number(step, decimals)}"
        elif 100 - step / 2 < value < 100 - 1e-9:
            text = f">{NARROW_SPACE}{self.number(100 - step, decimals)}"
        return f"{text}{NARROW_SPACE}%"

    def money(self, value: float) -> str:
        """An amount for a headline: three figures, in millions or billions when it is that large."""
        if not math.isfinite(value):
            return NO_FIGURE
        for size, key in ((1e9, "billions"), (1e6, "millions")):
            if abs(value) >= size:
                return self(key, amount=self.short(value / size, 3))
        return self("euros", amount=self.number(value))

    def day(self, date: datetime.date) -> str:
        return f"{date:%d/%m/%Y}" if self.language == "fr" else f"{date:%Y-%m-%d}"

    def label(self, column: str) -> str:
        """What a column or layer is called; its own name if gistools does not know it."""
        entry = catalogue.columns().get(column) or catalogue.styles().get(column)
        return (entry and self.text(entry)) or column

    def unit(self, column: str) -> str:
        unit = catalogue.columns()[column].unit if column in catalogue.columns() else ""
        return self.text(catalogue.load("wording")["units"].get(unit, unit))
