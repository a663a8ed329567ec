"""The distribution of reserves, by simulation."""

from __future__ import annotations

import warnings
from typing import Literal, get_args

import numpy as np
import pandas as pd
from scipy import optimize, stats

from gistools.actuarial.reserves.chain_ladder import (
    ChainLadder,
    LastSigma,
    chain_ladder,
    step_skewness,
    with_total,
)
from gistools.errors import InputError
from gistools.formats.inputs import check_choice
from gistools.language import tr

Simulation = Literal["bootstrap", "odp", "gpd", "gev"]
QUANTILES = {"simulated_q75": 0.75, "simulated_q95": 0.95, "simulated_q995": 0.995}
# With the range of scipy's shape parameter over which the skewness exists and is monotone.
_DISTRIBUTIONS = {"gpd": (stats.genpareto, -20.0, 0.3), "gev": (stats.genextreme, -0.3, 3.0)}


def simulate_reserves(
    triangle: pd.DataFrame,
    method: Simulation = "bootstrap",
    *,
    draws: int = 10_000,
    seed: int = 0,
    correlated: bool = True,
    last_sigma: LastSigma = "mack",
) -> pd.DataFrame:
    """Simulated reserves: one row per draw, one column per origin, then `total`.

    `bootstrap` resamples Mack's residuals and `odp` is chainladder's over-dispersed Poisson bootstrap.
    `gpd` and `gev` draw each step from a distribution with its mean, variance and skewness; without
    `correlated`, they leave out the error that origins share, and so understate the total.
    """
    check_choice("simulate", method, get_args(Simulation))
    fit = chain_ladder(triangle, last_sigma)
    if np.isnan(fit.variances).any():
        raise InputError(None, tr("the triangle is too small to simulate"), tr("Give at least four periods."))
    random = np.random.default_rng(seed)
    if method == "odp":
        reserves = _poisson_bootstrap(fit, draws, seed)
    elif method == "bootstrap":
        reserves = _residual_bootstrap(fit, draws, random) - fit.latest
    else:
        reserves = _skewed_steps(fit, method, draws, random, correlated) - fit.latest
    return pd.DataFrame(with_total(reserves), columns=[*map(str, triangle.index), "total"])


def describe_draws(draws: pd.DataFrame) -> pd.DataFrame:
    """Moments and upper quantiles, in the row order of `reserve`."""
    quantiles = {name: draws.quantile(level) for name, level in QUANTILES.items()}
    table = pd.DataFrame({"simulated_mean": draws.mean(), "simulated_error": draws.std(), **quantiles})
    varies = draws.std() > 1e-9 * draws.mean().abs()
    table["simulated_skewness"] = draws.skew().where(varies)
    table["simulated_kurtosis"] = draws.kurt().where(varies) + 3  # 3 for a normal distribution
    return table.reset_index(drop=True)


def _residual_bootstrap(fit: ChainLadder, draws: int, random: np.random.Generator) -> np.ndarray:
    sigmas, seen = np.sqrt(fit.variances), np.isfinite(fit.deviations)
    usable = seen & (sigmas > 0) & (seen.sum(axis=0) > 1)
    pool = (np.sqrt(fit.observed[:, :-1]) * fit.deviations / np.where(sigmas > 0, sigmas, 1))[usable]
    # Raw residuals have neither mean 0 nor variance 1, which would shift and narrow the reserves.
    pool = (pool - pool.mean()) / pool.std() if pool.size else np.zeros(1)
    amounts = np.tile(fit.latest, (draws, 1))
    for step, sigma in enumerate(sigmas):
        roots = np.sqrt(fit.observed[seen[:, step], step])
        noise = random.choice(pool, (draws, len(roots))) @ roots
        factors = fit.factors[step] + sigma * noise / fit.volumes[step]
        start = amounts[:, fit.future[:, step]]
        shocks = sigma * np.sqrt(start) * random.choice(pool, start.shape)
        amounts[:, fit.future[:, step]] = np.maximum(factors[:, None] * start + shocks, 0)
    return amounts


def _skewed_steps(
    fit: ChainLadder, distribution: str, draws: int, random: np.random.Generator, correlated: bool
) -> np.ndarray:
    amounts = np.tile(fit.latest, (draws, 1))
    for step, third in enumerate(step_skewness(fit)):
        start, volume, sigma2 = amounts[:, fit.future[:, step]], fit.volumes[step], fit.variances[step]
        # A Gaussian copula with one common factor: the error on this step's development factor.
        common = start / (start + volume) * correlated
        normal = np.sqrt(common) * random.standard_normal((draws, 1))
        normal += np.sqrt(1 - common) * random.standard_normal(start.shape)
        shape = with_skewness(distribution, third / sigma2**1.5 if sigma2 > 0 else 0.0)
        shocks = (shape.ppf(stats.norm.cdf(normal)) - shape.mean()) / shape.std()
        spread = np.sqrt(sigma2 * start * (1 + start / volume))
        amounts[:, fit.future[:, step]] = np.maximum(fit.factors[step] * start + spread * shocks, 0)
    return amounts


def with_skewness(distribution: str, skewness: float) -> stats.rv_continuous:
    family, low, high = _DISTRIBUTIONS[distribution]
    target = np.clip(skewness, *sorted(family.stats([low, high], moments="s")))
    return family(optimize.brentq(lambda shape: family.stats(shape, moments="s") - target, low, high))


def _poisson_bootstrap(fit: ChainLadder, draws: int, seed: int) -> np.ndarray:
    try:
        import chainladder
    except ImportError as error:
        raise InputError(
            "--simulate odp",
            tr("needs chainladder, which is in the extra 'methods'"),
            tr("Run: pip install 'catnat-gistools[methods]', or use --simulate bootstrap."),
        ) from error
    origins, periods = np.nonzero(~np.isnan(fit.observed))
    size = len(fit.observed)
    if fit.observed.shape != (size, size) or (np.bincount(origins) != size - np.arange(size)).any():
        raise InputError(
            None,
            tr("--simulate odp needs as many origins as periods, oldest first, ending on one diagonal"),
            tr("Use --simulate bootstrap, which takes any shape."),
        )
    # chainladder wants dates; which ones makes no difference.
    cells = pd.DataFrame(
        {"origin": 1900 + origins, "valued": 1900 + origins + periods, "paid": fit.observed[origins, periods]}
    )
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        triangle = chainladder.Triangle(cells, "origin", "valued", "paid", cumulative=True)  # type: ignore[abstract, unused-ignore]
        samples = chainladder.BootstrapODPSample(n_sims=draws, random_state=seed).fit_transform(triangle)
        return np.nan_to_num(chainladder.Chainladder().fit(samples).ibnr_.values.reshape(draws, size))
