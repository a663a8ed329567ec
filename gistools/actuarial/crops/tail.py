"""The generalised Pareto distribution of losses beyond a threshold."""

from __future__ import annotations

from collections.abc import Iterable

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy import optimize, stats

MIN_EXCEEDANCES = 15
LEAST_SHAPE = -0.5  # below it the likelihood is irregular, and a small sample slides to -1 (Smith, 1985)
_EDGE = 1e-3
_STOP = {"maxiter": 150}


def tail_probability(level: float, threshold: float, shape: ArrayLike, scale: ArrayLike) -> np.ndarray:
    """P(loss > level | loss > threshold): zero beyond the end point, NaN where the shape is -1 or less."""
    return np.where(np.asarray(shape) > -1, stats.genpareto.sf(level, shape, threshold, scale), np.nan)


def scale_of(nu: ArrayLike, shape: ArrayLike) -> np.ndarray:
    """exp(nu) / (1 + shape): in this form the estimates of nu and the shape are uncorrelated."""
    above = 1 + np.asarray(shape, dtype=float)
    return np.exp(nu) / np.where(above > 0, above, np.nan)


def threshold_diagnostics(losses: pd.Series, thresholds: Iterable[float]) -> pd.DataFrame:
    """Above a sound threshold, `mean_excess` is a straight line and `shape` and `modified_scale` are flat."""
    rows = []
    for threshold in thresholds:
        excess = losses[losses > threshold].to_numpy() - threshold
        if len(excess) < MIN_EXCEEDANCES:
            continue
        shape, _, scale = stats.genpareto.fit(excess, 0.1, floc=0, scale=excess.mean())
        root = np.sqrt(len(excess))
        rows.append(
            {
                "threshold": threshold,
                "exceedances": len(excess),
                "mean_excess": excess.mean(),
                "mean_excess_error": excess.std(ddof=1) / root,
                "shape": shape,
                "shape_error": (1 + shape) / root if shape > LEAST_SHAPE else np.nan,
                "scale": scale,
                "modified_scale": scale - shape * threshold,
            }
        )
    return pd.DataFrame(rows)


def fit_excesses(
    excess: np.ndarray,
    for_nu: np.ndarray,
    for_shape: np.ndarray,
    weights: np.ndarray,
    ridge: np.ndarray,
) -> tuple[np.ndarray, np.ndarray]:
    """Penalised maximum likelihood of nu and the shape, each linear in a design with a constant first.

    The shape is fitted before the penalised columns are let in. Otherwise a scale for each small group
    would soak up the largest losses, and leave a tail that is too light.
    """
    split = for_nu.shape[1]

    def objective(theta: np.ndarray) -> tuple[float, np.ndarray]:
        value, by_nu, by_shape = excess_deviance(excess, for_nu @ theta[:split], for_shape @ theta[split:])
        gradient = np.concatenate(
            [(weights * by_nu) @ for_nu + ridge * theta[:split], (weights * by_shape) @ for_shape]
        )
        return weights @ value + ridge @ theta[:split] ** 2 / 2, gradient

    start = np.zeros(split + for_shape.shape[1])
    start[0], start[split] = np.log(np.average(excess, weights=weights)), 0.05

    def solve(theta: np.ndarray, held: np.ndarray) -> np.ndarray:
        free_low = np.where(is_shape.cumsum() == 1, LEAST_SHAPE, -np.inf)
        bounds = optimize.Bounds(np.where(held, theta, free_low), np.where(held, theta, np.inf))
        return optimize.minimize(
            objective, theta, jac=True, method="L-BFGS-B", bounds=bounds, options=_STOP
        ).x

    is_shape = np.arange(len(start)) >= split
    theta = solve(start, np.pad(ridge > 0, (0, is_shape.sum())))
    if ridge.any():
        theta = solve(theta, is_shape)
    return theta[:split], theta[split:]


def excess_deviance(
    excess: np.ndarray, nu: np.ndarray, shape: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Minus the log density of each excess, and its derivatives in nu and in the shape."""
    shape = np.where(np.abs(shape) < 1e-6, 1e-6, shape)
    reduced = excess * np.exp(-np.clip(nu, -30, 30))
    log_z, slope_z = _soft_log(1 + shape * (1 + shape) * reduced)
    log_above, slope_above = _soft_log(1 + shape)
    power = 1 + 1 / shape
    value = nu - log_above + power * log_z
    by_nu = 1 - power * slope_z * shape * (1 + shape) * reduced
    by_shape = -slope_above - log_z / shape**2 + power * slope_z * (1 + 2 * shape) * reduced
    return value, by_nu, by_shape


def _soft_log(z: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """log z and its slope, continued as a straight line near 0, so that a search can step out of bounds."""
    safe = np.maximum(z, _EDGE)
    return np.log(safe) + (z - safe) / _EDGE, 1 / safe
