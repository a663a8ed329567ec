"""From variables to the score columns of both perils."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from gistools import catalogue
from gistools.perils.drought.score import score_drought
from gistools.perils.flood.score import score_flood
from gistools.portfolio.enrich import COARSE, UNPLACED
from gistools.row_labels import RowLabels

_RATES = {"flood": ("fluvial_rate", "pluvial_rate"), "drought": ("drought_rate",)}


def score_variables(variables: pd.DataFrame, flood_model: Any, flags: RowLabels) -> dict[str, Any]:
    """Scores, classes, rates, annual losses and drivers. The models' flags are added to `flags`.

    A row without a position gets no score; one known only to its commune or postcode gets no flood score.
    """
    rows, unplaced = len(variables), flags.any_of(UNPLACED)
    explained = flags.any_of(
        [*UNPLACED, *COARSE, *(label for label in flags.masks if label.startswith("outside:"))]
    )
    columns: dict[str, Any] = {}
    drivers = RowLabels(rows)
    for peril in _RATES:
        own_flags, own_drivers = RowLabels(rows), RowLabels(rows)
        own_flags.update(flags)
        if peril == "flood":
            blank = unplaced | flags.any_of(COARSE)
            found = score_flood(variables, flood_model, own_flags, own_drivers)
        else:
            blank, found = unplaced, score_drought(variables, own_flags, own_drivers)
        if not found:
            continue
        columns |= {name: np.where(blank, np.nan, values) for name, values in found.items()}
        columns[f"{peril}_score"] = score = columns[f"{peril}_score"].round(_decimals(f"{peril}_score"))
        columns[f"{peril}_class"] = classify(score)
        if all(rate in columns for rate in _RATES[peril]):
            value = variables["sum_insured"].to_numpy(float) if "sum_insured" in variables else np.nan
            columns[f"{peril}_aal"] = sum(columns[rate] for rate in _RATES[peril]) * value
        flags.update(own_flags, ~blank & ~np.isnan(score))
        flags.add("missing_variables", np.isnan(score) & ~explained)
        drivers.update(own_drivers, ~np.isnan(score))
    return {**columns, "gis_drivers": drivers.joined("; ")} if columns else {}


def _decimals(column: str) -> int:
    """A class follows the score as it is written, so that 19.96 shown as 20.0 is not in the class below."""
    return catalogue.columns()[column].get("decimals", 12)


def classify(scores: NDArray[np.float64]) -> pd.Categorical:
    classes = catalogue.load("classes")["class"]
    codes = np.searchsorted([entry["from"] for entry in classes[1:]], scores, side="right")
    names = pd.Index([entry["name"] for entry in classes], dtype="str")
    return pd.Categorical.from_codes(np.where(np.isnan(scores), -1, codes), names)
