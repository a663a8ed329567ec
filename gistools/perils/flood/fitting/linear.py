"""Logistic, Gamma and beta regressions, and backward selection by AIC."""

from __future__ import annotations

import warnings
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.special import logit
from sklearn.linear_model import GammaRegressor, LogisticRegression

from gistools.perils.flood.glm import Glm
from gistools.perils.flood.inputs import Floats

_RIDGE = 1e-7  # on standardised variables: keeps a coefficient finite when a category has no loss


class Fit(NamedTuple):
    glm: Glm
    deviance: float  # minus twice the log-likelihood, up to a constant and before division by the dispersion
    dispersion: float = 1


Regression = Callable[[pd.DataFrame, Floats], Fit]


def logistic(inputs: pd.DataFrame, exposed: Floats) -> Fit:
    scaled = _Standardised(inputs)
    model = LogisticRegression(C=1 / (_RIDGE * len(inputs)), solver="newton-cholesky", tol=1e-7)
    _fit_quietly(model, scaled.values, exposed)
    linear = model.decision_function(scaled.values)
    deviance = 2 * np.sum(np.logaddexp(0, linear) - exposed * linear)
    return Fit(scaled.glm("logit", model.intercept_[0], model.coef_[0]), deviance)


def gamma(inputs: pd.DataFrame, rates: Floats) -> Fit:
    """By quasi-likelihood, which gives the Gamma GLM's coefficients and also holds when some rates are 0."""
    scaled, mean = _Standardised(inputs), rates.mean()
    relative = np.maximum(rates / mean, 1e-12)
    model = GammaRegressor(alpha=_RIDGE, solver="newton-cholesky", tol=1e-7)
    _fit_quietly(model, scaled.values, relative)
    linear = np.clip(model.intercept_ + scaled.values @ model.coef_, -300, 300)
    ratio = relative / np.exp(linear)
    dispersion = np.sum((ratio - 1) ** 2) / max(len(rates) - inputs.shape[1] - 1, 1)
    glm = scaled.glm("log", model.intercept_ + np.log(mean), model.coef_)
    return Fit(glm, 2 * np.sum(ratio + linear), max(dispersion, 1e-9))


def beta(inputs: pd.DataFrame, rates: Floats) -> Fit:
    """Logit link and constant precision. Rates must lie strictly between 0 and 1."""
    from statsmodels.othermod.betareg import BetaModel

    scaled, mean = _Standardised(inputs), rates.mean()
    design = np.column_stack([np.ones(len(rates)), scaled.values])
    # Loss rates are tiny, and the library's own starting point is then too far to converge.
    start = [logit(mean), *np.zeros(inputs.shape[1]), np.log(max(mean * (1 - mean) / rates.var() - 1, 0.1))]
    with warnings.catch_warnings(action="ignore"):
        model = BetaModel(rates, design)
        found = model.fit(np.array(start), method="bfgs", maxiter=300, disp=False, skip_hessian=True).params
        return Fit(scaled.glm("logit", found[0], found[1:-1]), -2 * model.loglike(found))


def backward_aic(regression: Regression, inputs: pd.DataFrame, target: Floats) -> list[str]:
    """Drop variables one by one while the AIC falls, down to one at least."""
    kept = list(inputs)
    full = regression(inputs, target)

    def aic(names: list[str]) -> float:
        return regression(inputs[names], target).deviance / full.dispersion + 2 * len(names)

    best = full.deviance / full.dispersion + 2 * len(kept)
    while len(kept) > 1:
        lowest, dropped = min((aic([other for other in kept if other != name]), name) for name in kept)
        if not lowest < best:
            break
        best = lowest
        kept.remove(dropped)
    return kept


def _fit_quietly(model: GammaRegressor | LogisticRegression, values: Floats, target: Floats) -> None:
    with warnings.catch_warnings(action="ignore"):  # a poor fit shows in the held-out figures
        model.fit(values, target)


class _Standardised:
    def __init__(self, inputs: pd.DataFrame) -> None:
        values = inputs.to_numpy(dtype=np.float64)
        self.names, self.mean = list(inputs), values.mean(axis=0)
        self.spread = np.where(np.ptp(values, axis=0) > 0, values.std(axis=0), 1)
        self.values = (values - self.mean) / self.spread

    def glm(self, link: str, intercept: float, coefficients: Floats) -> Glm:
        """The same model in the variables' own units."""
        natural = coefficients / self.spread
        return Glm(
            link, float(intercept - natural @ self.mean), dict(zip(self.names, natural.tolist(), strict=True))
        )
