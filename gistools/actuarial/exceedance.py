"""What a record of yearly losses says of bad years, with no distribution fitted and nothing extrapolated."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
import pandas as pd
from scipy.special import bdtr, betaincinv

from gistools.formats.geometry import Floats


def exceedance_curve(losses: pd.Series, confidence: float) -> pd.DataFrame:
    """The years from the worst, each with how often a loss as large comes, and the mean of such years.

    The chance of exceeding the k-th largest of n independent years follows Beta(k, n + 1 - k), whatever
    their distribution. A bound on a return period that is longer than the record is left empty.
    """
    ranked, years = losses.sort_values(ascending=False, kind="stable"), len(losses)
    rank = ranked.rank(ascending=False, method="max").to_numpy(int)
    low, high = (betaincinv(rank, years + 1 - rank, (1 + side * confidence) / 2) for side in (-1, 1))
    return pd.DataFrame(
        {
            "year": ranked.index,
            "loss": ranked.to_numpy(),
            "probability": rank / years,
            "probability_low": low,
            "probability_high": high,
            "return_period": years / rank,
            "return_period_low": 1 / high,
            "return_period_high": np.where(1 / low <= years, 1 / low, np.nan),
            "tvar": ranked.cumsum().to_numpy()[rank - 1] / rank,
        }
    )


def at_return_periods(losses: Floats, periods: Sequence[int], confidence: float) -> pd.DataFrame:
    """The loss and TVaR at each period that the record covers, with bounds from its order statistics.

    A bound that lies beyond the best or the worst year is left empty.
    """
    ranked, years = np.sort(losses)[::-1], len(losses)
    bounds, tail, rows = np.concatenate([[np.nan], ranked, [np.nan]]), (1 - confidence) / 2, []
    for period in (period for period in periods if period <= years):
        count = years / period
        at_most = bdtr(np.arange(years + 1), years, 1 / period)  # years above the true quantile
        rows.append(
            {
                "return_period": period,
                "loss": np.interp(count, np.arange(1, years + 1), ranked),
                "loss_low": bounds[np.searchsorted(at_most, 1 - tail) + 1],
                "loss_high": bounds[np.searchsorted(at_most, tail, side="right")],
                "tvar": np.clip(count - np.arange(years), 0, 1) @ ranked / count,
            }
        )
    return pd.DataFrame(rows, columns=["return_period", "loss", "loss_low", "loss_high", "tvar"])
