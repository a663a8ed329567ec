"""A flood model as up to three parts, and how it reads its inputs from a table of variables."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Protocol

import numpy as np
import pandas as pd

from gistools.perils.flood import inputs as model_inputs
from gistools.perils.flood.inputs import Floats
from gistools.row_labels import RowLabels

PARTS = ("pluvial_rate", "fluvial_probability", "rate_if_exposed")
CATEGORIES = ("line", "building_type")  # each of their values is a 0/1 variable named like `line=farms`


class Part(Protocol):
    @property
    def variables(self) -> list[str]: ...

    def predict(self, inputs: Mapping[str, Floats], rows: int) -> Floats: ...

    def explain(
        self, inputs: Mapping[str, Floats], rows: int, typical: Mapping[str, float]
    ) -> tuple[Floats, dict[str, Floats]]: ...


@dataclass(frozen=True)
class FloodModel:
    """Only a fitted model has `ranges`: the lowest and highest values met in training."""

    parts: dict[str, Part]
    typical: dict[str, float]
    ranges: dict[str, tuple[float, float]] | None = None
    cut: float | None = (
        None  # when set, a site under this probability has no fluvial loss, and others all of it
    )
    categories: dict[str, list[str]] = field(default_factory=dict)  # the values met in training

    def inputs(self, variables: pd.DataFrame, flags: RowLabels) -> dict[str, Floats]:
        names = dict.fromkeys(name for part in self.parts.values() for name in part.variables)
        if self.ranges is None:
            return {name: model_inputs.model_input(variables, name, flags) for name in names}
        inputs = {}
        for name in names:
            values = read_variable(variables, name)
            if values is None:
                flags.add(f"assumed:{name}")
                values = np.full(len(variables), self.typical[name])
            lowest, highest = self.ranges[name]
            flags.add(f"outside_training:{name.partition('=')[0]}", (values < lowest) | (values > highest))
            inputs[name] = values
        for column, met in self.categories.items():
            if column in variables:
                flags.add(
                    f"outside_training:{column}", variables[column].notna() & ~variables[column].isin(met)
                )
        return inputs

    def source_columns(self, variables: pd.DataFrame, part: str | None = None) -> list[str]:
        """The layer columns of `variables` that the model, or one of its parts, reads."""
        names = [name for key, each in self.parts.items() if part in (None, key) for name in each.variables]
        if self.ranges is None:
            return model_inputs.source_columns(variables, names)
        return [name for name in dict.fromkeys(names) if name in variables and not is_attribute(name)]


def is_attribute(name: str) -> bool:
    return name in model_inputs.attribute_defaults() or "=" in name


def read_variable(variables: pd.DataFrame, name: str) -> Floats | None:
    """A variable of a fitted model, the same in training and in scoring; None if its layer has no column."""
    if name in model_inputs.attribute_defaults():
        return model_inputs.attribute(variables, name)
    if "=" in name:
        column, _, value = name.partition("=")
        present = variables[column].isin([value]) if column in variables else np.zeros(len(variables))
        return np.asarray(present, dtype=np.float64)
    return model_inputs.numbers(variables, name) if name in variables else None
