"""A rule against the decisions that were really taken."""

from __future__ import annotations

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from gistools.language import noted
from gistools.perils.drought.cell_tests import NO, UNKNOWN, Truth
from gistools.perils.drought.eligibility import Assessment
from gistools.perils.drought.reasons import boolean


def backtest(assessment: Assessment, decisions: pd.DataFrame) -> pd.DataFrame:
    """Each decision whose event began in an assessed year, with the rule's verdict on its periods.

    `decisions` has `commune_code`, `start`, `end` and `recognised`. One eligible period is enough. A refusal
    does not count for periods that another decision recognised; if it has no others, it is `overturned`.
    """
    decisions = decisions[
        decisions["start"].dt.year.isin(assessment.years) & decisions["commune_code"].isin(assessment.codes)
    ].sort_values(["commune_code", "start"], ignore_index=True)
    first, last = (_period(decisions[name], assessment) for name in ("start", "end"))
    length = np.maximum(last - first, 0) + 1
    decision = np.repeat(np.arange(len(decisions)), length)
    period = first[decision] + np.arange(len(decision)) - np.repeat(length.cumsum() - length, length)
    commune = assessment.codes.get_indexer(decisions["commune_code"])[decision]
    recognised = decisions["recognised"].to_numpy(bool)

    pair = period * len(assessment.codes) + commune
    counted = recognised[decision] | ~np.isin(pair, pair[recognised[decision]])
    year, within = np.divmod(period, len(assessment.periods))
    position = pd.Index(assessment.years).get_indexer(year)
    column = position * len(assessment.periods) + within

    def any_period(verdicts: Truth) -> Truth:
        found = np.where(position >= 0, verdicts[commune, column], UNKNOWN)
        result = np.full(len(decisions), NO)
        np.maximum.at(result, decision[counted], found[counted])
        return result

    overturned = np.bincount(decision[counted], minlength=len(decisions)) == 0
    table = decisions.drop(columns="recognised").assign(
        decision=np.select([recognised, overturned], ["recognised", "overturned"], "refused"),
        eligible=boolean(np.where(overturned, UNKNOWN, any_period(assessment.eligible))),
        weather_met=boolean(np.where(overturned, UNKNOWN, any_period(assessment.weather))),
    )
    return table.assign(agrees=table["eligible"] == recognised)


def confusion(table: pd.DataFrame, column: str) -> pd.DataFrame:
    """Recognitions and refusals, counted by the verdict in `column`."""
    rows = {name: table.loc[table["decision"] == name, column] for name in ("recognised", "refused")}
    counts = {name: [met.sum(), (~met).sum(), met.isna().sum()] for name, met in rows.items()}
    return pd.DataFrame(counts, index=[noted("met"), noted("not met"), noted("unknown")]).T


def _period(dates: pd.Series, assessment: Assessment) -> NDArray[np.int64]:
    month = 12 * dates.dt.year.to_numpy(np.int64) + dates.dt.month.to_numpy(np.int64) - 1
    return (month + (assessment.rule.period == "season")) // (12 // len(assessment.periods))
