"""One candidate model: its variables and settings are tuned once, then it is judged on areas left out."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from gistools.perils.flood.fitting import forests, linear
from gistools.perils.flood.glm import Glm
from gistools.perils.flood.inputs import Floats
from gistools.perils.flood.metrics import rmse
from gistools.perils.flood.model import Part

Learner = Callable[[pd.DataFrame, Floats], Part]
Folds = NDArray[np.int64]

REGRESSIONS: dict[str, linear.Regression] = {
    "logit": linear.logistic,
    "gamma": linear.gamma,
    "beta": linear.beta,
}
ENSEMBLES: dict[str, tuple[forests.Grower, list[Any]]] = {
    "forest": (forests.forest, forests.FOREST_GRID),
    "boosting": (forests.boosting, forests.BOOSTING_GRID),
}
_TUNING_FOLDS = 3
_NEGLIGIBLE = 1.002  # fewer variables win when they add under 0.2 % to the error


@dataclass
class Candidate:
    name: str
    variables: list[str]
    settings: dict[str, Any] = field(default_factory=dict)

    def learn(self, inputs: pd.DataFrame, target: Floats, *, tuning: bool = False) -> Part:
        if np.ptp(target) == 0:  # a fold may hold the only exposed area
            return Glm("identity", float(target[0]), {})
        if self.name in REGRESSIONS:
            return REGRESSIONS[self.name](inputs[self.variables], target).glm
        return ENSEMBLES[self.name][0](inputs[self.variables], target, tuning=tuning, **self.settings)


def columns_of(inputs: pd.DataFrame) -> dict[str, Floats]:
    return {name: inputs[name].to_numpy() for name in inputs}


def held_out(
    learn: Learner,
    inputs: pd.DataFrame,
    target: Floats,
    folds: Folds,
    labelled: NDArray[np.bool_] | bool = True,
) -> Floats:
    """Each row's prediction by a model that learnt from the `labelled` rows of the other folds."""
    predicted = np.empty(len(target))
    for fold in np.unique(folds):
        left_out = folds == fold
        learning = ~left_out & labelled
        part = learn(inputs[learning], target[learning])
        predicted[left_out] = part.predict(columns_of(inputs[left_out]), int(left_out.sum()))
    return predicted


def importance(part: Part, inputs: pd.DataFrame) -> pd.Series:
    """Each variable's share of the mean absolute effect on the logarithm of the prediction, largest first."""
    _, effects = part.explain(columns_of(inputs), len(inputs), inputs.mean().to_dict())
    sizes = pd.Series({name: np.abs(effect).mean() for name, effect in effects.items()}, dtype=float)
    return (sizes / max(sizes.sum(), 1e-300)).sort_values(ascending=False, kind="stable")


def tune(name: str, inputs: pd.DataFrame, target: Floats, folds: Folds) -> Candidate:
    """Backward AIC for a regression; recursive elimination, then a grid, for trees."""
    if name in REGRESSIONS:
        return Candidate(name, linear.backward_aic(REGRESSIONS[name], inputs, target))
    grid = ENSEMBLES[name][1]
    folds = np.unique(folds, return_inverse=True)[1] % _TUNING_FOLDS

    def error(candidate: Candidate) -> float:
        return rmse(target, held_out(partial(candidate.learn, tuning=True), inputs, target, folds))

    steps = [Candidate(name, list(inputs), grid[0])]
    while (count := len(steps[-1].variables)) > 1:
        ranked = importance(steps[-1].learn(inputs, target, tuning=True), inputs[:: 1 + len(inputs) // 5000])
        steps.append(Candidate(name, list(ranked.index[: count - max(1, count // 4)]), grid[0]))
    errors = [error(step) for step in steps]
    last = max(place for place, found in enumerate(errors) if found <= _NEGLIGIBLE * min(errors))
    others = [Candidate(name, steps[last].variables, settings) for settings in grid[1:]]
    return [steps[last], *others][int(np.argmin([errors[last], *map(error, others)]))]
