"""Tests of the assumptions behind Mack's standard error (Mack 1994, and Ganon's tests of the residuals)."""

from __future__ import annotations

import numpy as np
import pandas as pd
from scipy import special, stats

from gistools.actuarial.reserves.chain_ladder import ChainLadder
from gistools.language import tr

LEVEL = 0.05
Test = tuple[float, float]  # the statistic and its p-value
_UNTESTED = (np.nan, np.nan)


def residuals(fit: ChainLadder) -> pd.DataFrame:
    """A row per link ratio of the steps that have several. Periods are numbered from 1, oldest first."""
    seen = np.isfinite(fit.deviations)
    # Steps whose ratios are all alike leave only rounding errors.
    rows, steps = np.nonzero(seen & (seen.sum(axis=0) > 1) & (fit.variances > 1e-20 * fit.volumes))
    lengths = (~fit.future).sum(axis=1)
    age = (
        np.argsort(np.argsort(-lengths, kind="stable")) if lengths[0] < lengths[-1] else np.arange(len(seen))
    )
    drops = np.diff(np.unique(lengths))
    start = fit.observed[rows, steps]
    return pd.DataFrame(
        {
            "origin": age[rows] + 1,
            "development": steps + 1,
            "calendar": age[rows] + steps // (drops.min() if len(drops) else 1) + 2,
            "start": start,
            "end": fit.observed[rows, steps + 1],
            "factor": fit.factors[steps],
            "residual": fit.deviations[rows, steps] * np.sqrt(start / fit.variances[steps]),
        }
    )


def check_assumptions(fit: ChainLadder) -> pd.DataFrame:
    """A row per test. `rejected` is empty where the triangle is too small to tell."""
    cells = residuals(fit)
    size = cells.groupby("development")["start"].rank(pct=True)
    tests = {
        (tr("independent origins"), tr("calendar effect")): _calendar_effect(cells),
        (tr("proportional development"), tr("correlation of successive factors")): _factor_correlation(cells),
        (tr("proportional development"), tr("residual against amount")): _trend(size, cells["residual"]),
        (tr("variance proportional to amount"), tr("spread against amount")): _trend(
            size, cells["residual"].abs()
        ),
        **{
            (tr("random residuals"), name): _box_pierce(cells.groupby(by)["residual"].mean())
            for by, name in (
                ("origin", tr("Box-Pierce by origin")),
                ("calendar", tr("Box-Pierce by calendar")),
                ("development", tr("Box-Pierce by development")),
            )
        },
    }
    table = pd.DataFrame(
        [(*names, *test) for names, test in tests.items()],
        columns=["assumption", "test", "statistic", "p_value"],
    )
    return table.assign(rejected=(table["p_value"] < LEVEL).astype("boolean").mask(table["p_value"].isna()))


def _normal(statistic: float, mean: float, variance: float) -> Test:
    return (
        (statistic, 2 * stats.norm.sf(abs(statistic - mean) / variance**0.5)) if variance > 0 else _UNTESTED
    )


def _calendar_effect(cells: pd.DataFrame) -> Test:
    """Whether large or small ratios gather on some diagonals."""
    ratios = cells["end"] / cells["start"]
    side = np.sign(ratios - ratios.groupby(cells["development"]).transform("median"))
    large, small = ((side == sign).groupby(cells["calendar"]).sum().to_numpy() for sign in (1, -1))
    count = (large + small)[large + small > 1]
    if len(count) < 3:
        return _UNTESTED
    middle = special.comb(count - 1, (count - 1) // 2) * count / 2.0**count
    mean = count / 2 - middle
    variance = count * (count - 1) / 4 - middle * (count - 1) + mean - mean**2
    return _normal(float(np.minimum(large, small).sum()), mean.sum(), variance.sum())


def _factor_correlation(cells: pd.DataFrame) -> Test:
    """Spearman's coefficient between each step's ratios and the next's, averaged by inverse variance."""
    ratios = cells.assign(ratio=cells["end"] / cells["start"])
    ratios = ratios.pivot(index="origin", columns="development", values="ratio")
    total = weight = 0.0
    for step in ratios.columns.intersection(ratios.columns - 1):
        pair = ratios[[step, step + 1]].dropna()
        if (pair.nunique() > 1).all():
            total += (len(pair) - 1) * pair.corr("spearman").iat[0, 1]
            weight += len(pair) - 1
    return _normal(total / weight, 0, 1 / weight) if weight >= 4 else _UNTESTED


def _trend(x: pd.Series, y: pd.Series) -> Test:
    if len(x) < 8 or min(x.nunique(), y.nunique()) < 2:
        return _UNTESTED
    found = stats.spearmanr(x, y)
    return found.statistic, found.pvalue


def _box_pierce(means: pd.Series) -> Test:
    """At lag 1."""
    centred = (means - means.mean()).to_numpy()
    if len(centred) < 4 or np.allclose(centred, 0):
        return _UNTESTED
    statistic = len(centred) * (centred[1:] @ centred[:-1] / (centred @ centred)) ** 2
    return statistic, stats.chi2.sf(statistic, 1)
