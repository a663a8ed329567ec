"""From variables to the score columns of every peril."""

from __future__ import annotations

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from gistools import catalogue, perils
from gistools.language import tr
from gistools.portfolio.enrich import COARSE, UNPLACED
from gistools.portfolio.sites import Sites
from gistools.portfolio.terms import has_terms, read_terms
from gistools.row_labels import RowLabels
from gistools.scoring.assumptions import Assumptions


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
            if peril.level != 1:
                columns |= {rate: columns[rate] * peril.level for rate in rates}
            columns[f"{name}_aal"] = sum(columns[rate] for rate in rates) * value
        flags.update(own_flags, ~blank & ~np.isnan(score))
        flags.add("missing_variables", np.isnan(score) & ~explained)
        drivers.update(own_drivers, ~np.isnan(score))
    drivers.masks = {tr(phrase): rows for phrase, rows in drivers.masks.items()}
    return {**columns, "gis_drivers": drivers.joined("; ")} if columns else {}


def apply_terms(
    sites: Sites, columns: dict[str, Any], assumptions: Assumptions, flags: RowLabels
) -> dict[str, dict[str, float]]:
    """Add the net losses to `columns` if there are terms. Give what each kind of term took off."""
    if not (assumptions.statutory_deductibles or has_terms(sites.table, sites.layout.chosen)):
        return {}
    from gistools.scoring.net import net_loss

    terms = read_terms(sites.table, sites.attributes, sites.layout.decimals, flags, sites.layout.chosen)
    value = np.asarray(sites.attributes.get("sum_insured", np.nan), dtype=np.float64)
    taken_off = {}
    for name, peril in perils.declared().items():
        if rates := {rate: columns[rate] for rate in peril.rates_in(columns)}:
            already_net = assumptions.basis(name).deductibles == "after"
            columns[f"{name}_aal_net"], taken_off[name] = net_loss(
                peril,
                rates,
                value,
                terms,
                flags,
                already_net=already_net,
                statutory=assumptions.statutory_deductibles,
            )
    return taken_off


def _decimals(column: str) -> int:
    """A class follows the score as it is written, so that 19.96 shown as 20.0 is not in the class below."""
    decimals = catalogue.columns()[column].decimals
    return 12 if decimals is None else decimals


def classify(scores: NDArray[np.float64]) -> pd.Categorical:
    classes = catalogue.classes()
    codes = np.searchsorted([entry.start for entry in classes[1:]], scores, side="right")
    names = pd.Index([entry.name for entry in classes], dtype="str")
    return pd.Categorical.from_codes(np.where(np.isnan(scores), -1, codes), names)
