"""The published loss models, with a probability of exposure fitted on two lowland valleys.

It completes a user's fitted model, whose values must not move when the default model does.
"""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from gistools import catalogue
from gistools.perils.flood import inputs as model_inputs
from gistools.perils.flood import published, terrain_model
from gistools.perils.flood.inputs import Floats
from gistools.perils.flood.scale import score_from_rate
from gistools.row_labels import RowLabels


def score(variables: pd.DataFrame, flags: RowLabels, drivers: RowLabels) -> dict[str, Floats]:
    """The score, the probability and the two rates; nothing without a height or a distance to rivers."""
    if any(name in variables for name in terrain_model.COLUMNS):
        inputs = terrain_model.model_inputs(variables, flags)
        chances = terrain_model.probabilities(inputs)
        probability, if_exposed = terrain_model.either(chances), _rate_if_exposed(variables)
        reasons = _terrain_reasons(inputs, chances, flags)
    elif sources := model_inputs.source_columns(variables, ["dist_river_m"]):
        probability = published.fluvial_probability(variables, flags, fill_gaps=True)
        probability[variables[sources].isna().all(axis=1)] = np.nan
        flags.add("assumed:hand_300km2_m", ~np.isnan(probability))
        if_exposed = published.rate_if_exposed(variables, flags, fill_gaps=True)
        reasons = {
            "near_river": probability >= catalogue.load("flood/valley-model")["reasons"]["probability"]
        }
    else:
        return {}

    known, assumed = ~np.isnan(probability), RowLabels(len(variables))
    fluvial = probability * if_exposed
    pluvial = np.where(known, pluvial_rate(variables, assumed), np.nan)
    for label, mask in assumed.masks.items():
        flags.add(label, mask & known)
    reasons |= _runoff_reasons(variables, pluvial > fluvial / 4)
    for key, phrase in catalogue.load("drivers/flood").items():
        drivers.add(phrase["en"], reasons.get(key, False) & known)
    return {
        "flood_score": score_from_rate(fluvial + pluvial),
        "fluvial_probability": probability,
        "fluvial_rate": fluvial,
        "pluvial_rate": pluvial,
    }


def pluvial_rate(variables: pd.DataFrame, flags: RowLabels) -> Floats:
    """The published rate, with a drain of 3 km² counted as a waterway: dry valleys flood too."""
    if "dist_drain_3km2_m" in variables:
        mapped = model_inputs.model_input(variables, "dist_waterway_m", flags, fill_gaps=True)
        nearest = np.fmin(mapped, model_inputs.numbers(variables, "dist_drain_3km2_m"))
        variables = variables.assign(dist_waterway_m=nearest)
    return published.pluvial_rate(variables, flags, fill_gaps=True)


def _rate_if_exposed(variables: pd.DataFrame) -> Floats:
    """The published rate for this building at a reference place, since terrain already tells the place."""
    glm, place = (
        published.published_glm("rate_if_exposed"),
        catalogue.load("flood/valley-model")["exposed_site"],
    )
    inputs = {
        name: np.full(len(variables), place[name])
        if name in place
        else model_inputs.attribute(variables, name)
        for name in glm.variables
    }
    return glm.predict(inputs, len(variables))


def _terrain_reasons(
    inputs: Mapping[str, Floats], chances: Mapping[str, Floats], flags: RowLabels
) -> dict[str, Any]:
    limits = catalogue.load("flood/valley-model")["reasons"]
    large, coastal = chances["large_river"] >= limits["probability"], flags["sea:hand_300km2_m"]
    low = inputs["site_hand_30km2_m"] < limits["height_m"]
    return {
        "large_river": large & ~coastal,
        "coast": large & coastal,
        "small_river": ~large & low,
        "valley_floor": (large | low) & (inputs["valley_height_m"] < limits["height_m"]),
        "high_ground": ~large & ~low,
    }


def _runoff_reasons(variables: pd.DataFrame, matters: Any) -> dict[str, Any]:
    limits = catalogue.load("flood/valley-model")["reasons"]

    def column(name: str) -> Any:
        return model_inputs.numbers(variables, name) if name in variables else np.nan

    return {
        "runoff": matters & (column("twi") >= limits["twi"]),
        "near_stream": matters & (column("dist_waterway_m") <= limits["dist_waterway_m"]),
        "heavy_rain": matters & (column("rain_q99_mm") >= limits["rain_q99_mm"]),
    }
