"""From variables to the score columns of every peril."""

from __future__ import annotations

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from gistools import catalogue, perils
from gistools.portfolio.enrich import COARSE, UNPLACED
from gistools.row_labels import RowLabels


def load_models(name_or_path: str | Path | None) -> dict[str, object]:
    """What `--model` means to each peril."""
    return {name: peril.load_model(name_or_path) for name, peril in perils.declared().items()}


def score_variables(
    variables: pd.DataFrame, models: Mapping[str, object], flags: RowLabels
) -> dict[str, Any]:
    """Scores, classes, rates, annual losses and drivers. The models' flags are added to `flags`."""
    rows, unplaced = len(variables), flags.any_of(UNPLACED)
    explained = flags.any_of(
        [*UNPLACED, *COARSE, *(label for label in flags.masks if label.startswith("outside:"))]
    )
    value = variables["sum_insured"].to_numpy(float) if "sum_insured" in variables else np.nan
    columns: dict[str, Any] = {}
    drivers = RowLabels(rows)
    for name, peril in perils.declared().items():
        own_flags, own_drivers = RowLabels(rows), RowLabels(rows)
        own_flags.update(flags)
        found = peril.score(variables, models.get(name), own_flags, own_drivers)
        if not found:
            continue
        blank = unplaced | flags.any_of(COARSE) if peril.needs_exact_position else unplaced
        columns |= {column: np.where(blank, np.nan, values) for column, values in found.items()}
        columns[f"{name}_score"] = score = columns[f"{name}_score"].round(_decimals(f"{name}_score"))
        columns[f"{name}_class"] = classify(score)
        if rates := peril.rates_in(columns):
            columns[f"{name}_aal"] = sum(columns[rate] for rate in rates) * value
        flags.update(own_flags, ~blank & ~np.isnan(score))
        flags.add("missing_variables", np.isnan(score) & ~explained)
        drivers.update(own_drivers, ~np.isnan(score))
    return {**columns, "gis_drivers": drivers.joined("; ")} if columns else {}


def _decimals(column: str) -> int:
    """A class follows the score as it is written, so that 19.96 shown as 20.0 is not in the class below."""
    decimals = catalogue.columns()[column].decimals
    return 12 if decimals is None else decimals


def classify(scores: NDArray[np.float64]) -> pd.Categorical:
    classes = catalogue.classes()
    codes = np.searchsorted([entry.start for entry in classes[1:]], scores, side="right")
    names = pd.Index([entry.name for entry in classes], dtype="str")
    return pd.Categorical.from_codes(np.where(np.isnan(scores), -1, codes), names)
