"""Which value takes which colour, from `layers/styles.toml` and the perils' declarations."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from gistools import catalogue, perils
from gistools.report.wording import Words

UNKNOWN = -1
_TRUTHS = {"true": "1", "vrai": "1", "false": "0", "faux": "0"}


@dataclass(frozen=True)
class Scale:
    """Classes of a number (`breaks`) or categories (`keys`), from the mildest to the worst."""

    colours: Sequence[str]
    labels: Sequence[str]
    breaks: Sequence[float] | None = None
    keys: Sequence[str] = ()
    ranked: bool = True

    def classify(self, values: Any) -> NDArray[np.int16]:
        """Each value's position in `colours`, or UNKNOWN."""
        if self.breaks is not None:
            numbers = np.asarray(values) if isinstance(values, np.ndarray) else _floats(values)
            # In the values' own precision, so that a float32 0.03 reaches the break at 0.03.
            precision: Any = np.float32 if numbers.dtype == np.float32 else np.float64
            limits = np.asarray(self.breaks, dtype=precision)
            return np.where(np.isnan(numbers), UNKNOWN, np.digitize(numbers, limits)).astype(np.int16)
        codes, found = pd.factorize(values)
        position = {key: index for index, key in enumerate(self.keys)}
        # One colour more than there are keys: the last one stands for all other values.
        other = len(self.keys) if len(self.colours) > len(self.keys) else UNKNOWN
        lookup = [position.get(key, other if key else UNKNOWN) for key in map(category_key, found)]
        return np.array([*lookup, UNKNOWN], dtype=np.int16)[codes]

    @property
    def palette(self) -> list[str]:
        """The colours, with that of unknown last, where the code UNKNOWN indexes it."""
        return [*self.colours, catalogue.unknown_class().colour]


def unknown_label(words: Words) -> str:
    return words.text(catalogue.unknown_class().name)


def is_summed(column: str) -> bool:
    """Whether a column is an amount, which adds up over an area, and not a level, which is averaged."""
    return catalogue.styles().get(column, catalogue.Style()).summed or column.endswith(("_aal", "_aal_net"))


def is_yes_no(values: pd.Series) -> bool:
    found = values.dropna().unique()
    return 0 < len(found) <= len(_TRUTHS) and all(str(value).lower() in _TRUTHS for value in found)


def peril_scale(peril: str, words: Words, *, scores: bool = False) -> Scale:
    classes = catalogue.classes()
    colours = perils.declared()[peril].colours
    names = [words.text(entry.name) for entry in classes]
    if not scores:
        return Scale(colours, names, keys=[entry.name for entry in classes])
    limits = [entry.start for entry in classes]
    labels = [f"{name} ({a}–{b})" for name, (a, b) in zip(names, pairwise([*limits, 100]), strict=True)]
    return Scale(colours, labels, breaks=limits[1:])


def scale_for(column: str, values: pd.Series, words: Words, *, fitted: bool = False) -> Scale:
    """The column's own scale if it has one. Otherwise, or if `fitted`, a scale that suits `values`."""
    style = catalogue.styles().get(column, catalogue.Style())
    numeric = pd.api.types.is_numeric_dtype(values) and not pd.api.types.is_bool_dtype(values)
    peril, _, kind = column.rpartition("_")
    if peril in perils.declared() and kind in ("score", "class") and not fitted:
        return peril_scale(peril, words, scores=numeric)
    if style.categories and not fitted:
        entries = style.categories
        return Scale(
            [entry.colour for entry in entries],
            [words.text(entry) for entry in entries],
            keys=[category_key(entry.value) for entry in entries],
            ranked=len(entries) <= 5,
        )
    if not numeric:
        return _categories(values, words)
    if style.breaks and not fitted:
        counts = (
            column in catalogue.columns()
            and catalogue.columns()[column].type == "integer"
            and style.breaks[0] == 1
        )
        whole = counts and (values.dropna() % 1 == 0).all()
        return Scale(style.colours, (_counts if whole else _ranges)(style.breaks, words), style.breaks)
    numbers = _floats(values)
    return _fit(numbers[np.isfinite(numbers)], style.colours, words)


