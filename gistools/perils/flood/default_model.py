"""The default flood score: for rivers, run-off and the sea, a probability of exposure times a loss rate."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from gistools import catalogue
from gistools.perils.flood import exposure, local_level, published, terrain_model, valley_model
from gistools.perils.flood import inputs as model_inputs
from gistools.perils.flood.inputs import Floats
from gistools.perils.flood.scale import score_from_rate
from gistools.row_labels import RowLabels


def score(
    variables: pd.DataFrame, flags: RowLabels, drivers: RowLabels, fit: Mapping[str, Any] | None = None
) -> dict[str, Floats]:
    """The score, three probabilities and three rates. `fit` replaces the shipped coefficients."""
    if not any(name in variables for name in terrain_model.COLUMNS):
        return valley_model.score(variables, flags, drivers)
    fit, own = fit or catalogue.load("flood/default-fit"), RowLabels(len(variables))
    inputs = exposure.model_inputs(variables, flags)
    chances = exposure.probabilities(exposure.terms(inputs), fit["exposure"])
    level = local_level.factor(variables, own, fit["level"])
    found = rates(chances, level, building_factor(variables), runoff_rate(variables, chances["runoff"], own))
    own.add("defences_unseen", chances["sea"] >= catalogue.load("flood/default")["reasons"]["probability"])
    known = ~np.isnan(found["fluvial_rate"])
    flags.update(own, known)
    reasons = _reasons(inputs, chances, found, level)
    for key, phrase in catalogue.load("drivers/flood").items():
        drivers.add(phrase["en"], reasons.get(key, False) & known)
    columns = {
        "flood_score": score_from_rate(sum(found.values())),
        "fluvial_probability": terrain_model.either(chances),
        "runoff_probability": chances["runoff"],
        "coastal_probability": chances["sea"],
        **found,
    }
    # A table without the sea's column says nothing of the sea, which is not to say 0.
    return {name: v for name, v in columns.items() if "sea_freeboard_m" in variables or "coastal" not in name}


def rates(
    chances: Mapping[str, Floats], level: Floats, building: Floats | float, runoff: Floats
) -> dict[str, Floats]:
    """The three loss rates."""
    settings = catalogue.load("flood/default")
    large, small, if_exposed = chances["large_river"], chances["small_river"], settings["rate_if_exposed"]
    discount = np.minimum(level, 1)
    damped = discount ** settings["local_level"]["damping"]
    rivers = large * damped + (1 - large) * small * discount
    # Where floods are dear, the extra loss falls on the sites that are surely exposed.
    rivers += (level - discount) * terrain_model.either(chances) ** 2
    return {
        "fluvial_rate": if_exposed["river"] * building * rivers,
        "pluvial_rate": runoff * damped,
        "coastal_rate": if_exposed["sea"] * building * chances["sea"] ** settings["sea"]["power"],
    }


def building_factor(variables: pd.DataFrame, model: str = "rate_if_exposed") -> Floats:
    """A published model's effect of floors, contents and business interruption; 1 for a bare house."""
    effects = np.zeros(len(variables))
    for name, beta in published.published_glm(model).coefficients.items():
        if name in model_inputs.attribute_defaults() and name in variables:
            effects += beta * model_inputs.attribute(variables, name)
    return np.exp(effects)


def runoff_rate(variables: pd.DataFrame, probability: Floats, flags: RowLabels) -> Floats:
    """Before the local level: the loss where water gathers, and a share of the published rate everywhere."""
    settings = catalogue.load("flood/default")
    rules, usual = settings["runoff"], settings["shape"]["rain_mm"]
    exposed = probability**2 / (probability**2 + rules["half_at"] ** 2)
    gathered = settings["rate_if_exposed"]["runoff"] * exposed * building_factor(variables, "pluvial_rate")
    diffuse = rules["diffuse_share"] * valley_model.pluvial_rate(variables.assign(rain_q99_mm=usual), flags)
    rain = model_inputs.model_input(variables, "rain_q99_mm", flags, fill_gaps=True)
    powers = np.where(rain < usual, rules["power_of_light_rain"], rules["power_of_heavy_rain"])
    return (gathered + diffuse) * (np.maximum(rain, rules["lightest_rain_mm"]) / usual) ** powers


def runoff_change(rain_ratio: Floats) -> Floats:
    """What multiplies a site's run-off rate when its own extreme rain is multiplied by `rain_ratio`."""
    return rain_ratio ** catalogue.load("flood/default")["runoff"]["power_of_change"]


def _reasons(
    inputs: Mapping[str, Floats], chances: Mapping[str, Floats], found: Mapping[str, Floats], level: Floats
) -> dict[str, Any]:
    limits = catalogue.load("flood/default")["reasons"]
    sea = chances["sea"] >= limits["probability"]
    large, small = (chances[kind] >= limits["probability"] for kind in ("large_river", "small_river"))
    # On a shore the drain is often the sea itself, and the terrain cannot tell that from an estuary.
    river = (large | small) & ~sea
    large &= chances["large_river"] >= chances["small_river"]
    low = inputs["site_hand_30km2_m"] < limits["high_ground_m"]
    runoff = (chances["runoff"] >= limits["runoff_probability"]) & (
        found["pluvial_rate"] > (found["fluvial_rate"] + found["coastal_rate"]) / 4
    )
    return {
        "sea": sea & (chances["sea"] >= terrain_model.either(chances)),
        "coast": sea & (chances["sea"] < terrain_model.either(chances)),
        "large_river": river & large,
        "small_river": river & ~large & low,
        "valley_floor": river & ((inputs["valley_height_m"] < limits["height_m"]) | ~(large | low)),
        "runoff": runoff,
        "heavy_rain": inputs["rain_q99_mm"] >= limits["rain_q99_mm"],
        "history": level >= limits["local_level"],
        "high_ground": ~(river | sea | low | runoff),
    }
