"""From a scored table and the user's options to the sites that a validation can use."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from gistools import progress
from gistools.errors import InputError
from gistools.formats.inputs import Table
from gistools.language import tr
from gistools.perils.flood.inputs import Floats
from gistools.perils.flood.observations import Observations, flood_variables
from gistools.perils.flood.validation.figures import Evidence

_SEA = "coastal_rate"  # which only the default model gives
_RATES = {
    "fluvial_rate": ["fluvial_rate"],
    "pluvial_rate": ["pluvial_rate"],
    _SEA: [_SEA],
    "flood_score": ["fluvial_rate", "pluvial_rate"],
}
OUR_COLUMNS = ("flood_score", "flood_aal", "fluvial_probability", "fluvial_rate", "pluvial_rate", _SEA)


@dataclass(frozen=True)
class Question:
    """Which score is validated against what."""

    score: str | None = None
    zones: Table | None = None
    zones_where: str | None = None
    exposed: str | None = None
    losses: str | None = None
    expected: str | None = None
    years: float | None = None
    reverse: bool = False
    distinct: bool = False

    @property
    def score_name(self) -> str:
        return self.score or self.expected or "flood_score"


def gather(sites: Observations, question: Question) -> tuple[Evidence, NDArray[np.bool_]]:
    """The evidence, and which rows of the table it is made of."""
    name = str(sites.column(question.score_name, "--score").name)
    sign = -1 if question.reverse else 1
    score = sites.numbers(name, "--score") * sign
    columns: dict[str, Floats | None] = {}
    if question.losses:
        observed = sites.losses(question.losses, "--losses") / (question.years or 1)
        value, expected = sites.sum_insured, _expected(sites, question, name)
        if value is not None and name in ("flood_aal", question.expected):
            score = score / value
        columns = {"loss": observed, "expected": expected, "sum_insured": value}
    else:
        observed = sites.exposure(question.zones, question.zones_where, question.exposed)
        if name == "flood_score" and "fluvial_probability" in sites.table:
            columns["probability"] = sites.numbers("fluvial_probability", "--score")
        elif not ((score < 0) | (score > 1)).any() and name not in _RATES:
            columns["probability"] = score
    present = {key: values for key, values in columns.items() if values is not None}
    used = ~np.isnan(score + observed + sum(present.values()))
    if unknown := (~used).sum():
        flooded = (~used & (observed > 0)).sum()
        progress.log.info(
            tr(
                "Left out for lack of a value: {count:,} sites, {flooded:,} of them flooded.",
                count=unknown,
                flooded=flooded,
            )
        )
    if question.distinct:
        used[used] = ~pd.DataFrame({"x": sites.x, "y": sites.y})[used].duplicated() | np.isnan(sites.x[used])
    variables = sites.variables.loc[used, [name for name in flood_variables() if name in sites.variables]]
    known = {key: values[used] for key, values in present.items()}
    evidence = Evidence(score[used], observed[used] > 0, variables, sign=sign, **known)
    if used.sum() < 2 or not (evidence.has_both_classes or (question.losses and evidence.flooded.any())):
        cause = tr(
            "{count:,} of the {total:,} sites that have a score are flooded",
            count=evidence.flooded.sum(),
            total=used.sum(),
        )
        raise InputError(sites.path, cause, tr("A comparison needs both flooded and dry sites."))
    return evidence, used


def _expected(sites: Observations, question: Question, score: str) -> Floats | None:
    """The yearly loss that goes with the score."""
    if question.expected or score == "flood_aal":
        return sites.numbers(question.expected or score, "--expected")
    if score == "flood_score" and "flood_aal" in sites.table and sites.sum_insured is not None:
        return sites.numbers("flood_aal", "--expected")
    if (
        score in _RATES
        and sites.sum_insured is not None
        and all(rate in sites.table for rate in _RATES[score])
    ):
        rates = [*_RATES[score], *([_SEA] if score == "flood_score" and _SEA in sites.table else [])]
        return sum(sites.numbers(rate, "--score") for rate in rates) * sites.sum_insured
    return None
