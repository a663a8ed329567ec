"""The yearly risk of a large loss: how often the threshold is passed, times the tail beyond it."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import optimize, special

from gistools import progress
from gistools.actuarial.crops.reading import read_panel
from gistools.actuarial.crops.tail import (
    LEAST_SHAPE,
    MIN_EXCEEDANCES,
    excess_deviance,
    fit_excesses,
    scale_of,
    tail_probability,
)
from gistools.errors import InputError
from gistools.formats.inputs import Table, as_names, as_table, check_number, label
from gistools.formats.numbers import is_numeric, to_numbers
from gistools.language import tr

_RIDGES = (1000.0, 100.0, 30.0, 10.0, 3.0, 1.0)
_FOLDS = 5


@dataclass(frozen=True)
class _Panel:
    """Loss rates with their designs: a constant, standardised covariates, then indicators of groups."""

    excess: np.ndarray  # negative below the threshold
    design: np.ndarray
    grouped: np.ndarray  # which columns are indicators
    in_nu: np.ndarray
    in_shape: np.ndarray

    def fit_frequency(self, weights: np.ndarray, ridge: float) -> np.ndarray:
        # The slight penalty on covariates only matters when one separates the bad years perfectly.
        passed, penalty = self.excess > 0, np.where(self.grouped, ridge, 0.01)
        penalty[0] = 0

        def objective(theta: np.ndarray) -> tuple[float, np.ndarray]:
            odds = self.design @ theta
            value = weights @ (np.logaddexp(0, odds) - passed * odds) + penalty @ theta**2 / 2
            return value, (weights * (special.expit(odds) - passed)) @ self.design + penalty * theta

        return optimize.minimize(objective, np.zeros(len(penalty)), jac=True, method="L-BFGS-B").x

    def frequency_deviance(self, theta: np.ndarray, rows: np.ndarray) -> float:
        odds = self.design[rows] @ theta
        return float((np.logaddexp(0, odds) - (self.excess[rows] > 0) * odds).sum())

    def fit_tail(self, weights: np.ndarray, ridge: float) -> tuple[np.ndarray, np.ndarray]:
        rows = (self.excess > 0) & (weights > 0)
        design, penalty = self.design[rows], ridge * self.grouped[self.in_nu]
        return fit_excesses(
            self.excess[rows], design[:, self.in_nu], design[:, self.in_shape], weights[rows], penalty
        )

    def tail_at(
        self, theta: tuple[np.ndarray, np.ndarray], design: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        return design[:, self.in_nu] @ theta[0], design[:, self.in_shape] @ theta[1]

    def tail_deviance(self, theta: tuple[np.ndarray, np.ndarray], rows: np.ndarray) -> float:
        rows = rows & (self.excess > 0)
        deviances = excess_deviance(self.excess[rows], *self.tail_at(theta, self.design[rows]))[0]
        return float(
            np.minimum(deviances, 10).sum()
        )  # one loss past a fold's end point must not decide alone


def crop_risk(
    losses: Table,
    *,
    threshold: float = 0.15,
    level: float = 0.30,
    covariates: Sequence[str] = (),
    at: Table | None = None,
    groups: Sequence[str] = ("crop", "region", "area"),
    covariates_in_shape: bool = False,
    draws: int = 200,
    seed: int = 0,
) -> pd.DataFrame:
    """The chance of losing more than `level` of the reference yield in a year, by area and crop.

    Passing `threshold` is logistic, and the excess is generalised Pareto with one shape.

    Parameters
    ----------
    losses : path or DataFrame
        `area`, `crop`, `year` and `loss_rate`, as from `loss_rates`, with the covariates.
    threshold : float
        The loss rate where the tail begins.
    level : float
        The loss rate whose risk is wanted.
    covariates : list of str
        Columns on which the frequency and the tail depend.
    at : path or DataFrame, optional
        The covariates' values by `area` and `crop`; by default their means, and the last `year`.
    groups : list of str
        Columns whose effects are fitted, if present, shrunk as far as predicts left-out years best.
    covariates_in_shape : bool
        Covariates move the tail's shape, not its scale.
    draws, seed : int
        The number of resamples and their seed. Whole years are resampled, as areas share their weather.

    Returns
    -------
    DataFrame
        A row per area and crop. `annual_probability` is the yearly risk, with its 90 % interval from
        `annual_low` to `annual_high`; `conditional_probability` is the risk in a year beyond the threshold.

    Examples
    --------
    >>> gistools.crop_risk(gistools.loss_rates("examples/yields.csv"), draws=50)

    References
    ----------
    Ganon, M. (2023), actuarial thesis, ENSAE.
    """
    check_number("threshold", threshold, 0, 1)
    check_number("level", level, 0, 1)
    check_number("draws", draws, 0, whole=True)
    check_number("seed", seed, 0, whole=True)
    covariates, groups = as_names("covariates", covariates), as_names("groups", groups)
    if covariates_in_shape and not covariates:
        progress.log.warning(tr("--in-shape changes nothing, as there is no covariate."))
    losses = read_panel(as_table(losses, "losses"), label(losses, "losses"), ["loss_rate", *covariates])
    if level < threshold:
        raise InputError(
            None,
            tr("the loss rate {level} is below the threshold {threshold}", level=level, threshold=threshold),
            tr("Lower --threshold."),
        )
    rows = losses.dropna(subset=["loss_rate", *covariates])
    passed = rows["loss_rate"] > threshold
    if passed.sum() < MIN_EXCEEDANCES or rows["year"][passed].nunique() < 3:
        raise InputError(
            None,
            tr(
                "only {count} losses, in {total} years, exceed {threshold}",
                count=passed.sum(),
                total=rows["year"][passed].nunique(),
                threshold=threshold,
            ),
            tr(
                "A tail needs {min_exceedances}, in 3 years: lower --threshold, or give more years or areas.",
                min_exceedances=MIN_EXCEEDANCES,
            ),
        )
    groups = [name for name in groups if name in rows and rows[name].nunique() > 1]
    if at is None:
        at = conditions(losses, covariates)
    table = as_table(at, "at", ["area", "crop", *covariates, *groups])
    table = table.assign(
        **{name: to_numbers(table[name], file="at") for name in covariates if not is_numeric(table[name])}
    )
    design, wanted = (_design(part, rows, covariates, groups) for part in (rows, table))
    column = np.arange(design.shape[1])
    is_covariate = (column > 0) & (column <= len(covariates))
    in_shape = (column == 0) | (is_covariate & covariates_in_shape)
    excess = rows["loss_rate"].to_numpy() - threshold
    panel = _Panel(excess, design, column > len(covariates), (column == 0) | ~in_shape, in_shape)
    year = pd.factorize(rows["year"], sort=True)[0]
    ridges = _choose_ridges(panel, year) if groups else (0.0, 0.0)

    def estimate(weights: np.ndarray) -> dict[str, np.ndarray]:
        nu, shape = panel.tail_at(panel.fit_tail(weights, ridges[1]), wanted)
        often = special.expit(wanted @ panel.fit_frequency(weights, ridges[0]))
        given = tail_probability(level, threshold, shape, scale_of(nu, shape))
        return {
            "shape": shape,
            "scale": scale_of(nu, shape),
            "exceedance_probability": often,
            "conditional_probability": given,
            "annual_probability": often * given,
        }

    seen = rows.assign(passed=passed, large=rows["loss_rate"] > level).groupby(["area", "crop"])
    counts = seen.agg(years=("year", "size"), exceedances=("passed", "sum"), large_losses=("large", "sum"))
    table = table.join(counts, on=["area", "crop"])
    table[counts.columns] = table[counts.columns].fillna(0).astype(int)
    known = (table["years"] > 0).to_numpy()  # an area without a loss rate is unknown, not average
    table = table.assign(**{k: np.where(known, v, np.nan) for k, v in estimate(np.ones(len(rows))).items()})
    table["return_years"] = 1 / table["annual_probability"].where(table["annual_probability"] > 0)
    random, samples = np.random.default_rng(seed), []
    for draw in range(draws):
        weights = np.bincount(random.integers(0, year.max() + 1, year.max() + 1), minlength=year.max() + 1)[
            year
        ]
        if weights[passed].sum() >= 3:
            samples.append(estimate(weights.astype(float))["annual_probability"])
        progress.report(tr("Resampling years"), draw + 1, draws)
    if samples:
        for name, share in (("annual_low", 0.05), ("annual_high", 0.95)):
            table[name] = pd.DataFrame(samples).quantile(share).to_numpy()
            table[name] = table[name].where(table["annual_probability"].notna())
    return table.assign(flags=_flags(table, rows, covariates))


def conditions(
    losses: pd.DataFrame, covariates: Sequence[str], scenario: Mapping[str, str | float] | None = None
) -> pd.DataFrame:
    """Covariates by area and crop: their own mean (the last year for `year`), unless `scenario` sets them.

    A scenario gives a value, or a change from the mean such as "-5%".
    """
    if not isinstance(scenario or {}, Mapping):
        raise InputError(
            "at", tr("this is not a dictionary"), tr("Give each covariate's value under its name.")
        )
    keys = [name for name in ("area", "crop", "region") if name in losses]
    table = losses.groupby(keys, as_index=False, dropna=False)[list(covariates)].mean()
    if "year" in covariates:
        table["year"] = losses["year"].max()
    for name, setting in (scenario or {}).items():
        text = str(setting).strip().replace(",", ".")
        number = pd.to_numeric(text.removesuffix("%"), errors="coerce")
        if name not in covariates or not np.isfinite(number):
            raise InputError(
                "--at",
                tr("cannot set {name} to '{setting}'", name=name, setting=setting),
                tr("Give COVARIATE=NUMBER or COVARIATE=-5%."),
            )
        table[name] = table[name] * (1 + number / 100) if text.endswith("%") else number
        if name.startswith("swi") and (table[name] < -0.2).any():
            raise InputError(
                "--at",
                tr("{setting} is not a soil wetness index", setting=setting),
                tr("If it is a change, write {name}={number}%.", name=name, number=str(number)),
            )
    return table


def _design(
    part: pd.DataFrame, rows: pd.DataFrame, covariates: Sequence[str], groups: list[str]
) -> np.ndarray:
    columns = [np.ones((len(part), 1))]
    for name in covariates:
        if rows[name].nunique() < 2:
            raise InputError(None, tr("covariate {name} never varies", name=name), tr("Leave it out."))
        columns.append(((part[[name]] - rows[name].mean()) / rows[name].std()).to_numpy(dtype=float))
    for name in groups:
        columns.append(
            part[[name]].to_numpy(dtype=object) == np.asarray(rows[name].dropna().unique(), object)
        )
    return np.hstack(columns)


def _choose_ridges(panel: _Panel, year: np.ndarray) -> tuple[float, float]:
    """The strongest shrinkage that predicts left-out years within a standard error of the best."""
    folds = []
    for fold in range(_FOLDS):
        held = year % _FOLDS == fold
        if (panel.excess[~held] > 0).sum() >= 3:
            folds.append(
                [
                    (
                        panel.frequency_deviance(panel.fit_frequency(1.0 * ~held, ridge), held),
                        panel.tail_deviance(panel.fit_tail(1.0 * ~held, ridge), held),
                    )
                    for ridge in _RIDGES
                ]
            )
    if len(folds) < 2:
        return _RIDGES[0], _RIDGES[0]
    deviances = np.array(folds)  # fold × ridge × (frequency, tail)
    # Differences within a fold, because a bad year raises the deviance of every ridge alike.
    gaps = deviances - deviances[:, deviances.sum(axis=0).argmin(axis=0), [0, 1]][:, None]
    frequency, tail = (gaps.mean(axis=0) <= gaps.std(axis=0, ddof=1) / len(folds) ** 0.5).argmax(axis=0)
    return _RIDGES[frequency], _RIDGES[tail]


def _flags(table: pd.DataFrame, rows: pd.DataFrame, covariates: Sequence[str]) -> pd.Series:
    raised = {
        "no_loss_rates": table["years"] == 0,
        "undefined_tail": table["shape"] <= -1,
        "shape_at_limit": table["shape"] == LEAST_SHAPE,
        "infinite_mean": table["shape"] >= 1,
        "beyond_end_point": table["conditional_probability"] == 0,
    }
    for name in covariates:
        raised[f"extrapolated:{name}"] = (table[name] < rows[name].min()) | (table[name] > rows[name].max())
    return pd.DataFrame(raised).apply(lambda row: ";".join(row.index[row]), axis=1)
