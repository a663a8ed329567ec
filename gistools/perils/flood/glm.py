"""Prediction with a generalised linear model, and the links that tree models share with it."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from gistools.perils.flood.inputs import Floats

LINKS = ("log", "logit", "identity")


def inverse_link(link: str, linear: Floats) -> Floats:
    """From a model's own scale to a rate or a probability, which never leaves 0 to 1."""
    if link == "log":
        return np.exp(np.minimum(linear, 0))
    if link == "logit":
        return 1 / (1 + np.exp(-np.maximum(linear, -700)))
    return np.clip(linear, 0, 1)


def log_slope(link: str, linear: Floats, base: float) -> Floats | float:
    """What turns an effect on the link's scale into one on the logarithm of the prediction, from `base`."""
    if link == "log":
        return 1.0
    with np.errstate(divide="ignore", invalid="ignore"):
        rise = np.log(inverse_link(link, linear) / inverse_link(link, np.array([base])))
        return np.nan_to_num(rise / (linear - base), posinf=0, neginf=0)


@dataclass(frozen=True)
class Glm:
    link: str
    intercept: float
    coefficients: dict[str, float]

    @property
    def variables(self) -> list[str]:
        return list(self.coefficients)

    def predict(self, inputs: Mapping[str, Floats], rows: int) -> Floats:
        return inverse_link(self.link, self._linear(inputs, rows))

    def explain(
        self, inputs: Mapping[str, Floats], rows: int, typical: Mapping[str, float]
    ) -> tuple[Floats, dict[str, Floats]]:
        """The prediction, and what each variable adds to its logarithm compared with a typical site."""
        linear = self._linear(inputs, rows)
        base = self.intercept + sum(beta * typical[name] for name, beta in self.coefficients.items())
        slope = log_slope(self.link, linear, base)
        effects = {
            name: slope * beta * (inputs[name] - typical[name]) for name, beta in self.coefficients.items()
        }
        return inverse_link(self.link, linear), effects

    def _linear(self, inputs: Mapping[str, Floats], rows: int) -> Floats:
        linear = np.full(rows, self.intercept)
        for name, coefficient in self.coefficients.items():
            linear += coefficient * inputs[name]
        return linear
