"""Drought scores: how likely the commune is to be recognised, and what that costs at the site."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from gistools import catalogue
from gistools.row_labels import RowLabels

Floats = NDArray[np.float64]

_FREQUENCIES = ("drought_frequency", "drought_frequency_nearby")
_HISTORY = ("drought_decrees", *_FREQUENCIES)
_CLAY = ("clay_exposure", "commune_clay_share")
# Values outside these limits are unknown.
_LIMITS = {
    "clay_exposure": 3,
    "commune_clay_share": 1,
    "drought_decrees": 1000,
    "drought_frequency": 1,
    "drought_frequency_nearby": 1,
    "swi_dry_frequency": 1,
}


def score_drought(
    variables: pd.DataFrame, model: dict[str, Any] | None, flags: RowLabels, drivers: RowLabels
) -> dict[str, Floats]:
    """`drought_score`, `drought_probability` and `drought_rate`; nothing without a drought column.

    A column that is absent takes a default and a flag. An empty value stays unknown.
    `model` replaces the constants of `layers/drought/score.toml`, for their validation.
    """
    if not any(name in variables for name in _LIMITS):
        return {}
    model = model or catalogue.load("drought/score")
    values = {name: _column(variables, name, highest) for name, highest in _LIMITS.items()}
    assumed = RowLabels(len(variables))
    probability = _probability(variables, values, model, assumed)
    damage = model["loss"]["per_recognised_house"] / model["loss"]["house_value"]
    damage *= _clay_factor(variables, values, model, assumed) * _severity(variables, values, model)
    house_rate = probability * damage
    lowest, highest = model["scale"]["lowest"], model["scale"]["highest"]
    score = np.clip(100 * np.log(house_rate / lowest) / np.log(highest / lowest), 0, 100)
    for label, rows in assumed.masks.items():
        flags.add(label, rows & ~np.isnan(probability))
    _explain(values, model["drivers"], ~np.isnan(score), drivers)
    return {
        "drought_score": score,
        "drought_probability": probability,
        "drought_rate": house_rate * _building_factor(variables, model),
    }


def _column(variables: pd.DataFrame, name: str, highest: float) -> Floats:
    if name not in variables:
        return np.full(len(variables), np.nan)
    column = variables[name].to_numpy(dtype=float, na_value=np.nan)
    return np.where((column >= 0) & (column <= highest), column, np.nan)


def _probability(
    variables: pd.DataFrame, values: dict[str, Floats], model: dict, assumed: RowLabels
) -> Floats:
    has_history = any(name in variables for name in _HISTORY)
    if has_history:
        odds = _odds_from_history(values, model, assumed)
    else:
        mean = model["probability_without_history"]["mean"]
        placed = np.any([~np.isnan(column) for column in values.values()], axis=0)
        odds = np.where(placed, mean / (1 - mean), np.nan)
        assumed.add("assumed:drought_decrees")
    if "commune_clay_share" in variables:
        clay = model["commune_clay"]
        factors = clay["with_history" if has_history else "without_history"]
        odds *= np.nan_to_num(np.interp(values["commune_clay_share"], clay["share"], factors), nan=1)
    if "swi_dry_frequency" in variables:
        swi = model["swi"]
        ratio = (values["swi_dry_frequency"] + swi["floor"]) / (swi["usual"] + swi["floor"])
        odds *= np.nan_to_num(ratio ** swi["power"], nan=1)
    return odds / (1 + odds)


def _odds_from_history(values: dict[str, Floats], model: dict, assumed: RowLabels) -> Floats:
    full, simple = model["probability"], model["probability_from_count"]
    terms = [full[name]["slope"] * np.log(values[name] + full[name]["floor"]) for name in _FREQUENCIES]
    logit = full["intercept"] + np.log(full["today"]) + terms[0] + terms[1]
    partial = np.isnan(logit)
    if partial.any():
        frequency = values["drought_decrees"] / simple["years"]
        frequency = np.where(np.isnan(frequency), values["drought_frequency"], frequency)
        term = simple["slope"] * np.log(frequency[partial] + simple["floor"])
        logit[partial] = simple["intercept"] + np.log(simple["today"]) + term
        assumed.add("assumed:drought_frequency_nearby", partial)
    return np.exp(logit)


def _clay_factor(
    variables: pd.DataFrame, values: dict[str, Floats], model: dict, assumed: RowLabels
) -> Floats:
    # A house's loss in a recognised year by clay class, relative to the mean house of such a year.
    houses = np.array(model["clay"]["recognised_share"])
    factors = model["clay"]["claims_share"] / houses
    if not any(name in variables for name in _CLAY):
        assumed.add("assumed:clay_exposure")
        return np.ones(len(variables))
    # Without the site's class, take the mean house of a commune with that share of clay.
    share = values["commune_clay_share"]
    off_clay, on_clay = (np.average(factors[part], weights=houses[part]) for part in (slice(2), slice(2, 4)))
    site = np.interp(values["clay_exposure"], range(4), factors)
    assumed.add("assumed:clay_exposure", np.isnan(site) & ~np.isnan(share))
    return np.where(np.isnan(site), off_clay + share * (on_clay - off_clay), site)


def _severity(variables: pd.DataFrame, values: dict[str, Floats], model: dict) -> Floats:
    """Where droughts are often recognised, each costs more than the clay alone explains."""
    severity, has_clay = model["severity"], any(name in variables for name in _CLAY)
    curve = severity["with_clay" if has_clay else "without_clay"]
    nearby = np.minimum(values["drought_frequency_nearby"], severity["ceiling"]) + severity["floor"]
    return np.nan_to_num(curve["factor"] * nearby ** curve["power"], nan=1)


def _building_factor(variables: pd.DataFrame, model: dict[str, Any]) -> Floats:
    factor = np.ones(len(variables))
    if "building_type" in variables:
        rows, types = pd.factorize(variables["building_type"])
        factor = np.array([*(model["building_type"].get(name, 1.0) for name in types), 1.0])[rows]
    # Shrinking clay cracks walls: it spares contents and seldom stops a business.
    spared = sum(np.nan_to_num(_column(variables, name, 1)) for name in ("contents_share", "bi_share"))
    return factor * np.maximum(1 - spared, 0)


def _explain(
    values: dict[str, Floats], limits: dict[str, float], scored: NDArray, drivers: RowLabels
) -> None:
    clay = values["clay_exposure"]
    often = np.where(
        np.isnan(values["drought_frequency"]),
        values["drought_decrees"] / catalogue.load("drought/score")["probability_from_count"]["years"],
        values["drought_frequency"],
    )
    reasons = {
        "high_clay": clay == 3,
        "medium_clay": clay == 2,
        "clay_commune": np.isnan(clay) & (values["commune_clay_share"] >= limits["clay_share"]),
        "often_recognised": often >= limits["frequency"],
        "recognised_nearby": values["drought_frequency_nearby"] >= limits["frequency_nearby"],
        "dry_soil": values["swi_dry_frequency"] >= limits["swi_dry_frequency"],
    }
    phrases = catalogue.load("drivers/drought")
    for key, rows in reasons.items():
        drivers.add(phrases[key]["en"], rows & scored)