def chosen_scale(colours: dict[Any, str]) -> Scale:
    return Scale(
        list(colours.values()), [str(value) for value in colours], keys=[category_key(v) for v in colours]
    )


def _fit(numbers: NDArray[np.float64], ramp: Sequence[str] | None, words: Words) -> Scale:
    """Five classes of about equal count with round limits; six around zero for values of both signs."""
    default = catalogue.palettes()
    distinct = np.unique(numbers)
    if len(distinct) and distinct[0] < 0 < distinct[-1] and not ramp:
        low, high = np.quantile(np.abs(numbers[numbers != 0]), [1 / 3, 2 / 3])
        steps = sorted({_round(low, 2), _round(high, 2)})
        breaks = [*(-step for step in reversed(steps)), 0.0, *steps]
        return Scale(_spread(default.diverging, len(breaks) + 1), _ranges(breaks, words), breaks)
    ramp = ramp or default.sequential
    if len(distinct) <= 5:
        labels = [words.short(value, _digits_apart(distinct, 3)) for value in distinct]
        return Scale(_spread(ramp, len(distinct)), labels, distinct[1:].tolist())
    fifths = [0.2, 0.4, 0.6, 0.8]
    limits = np.unique(np.quantile(numbers, fifths, method="higher"))
    if limits[0] == distinct[0]:  # a heap of zeros gets a class of its own
        above = numbers[numbers > distinct[0]]
        limits = np.unique(np.quantile(above, [0, 0.25, 0.5, 0.75], method="higher"))
    elif distinct[-1] > 5 * limits[-1] > 0:  # and so does a long tail
        limits = np.unique(np.append(limits, np.quantile(numbers, 0.95, method="higher")))
    digits = _digits_apart(np.append(distinct[0], limits), 2)
    breaks = [_round(limit, digits) for limit in limits]
    return Scale(_spread(ramp, len(breaks) + 1), _ranges(breaks, words), breaks)


def _categories(values: pd.Series, words: Words) -> Scale:
    palette = catalogue.palettes().qualitative
    counts = values.value_counts()
    found = [value for value in counts.index[counts > 0] if category_key(value)]
    if is_yes_no(values):
        colours = [entry.colour for entry in catalogue.styles()["eligible"].categories]
        return Scale(colours, [words("no"), words("yes")], keys=["0", "1"])
    crowded = len(found) > len(palette)
    kept = {category_key(value): str(value) for value in sorted(found[: len(palette) - crowded], key=str)}
    labels = [*kept.values(), *([words("other")] if crowded else [])]
    return Scale(palette[: len(labels)], labels, keys=list(kept), ranked=False)


def _ranges(breaks: Sequence[float], words: Words) -> list[str]:
    limits = [words.short(limit, 12) for limit in breaks]
    between = [words("range", low=low, high=high) for low, high in pairwise(limits)]
    return [words("under", high=limits[0]), *between, words("from", low=limits[-1])]


def _counts(breaks: Sequence[float], words: Words) -> list[str]:
    spans = [(words.number(low), words.number(high - 1)) for low, high in pairwise([0, *breaks])]
    between = [low if low == high else words("range", low=low, high=high) for low, high in spans]
    return [*between, words("from", low=words.number(breaks[-1]))]


def category_key(value: Any) -> str:
    """One spelling for a category, whichever file format it went through: 2, 2.0, "2"; True, "true", 1."""
    text = str(value).strip()
    return _TRUTHS.get(text.lower(), text.removesuffix(".0"))


def _floats(values: Any) -> NDArray[np.float64]:
    return pd.Series(values).to_numpy(dtype=np.float64, na_value=np.nan)


def _round(value: float, digits: int) -> float:
    return float(f"{value:.{digits}g}")


def _digits_apart(values: NDArray[np.float64], least: int) -> int:
    """The fewest significant figures that keep the values distinct."""
    return next((n for n in range(least, 17) if len({_round(v, n) for v in values}) == len(values)), 17)


def _spread(ramp: Sequence[str], count: int) -> list[str]:
    if count == 1:
        return [ramp[len(ramp) // 2]]
    return [ramp[round(position)] for position in np.linspace(0, len(ramp) - 1, count)]
