"""The probability that a site lies where rivers, run-off or the sea can flood.

Four logistic curves read the shape of the ground and the rain, never the position. Each term grows with the
hazard and no coefficient is negative, so every effect is monotone. The numbers are in `layers/flood/`.
"""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from gistools import catalogue
from gistools.perils.flood import terrain_model
from gistools.perils.flood.inputs import Floats, model_input, numbers
from gistools.row_labels import RowLabels

Curves = Mapping[str, Mapping[str, float]]  # by kind of flood, an `intercept` and a coefficient for each term
Terms = dict[str, NDArray[np.float32]]


def model_inputs(variables: pd.DataFrame, flags: RowLabels) -> dict[str, Floats]:
    """The curves' variables; NaN off the DEM. What is missing takes a stand-in, and a flag."""
    inputs, own = terrain_model.model_inputs(variables, flags), RowLabels(len(variables))
    unknown = np.isnan(sum(inputs.values()))
    for name in ("site_slope", "valley_depth_m", "rain_q99_mm"):
        inputs[name] = model_input(variables, name, own, fill_gaps=True)
    if "convergence" not in variables and "upstream_km2" in variables:
        own.add("assumed:convergence")
        variables = variables.assign(convergence=_convergence_of(numbers(variables, "upstream_km2")))
    inputs["convergence"] = model_input(variables, "convergence", own, fill_gaps=True)
    inputs["sea_freeboard_m"] = model_input(variables, "sea_freeboard_m", own, fill_gaps=True)
    inputs["rain_unknown"] = own["assumed:rain_q99_mm"].astype(float)
    inputs["drain_elevation_m"] = np.full(len(variables), np.inf)
    if "sea_freeboard_m" in variables and "elevation_m" in variables and "hand_300km2_m" in variables:
        drain = numbers(variables, "elevation_m") - numbers(variables, "hand_300km2_m")
        inputs["drain_elevation_m"] = np.where(np.isnan(drain), np.inf, drain)
    flags.update(own, ~unknown)
    return {name: np.where(unknown, np.nan, values) for name, values in inputs.items()}


def _convergence_of(km2: Floats) -> Floats:
    rules = catalogue.load("terrain")["convergence"]
    one_cell = rules["width_m"] ** 2 / 1e6
    return np.log(np.clip(km2, one_cell, rules["most_km2"]) / one_cell)


def terms(inputs: Mapping[str, Floats]) -> Terms:
    """What the curves add up. Single precision is several times faster, and ample."""
    shape = catalogue.load("flood/default")["shape"]
    value = {name: values.astype(np.float32) for name, values in inputs.items()}

    def low(name: str, scale: float) -> NDArray[np.float32]:
        return -np.log(1 + np.maximum(value[name], 0) / scale)

    depth = np.clip(value["valley_depth_m"], -shape["deepest_valley_m"], shape["deepest_valley_m"])
    return {
        "low_above_large_river": low("site_hand_300km2_m", shape["height_m"]),
        "low_above_small_river": low("site_hand_30km2_m", shape["height_m"]),
        "low_in_valley": low("valley_height_m", shape["height_m"]),
        "submersion": value["submersion_m"],
        "above_tides": np.clip(value["drain_elevation_m"] / shape["tidal_m"], 0, 1) - 1,
        "flatness": low("site_slope", shape["slope"]),
        "valley_depth": np.arcsinh(depth / shape["valley_depth_m"]),
        "convergence": value["convergence"],
        "rain": np.log(np.clip(value["rain_q99_mm"], *shape["rain_range_mm"]) / shape["rain_mm"]),
        "rain_unknown": value["rain_unknown"],
        "low_above_sea": -value["sea_freeboard_m"],
    }


def probabilities(site_terms: Terms, curves: Curves | None = None) -> dict[str, Floats]:
    """The probability under each curve; `curves` replaces the shipped coefficients."""
    settings, chances = catalogue.load("flood/default"), {}
    raised = site_terms | {"low_above_sea": site_terms["low_above_sea"] + settings["sea"]["extra_level_m"]}
    for kind, curve in (curves or catalogue.load("flood/default-fit")["exposure"]).items():
        logit = sum(beta * raised[name] for name, beta in curve.items() if name != "intercept")
        chances[kind] = 1 / (1 + np.exp(np.minimum(-curve["intercept"] - logit, 80)).astype(np.float64))
    great, depth = settings["great_river"], site_terms["submersion"]
    reached = great["probability"] / (1 + np.exp((great["submersion_m"] - depth) / great["spread_m"]))
    chances["large_river"] += (1 - chances["large_river"]) * reached
    # The column stops at a height that the sea never reaches, so the curve is brought to 0 there.
    reach = site_terms["low_above_sea"] + catalogue.load("terrain")["sea"]["most_freeboard_m"]
    chances["sea"] *= np.clip(reach / settings["shape"]["sea_fade_m"], 0, 1)
    return chances
