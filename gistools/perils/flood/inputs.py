"""The inputs of a flood model, with stated stand-ins for the variables that have no column."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from gistools import catalogue
from gistools.row_labels import RowLabels

Floats = NDArray[np.float64]


def attribute_defaults() -> dict[str, float]:
    return catalogue.load("flood/input-defaults")["attributes"]


def layer_defaults() -> dict[str, dict[str, Any]]:
    return catalogue.load("flood/input-defaults")["layers"]


def typical(name: str) -> float:
    """The constant that stands for a variable when nothing is known of it."""
    return attribute_defaults()[name] if name in attribute_defaults() else layer_defaults()[name]["value"]


def numbers(variables: pd.DataFrame, name: str) -> Floats:
    """A column as floats, NaN where it is null or infinite."""
    values = variables[name].to_numpy(dtype=np.float64, na_value=np.nan)
    infinite = np.isinf(values)
    return np.where(infinite, np.nan, values) if infinite.any() else values


def attribute(variables: pd.DataFrame, name: str) -> Floats:
    """A portfolio attribute, with its default where the portfolio is silent."""
    default = float(attribute_defaults()[name])
    if name not in variables:
        return np.full(len(variables), default)
    values = np.maximum(np.nan_to_num(numbers(variables, name), nan=default), 0)
    if name == "floors" and "building_type" in variables:
        # Upper floors keep other households' goods dry, so they count in blocks of flats alone.
        kind = variables["building_type"]
        values[~(kind.isna() | kind.isin(["flat"])).to_numpy()] = 0
    return values


def model_input(variables: pd.DataFrame, name: str, flags: RowLabels, *, fill_gaps: bool = False) -> Floats:
    """One variable of a model. A null in its column stays unknown, unless `fill_gaps` lets stand-ins in."""
    if name in attribute_defaults():
        return attribute(variables, name)
    if name in variables and not fill_gaps:
        return numbers(variables, name)
    values = numbers(variables, name) if name in variables else np.full(len(variables), np.nan)
    gaps = np.isnan(values)
    if not gaps.any():
        return values
    flags.add(f"assumed:{name}", gaps)
    for column in _substitutes(name):
        if column in variables:
            values = np.where(np.isnan(values), numbers(variables, column), values)
    return np.nan_to_num(values, nan=typical(name))


def source_columns(variables: pd.DataFrame, names: Iterable[str]) -> list[str]:
    """The columns of `variables` from which these layer variables are taken."""
    wanted = [
        column
        for name in names
        if name not in attribute_defaults()
        for column in ([name] if name in variables else _substitutes(name))
    ]
    return [column for column in dict.fromkeys(wanted) if column in variables]


def _substitutes(name: str) -> list[str]:
    return layer_defaults().get(name, {}).get("columns", [])
