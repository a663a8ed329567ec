"""From the effects of a model's variables to a few words on why a site's rate is high."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np

from gistools import catalogue
from gistools.perils.flood.inputs import Floats
from gistools.row_labels import RowLabels

NOTABLE_EFFECT = np.log(1.25)  # a variable is a reason when it raises the loss rate by a quarter
MOST_REASONS = 3


def add_drivers(
    drivers: RowLabels,
    effects: Mapping[str, Floats],
    inputs: Mapping[str, Floats],
    typical: Mapping[str, float],
) -> None:
    """Name each site's largest effects, given as logarithms of factors on its rate."""
    largest = np.full((MOST_REASONS, drivers.rows), NOTABLE_EFFECT)
    for effect in effects.values():
        pushed = np.nan_to_num(effect)
        for rank in largest:
            rank[:], pushed = np.maximum(rank, pushed), np.minimum(rank, pushed)
    phrases = catalogue.load("drivers/flood-models")
    notable = {name: effect >= largest[-1] for name, effect in effects.items()}
    named = np.zeros(drivers.rows, dtype=bool)
    for phrase in phrases.values():
        for side, compare in (("low", np.less_equal), ("high", np.greater_equal)):
            for name in notable.keys() & phrase.get(side, []):
                where = notable[name] & compare(inputs[name], typical[name])
                drivers.add(phrase["en"], where)
                named |= where
    drivers.add(phrases["other"]["en"], (largest[0] > NOTABLE_EFFECT) & ~named)
