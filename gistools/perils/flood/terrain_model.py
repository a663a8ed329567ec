"""The probability that a site lies in a river's flood zone, from the shape of the ground alone.

Two logistic curves, one for large rivers and one for small, read heights relative to the valley: never the
elevation itself or the position. Its numbers are in `layers/flood/valley-model.toml`.
"""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np
import pandas as pd

from gistools import catalogue
from gistools.perils.flood.inputs import Floats, numbers
from gistools.row_labels import RowLabels

# Each height, then the columns that can stand for it, best first.
_LARGE = ("site_hand_300km2_m", "hand_300km2_m", "dz_wide_river_m", "dz_river_m")
_SMALL = ("site_hand_30km2_m", "hand_30km2_m", "dz_river_m", "dz_topage_m")
COLUMNS = tuple(dict.fromkeys(_LARGE + _SMALL))

Inputs = dict[str, Floats]


def model_inputs(variables: pd.DataFrame, flags: RowLabels) -> Inputs:
    """The model's four variables. Those without a column are derived from the others, and flagged."""
    large, small = _first_column(variables, _LARGE + _SMALL), _first_column(variables, _SMALL + _LARGE)
    inputs = {_LARGE[0]: np.maximum(large, 0), _SMALL[0]: np.maximum(small, 0)}
    exponent = catalogue.load("terrain")["submersion"]["exponent"]
    stand_ins = {
        "valley_height_m": lambda: (inputs[_LARGE[0]] + inputs[_SMALL[0]]) / 2,
        "submersion_m": lambda: np.maximum(np.maximum(300**exponent - large, 30**exponent - small), 0),
    }
    for name, derive in stand_ins.items():
        inputs[name] = np.maximum(numbers(variables, name), 0) if name in variables else derive()
    known = np.isfinite(sum(inputs.values()))
    for name in inputs:
        if name not in variables:
            flags.add(f"assumed:{name}", known)
    return inputs


def predictors(inputs: Inputs) -> dict[str, Floats]:
    """For each curve, the one number that it reads; the lower, the more exposed."""
    shape = catalogue.load("flood/valley-model")["shape"]
    height = {name: np.log1p(values / shape["height_m"]) for name, values in inputs.items()}
    depth = np.arcsinh(inputs["submersion_m"] / shape["submersion_m"])
    return {
        "large_river": height[_LARGE[0]] + height["valley_height_m"] - shape["submersion_weight"] * depth,
        "small_river": height[_SMALL[0]],
    }


def probabilities(inputs: Inputs) -> dict[str, Floats]:
    curves = catalogue.load("flood/valley-model")
    return {
        name: 1 / (1 + np.exp(-curves[name]["intercept"] - curves[name]["slope"] * values))
        for name, values in predictors(inputs).items()
    }


def either(chances: Mapping[str, Floats]) -> Floats:
    large, small = chances["large_river"], chances["small_river"]
    return large + small - large * small


def _first_column(variables: pd.DataFrame, names: tuple[str, ...]) -> Floats:
    name = next((name for name in names if name in variables), None)
    if name is None:
        return np.full(len(variables), np.nan)
    if name.startswith("hand_") and "slope" in variables:
        reach = catalogue.load("flood/valley-model")["stand_ins"]["downhill_m"]
        return np.maximum(numbers(variables, name) - reach * np.nan_to_num(numbers(variables, "slope")), 0)
    return numbers(variables, name)
