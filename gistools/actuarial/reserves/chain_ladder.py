"""Chain-ladder reserves and the closed forms of their uncertainty.

Mack (1993) gives the error at ultimate, Merz and Wüthrich (2008) the error over one year, and Dal Moro
the skewness. All three, and the simulations, share the one `ChainLadder` fit.
"""

from __future__ import annotations

from dataclasses import dataclass
from itertools import combinations, permutations
from typing import Literal, get_args

import numpy as np
import pandas as pd

from gistools.errors import InputError
from gistools.formats.inputs import check_choice
from gistools.language import noted, tr
from gistools.progress import log

LastSigma = Literal["mack", "log-linear"]


@dataclass(frozen=True)
class ChainLadder:
    """Step `j` leads from development period `j` to `j + 1`."""

    observed: np.ndarray  # (origins, periods), NaN in the future
    projected: np.ndarray  # the same, completed
    factors: np.ndarray  # (steps,)
    variances: np.ndarray  # (steps,) Mack's sigma squared
    volumes: np.ndarray  # (steps,) the sums that the factors were measured on
    deviations: np.ndarray  # (origins, steps) link ratio minus factor, NaN where there is no ratio

    @property
    def future(self) -> np.ndarray:
        """(origins, steps): the steps still to come."""
        return np.isnan(self.observed[:, 1:])

    @property
    def latest(self) -> np.ndarray:
        return self.observed[np.arange(len(self.observed)), (~self.future).sum(axis=1)]

    @property
    def ultimate(self) -> np.ndarray:
        return self.projected[:, -1]


def mack_reserves(
    triangle: pd.DataFrame, *, one_year: bool = False, skewness: bool = False, last_sigma: LastSigma = "mack"
) -> pd.DataFrame:
    """Reserves and Mack's standard error: one row per `origin`, then `total`.

    `triangle` is cumulative, with origins as its index, one column per development period and NaN in the
    future. Nothing develops after the last column.
    """
    fit = chain_ladder(triangle, last_sigma)
    _warn(fit, triangle.index)
    errors = covariance(fit)
    table = pd.DataFrame({"origin": [*map(str, triangle.index), "total"]})
    table["latest"] = with_total(fit.latest)
    table["ultimate"] = with_total(fit.ultimate)
    table["reserve"] = table["ultimate"] - table["latest"]
    table["standard_error"] = _standard_errors(errors)
    if one_year:
        table["one_year_error"] = _standard_errors(_one_year_covariance(fit))
    if skewness:
        cubes = table["standard_error"] ** 3
        table["skewness"] = _third_moments(fit, errors) / cubes.where(cubes > 0)
    return table


def chain_ladder(triangle: pd.DataFrame, last_sigma: LastSigma = "mack") -> ChainLadder:
    check_choice("last_sigma", last_sigma, get_args(LastSigma))
    observed = _checked(triangle)
    before = np.where(np.isnan(observed[:, 1:]), np.nan, observed[:, :-1])
    volumes = np.nansum(before, axis=0)
    if (volumes == 0).any():
        raise InputError(
            None,
            tr(
                "development {columns} holds only zeros, so it has no factor",
                columns=triangle.columns[int(np.argmin(volumes))],
            ),
            tr("Group the periods, or start the triangle at the first period with payments."),
        )
    factors = np.nansum(observed[:, 1:], axis=0) / volumes
    _refuse_increments(factors)
    deviations = observed[:, 1:] / np.where(before > 0, before, np.nan) - factors
    ratios = np.isfinite(deviations).sum(axis=0)
    variances = np.nansum(before * deviations**2, axis=0) / np.where(ratios > 1, ratios - 1, np.nan)
    projected = observed.copy()
    for step, factor in enumerate(factors):
        unknown = np.isnan(projected[:, step + 1])
        projected[unknown, step + 1] = projected[unknown, step] * factor
    return ChainLadder(
        observed, projected, factors, _extrapolated(variances, last_sigma), volumes, deviations
    )


def covariance(fit: ChainLadder) -> np.ndarray:
    """Mack's mean squared errors on the diagonal; elsewhere, what two origins share through the factors."""
    relative = fit.variances / fit.factors**2
    weighted = fit.future * fit.ultimate[:, None]
    process = weighted @ (relative * _to_ultimate(fit))
    return np.diag(process) + (weighted * relative / fit.volumes) @ weighted.T


def step_skewness(fit: ChainLadder) -> np.ndarray:
    """Dal Moro's third-moment parameter of each step; zero where one ratio cannot give it."""
    powers = _powers(fit)
    ratios = np.isfinite(fit.deviations).sum(axis=0)
    freedom = ratios - powers.sum(axis=0) ** 2 / fit.volumes**3
    return np.nansum(powers * fit.deviations**3, axis=0) / np.where(ratios > 1, freedom, np.inf)


def with_total(values: np.ndarray) -> np.ndarray:
    return np.concatenate([values, values.sum(axis=-1, keepdims=True)], axis=-1)


