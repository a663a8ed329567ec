"""What a catastrophe model's year-loss table says: average, exceedance curves, and where history falls."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

from gistools.perils.flood.inputs import Floats

RETURN_PERIODS = (2, 5, 10, 20, 50, 100, 200, 250, 500, 1000, 10_000)


@dataclass(frozen=True)
class YearLosses:
    totals: Floats  # of each year in order, 0 without an event
    largest: Floats  # each year's most costly event

    @classmethod
    def from_events(cls, year: NDArray[np.int64], loss: Floats, years: int) -> YearLosses:
        """`year` counts from 0."""
        largest = np.zeros(years)
        np.maximum.at(largest, year, loss)
        return cls(np.bincount(year, loss, years).astype(np.float64), largest)

    def sliding_means(self, window: int) -> Floats:
        """The mean yearly loss of every run of `window` years: n - window + 1 of them."""
        return np.lib.stride_tricks.sliding_window_view(self.totals, window).mean(axis=1)


def loss_at(yearly: Floats, return_periods: ArrayLike) -> Floats:
    """The loss reached once in so many years: of n years, the k-th largest has a return period of n / k."""
    ranks = len(yearly) / np.asarray(return_periods, dtype=np.float64)
    return np.interp(ranks, np.arange(1, len(yearly) + 1), np.sort(yearly)[::-1], left=np.nan)
