"""The weather tests of a rule, on each cell and period, in logic that knows "unknown"."""

from __future__ import annotations

from dataclasses import dataclass, fields
from enum import IntEnum

import numpy as np
from numpy.typing import NDArray

from gistools.kernels.ranks import trailing_ranks, trailing_sum
from gistools.perils.drought.rules import Rule

# In this order, "or" is a maximum and "and" is a minimum.
NO, UNKNOWN, YES = np.uint8(0), np.uint8(1), np.uint8(2)
Truth = NDArray[np.uint8]

PERIODS = {"quarter": ("Q1", "Q2", "Q3", "Q4"), "season": ("DJF", "MAM", "JJA", "SON"), "year": ("year",)}
WHOLE_YEAR = 12  # in place of a month, when the indicator is the year's lowest value


class Outcome(IntEnum):
    """What a cell says of a period. Of several months or cells, the highest speaks for all."""

    FAILED = 0
    EARLIER_UNKNOWN = 1
    SHORT_HISTORY = 2
    NO_VALUE = 3
    ACCUMULATION = 4
    SUCCESSION = 5
    ABNORMAL = 6


TRUTH = np.array([NO, UNKNOWN, UNKNOWN, UNKNOWN, YES, YES, YES])


@dataclass
class Findings:
    """Arrays of cell × period, for the month that speaks for the period."""

    outcome: NDArray[np.uint8]
    rank: NDArray[np.uint8]
    depth: NDArray[np.uint8]  # years with a value in the window
    month: NDArray[np.uint8]  # from 0
    dry: Truth  # reaches `neighbour_rank`

    def strength(self) -> NDArray[np.int16]:
        """Orders findings by outcome, then from the driest."""
        return self.outcome.astype(np.int16) * 256 + (255 - self.rank)

    def or_else(self, other: Findings) -> Findings:
        """These findings, and those of another series where it decides what they cannot, or has a value."""
        undecided, decided = TRUTH[self.outcome] == UNKNOWN, TRUTH[other.outcome] != UNKNOWN
        taken = undecided & (decided | (other.outcome < self.outcome))
        names = [field.name for field in fields(self)]
        return Findings(*(np.where(taken, getattr(other, name), getattr(self, name)) for name in names))


def truth(surely: NDArray[np.bool_], surely_not: NDArray[np.bool_]) -> Truth:
    return UNKNOWN + surely.view(np.uint8) - surely_not.view(np.uint8)


def examine(values: NDArray, standardised: NDArray | None, rule: Rule) -> Findings:
    """Apply the weather tests to cell × year × month `values`. Accumulation reads `standardised`."""
    yearly = rule.indicator == "year"
    ranking = _Ranking(values.min(axis=2, keepdims=True) if yearly else values, rule)
    abnormal = ranking.at_most(rule.rank)
    others = {}
    if rule.succession_rank:
        others[Outcome.SUCCESSION] = _succession(ranking.at_most(rule.succession_rank), rule)
    if standardised is not None:
        accumulated = _accumulation(standardised, rule)
        others[Outcome.ACCUMULATION] = accumulated.max(axis=2, keepdims=True) if yearly else accumulated

    cases = [(abnormal == UNKNOWN, Outcome.SHORT_HISTORY), (~ranking.known, Outcome.NO_VALUE)]
    cases += [(abnormal == YES, Outcome.ABNORMAL)]
    for test, result in others.items():
        cases += [(result == UNKNOWN, Outcome.EARLIER_UNKNOWN), (result == YES, test)]
    outcome = np.zeros(abnormal.shape, dtype=np.uint8)
    for where, case in cases:
        np.maximum(outcome, where * np.uint8(case), out=outcome)
    month = np.broadcast_to(np.uint8(WHOLE_YEAR) if yearly else np.arange(12, dtype=np.uint8), outcome.shape)
    dry = ranking.at_most(rule.neighbour_rank) if rule.neighbours == "dry" else np.full_like(outcome, YES)
    return _by_period(Findings(outcome, ranking.rank, ranking.depth, month, dry), rule)


class _Ranking:
    """Each year's rank in its own window."""

    def __init__(self, values: NDArray, rule: Rule) -> None:
        self.rule, self.known = rule, ~np.isnan(values)
        self.rank = trailing_ranks(values, rule.window, larger=rule.ties == "larger")
        self.depth = trailing_sum(self.known, rule.window).astype(np.uint8)
        since_first = np.maximum.accumulate(self.known.any(axis=2, keepdims=True), axis=1).cumsum(axis=1)
        self.spans_window = since_first >= rule.window

    def at_most(self, limit: int) -> Truth:
        rule, gaps = self.rule, self.rule.window - self.depth
        decidable = self.known & self.spans_window
        # A gap in the window decides nothing unless the result holds whatever the missing years were.
        result = truth(decidable & (self.rank + gaps <= limit), decidable & (self.rank > limit))
        if rule.fewest_years:
            # At or under the linear quantile limit / window of the years that there are.
            passes = (self.rank - 1) * np.int32(rule.window) <= (self.depth - np.int32(1)) * limit
            shorter = self.known & (gaps > 0) & (self.depth >= rule.fewest_years)
            result = np.where(shorter, truth(passes, ~passes), result)
        return result


def _at_least(flags: Truth, count: int, span: int) -> Truth:
    """Whether `count` are true among each position of axis 1 and the `span - 1` before it."""
    return truth(trailing_sum(flags == YES, span) >= count, span - trailing_sum(flags == NO, span) < count)


def _succession(dry: Truth, rule: Rule) -> Truth:
    return np.minimum(dry, _at_least(dry, rule.succession_years + 1, rule.succession_span + 1))


def _accumulation(index: NDArray, rule: Rule) -> Truth:
    flat = index.reshape(len(index), -1)
    dry = truth(flat <= rule.accumulation_threshold, flat > rule.accumulation_threshold)
    return _at_least(dry, rule.accumulation_months, rule.accumulation_span).reshape(index.shape)


def _by_period(monthly: Findings, rule: Rule) -> Findings:
    cells, years, _ = monthly.outcome.shape

    def grouped(array: NDArray, before_record: int) -> NDArray:
        flat = array.reshape(cells, -1)
        if rule.period == "season":  # December opens the next year's winter
            flat = np.pad(flat[:, :-1], ((0, 0), (1, 0)), constant_values=before_record)
        return flat.reshape(cells, years * len(PERIODS[rule.period]), -1)

    found = Findings(
        grouped(monthly.outcome, Outcome.NO_VALUE),
        grouped(monthly.rank, 1),
        grouped(monthly.depth, 0),
        grouped(monthly.month, 11),
        grouped(monthly.dry, int(UNKNOWN)),
    )
    best = found.strength().argmax(axis=2)[..., None]
    outcome, rank, depth, month = (
        np.take_along_axis(array, best, 2)[..., 0]
        for array in (found.outcome, found.rank, found.depth, found.month)
    )
    return Findings(outcome, rank, depth, month, found.dry.max(axis=2))