def _checked(triangle: pd.DataFrame) -> np.ndarray:
    values = triangle.to_numpy(dtype=float)
    if min(values.shape) < 2:
        raise InputError(
            None,
            tr(
                "a triangle of {origins} origins and {periods} periods has nothing to project",
                origins=values.shape[0],
                periods=values.shape[1],
            ),
            tr("Give one row per origin and one column per development period, at least two of each."),
        )
    known = ~np.isnan(values)
    holes = ~known & np.flip(np.logical_or.accumulate(np.flip(known, axis=1), axis=1), axis=1)
    holes[:, 0] = ~known[:, 0]
    holes[0] |= ~known.any(axis=0)
    for wrong, fault, cure in [
        (
            holes,
            noted("origin {row}, development {column} has no amount"),
            tr("Fill it in: only the future may be empty."),
        ),
        (
            (values < 0) | np.isinf(values),
            noted("origin {row}, development {column} is negative or infinite"),
            tr("Give cumulative amounts of 0 or more."),
        ),
    ]:
        if wrong.any():
            row, column = np.argwhere(wrong)[0]
            raise InputError(None, tr(fault, row=triangle.index[row], column=triangle.columns[column]), cure)
    return values


def _refuse_increments(factors: np.ndarray) -> None:
    if factors.prod() < 0.5:
        raise InputError(
            None,
            tr("amounts fall by more than half as they develop, so the triangle is not cumulative"),
            tr("Add --incremental if each cell holds one period's payments."),
        )


def _warn(fit: ChainLadder, origins: pd.Index) -> None:
    if not fit.future.any():
        log.warning(tr("The triangle has no empty cell, so nothing is left to reserve."))
    if (fit.factors < 1).mean() > 0.5:
        log.warning(tr("Most factors are below 1. Add --incremental if the triangle is not cumulative."))
    for origin in origins[fit.ultimate == 0]:
        log.warning(
            tr("Origin {origin} stands at zero, so the chain ladder gives it no reserve.", origin=origin)
        )
    if np.isnan(fit.variances).any():
        log.warning(tr("Mack's rule needs two earlier steps with two ratios each: errors are left empty."))


def _extrapolated(variances: np.ndarray, rule: LastSigma) -> np.ndarray:
    """Fill in the steps seen on a single origin."""
    missing, positive = np.flatnonzero(np.isnan(variances)), np.flatnonzero(variances > 0)
    filled = variances.copy()
    if rule == "log-linear" and len(positive) > 1:
        filled[missing] = np.exp(np.polyval(np.polyfit(positive, np.log(variances[positive]), 1), missing))
        return filled
    for step in missing[missing >= 2]:
        second, last = filled[step - 2 : step]
        filled[step] = 0.0 if second == 0 else np.min([last**2 / second, second, last])
    return filled


def _to_ultimate(fit: ChainLadder) -> np.ndarray:
    return np.cumprod(fit.factors[::-1])[::-1]


def _powers(fit: ChainLadder) -> np.ndarray:
    return np.where(fit.future, 0, fit.observed[:, :-1]) ** 1.5


def _standard_errors(errors: np.ndarray) -> np.ndarray:
    return np.sqrt(np.append(np.diag(errors), errors.sum()))


def _one_year_covariance(fit: ChainLadder) -> np.ndarray:
    relative = fit.variances / fit.factors**2
    coming = fit.future & (fit.future.cumsum(axis=1) == 1)
    diagonal = fit.latest @ coming
    # Next year's diagonal settles an origin's next step whole, and a share of each later factor.
    settled = np.where(coming, 1, fit.future * diagonal / (fit.volumes + diagonal))
    estimation = settled @ (relative / fit.volumes)
    origins, steps_left = np.arange(len(coming)), fit.future.sum(axis=1)
    older = np.where(steps_left[:, None] <= steps_left, origins[:, None], origins)
    process = fit.ultimate * (coming @ (relative * _to_ultimate(fit)))
    return np.diag(process) + np.outer(fit.ultimate, fit.ultimate) * estimation[older]


def _third_moments(fit: ChainLadder, errors: np.ndarray) -> np.ndarray:
    skews, ultimate = step_skewness(fit), fit.ultimate
    third, variance = np.zeros(len(ultimate)), np.zeros(len(ultimate))
    for step, (factor, sigma2) in enumerate(zip(fit.factors, fit.variances, strict=True)):
        rows = fit.future[:, step] & (ultimate > 0)
        start, spread = fit.projected[rows, step], variance[rows]
        own = skews[step] * (1 + spread / start**2) ** 0.375 * start**1.5
        third[rows] = own + factor**3 * third[rows] + 3 * factor * sigma2 * spread
        variance[rows] = factor**2 * spread + sigma2 * start * (1 + start / fit.volumes[step])
    third += ultimate**3 * (
        fit.future @ (skews * _powers(fit).sum(axis=0) / (fit.factors * fit.volumes) ** 3)
    )

    live = np.flatnonzero(ultimate > 0)
    u = ultimate[live]
    w = errors[np.ix_(live, live)] / np.outer(u, u)
    i, k = np.array(list(permutations(range(len(u)), 2)), dtype=int).reshape(-1, 2).T
    pairs = 3 * u[i] ** 2 * u[k] * ((1 + w[i, i]) * w[i, k] * (2 + w[i, k]) - 2 * w[i, k])
    i, k, m = np.array(list(combinations(range(len(u)), 3)), dtype=int).reshape(-1, 3).T
    a, b, c = w[i, k], w[i, m], w[k, m]
    triples = 6 * u[i] * u[k] * u[m] * (a * b + a * c + b * c + a * b * c)
    return np.append(third, third.sum() + pairs.sum() + triples.sum())
