"""How much dearer floods are in a place than its terrain says, from a fit to France's insured losses."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np
import pandas as pd

from gistools import catalogue
from gistools.perils.flood.inputs import Floats, numbers
from gistools.row_labels import RowLabels

HISTORY = ("flood_frequency", "flood_frequency_nearby", "commune_population")
# `history` has an `intercept` and a power for each of these; `no_history` has only the first.
Levels = Mapping[str, Mapping[str, float]]


def terms(variables: pd.DataFrame) -> dict[str, Floats]:
    """Logarithms, each kept within the range in which it was fitted; NaN where a history is unknown."""
    rules, found = catalogue.load("flood/default")["local_level"], {}
    for name in HISTORY:
        values = numbers(variables, name) if name in variables else np.full(len(variables), np.nan)
        if name == "commune_population":
            values = (
                np.clip(values, *rules["population_range"]) / catalogue.load("flood/history")["inhabitants"]
            )
        else:
            values = np.clip(values, 0, 1) / catalogue.load("flood/history")["softening"] + 1
        found[name] = np.log(values)
    return found


def factor(variables: pd.DataFrame, flags: RowLabels, levels: Levels | None = None) -> Floats:
    """What multiplies the rates. Recognitions mislead without the commune's size, so all or none are used."""
    levels, logs = levels or catalogue.load("flood/default-fit")["level"], terms(variables)
    history = levels["history"]["intercept"] + sum(levels["history"][name] * logs[name] for name in HISTORY)
    flags.add("assumed:flood_frequency", np.isnan(history))
    flags.add("assumed:commune_population", np.isnan(history) & ~np.isnan(logs["flood_frequency"]))
    bounds = catalogue.load("flood/default")["local_level"]
    level = np.exp(np.where(np.isnan(history), levels["no_history"]["intercept"], history))
    return np.clip(level, bounds["least"], bounds["most"])
