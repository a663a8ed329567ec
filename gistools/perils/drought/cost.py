"""The cost of a rule: eligible periods × unit cost × recognitions per eligible period."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

from gistools.errors import InputError
from gistools.language import tr
from gistools.perils.drought.cell_tests import UNKNOWN, YES
from gistools.perils.drought.eligibility import Assessment
from gistools.progress import log


@dataclass(frozen=True)
class Trends:
    """Yearly rates, compounded. By default costs stay in constant euros, for houses as they are."""

    prevention: float = 0.0
    prevention_from: int = 2030
    prevention_until: int | None = None
    inflation: float = 0.0
    base_year: int = 2021

    def factors(self, years: ArrayLike) -> NDArray[np.float64]:
        year = np.asarray(years, dtype=float)
        prevented = np.maximum(np.minimum(year, self.prevention_until or np.inf) - self.prevention_from, 0)
        return (1 - self.prevention) ** prevented * (1 + self.inflation) ** (year - self.base_year)


@dataclass(frozen=True)
class Pricing:
    unit_cost: NDArray[np.float64]  # one a commune
    recognitions_per_period: float
    trends: Trends = Trends()
    quarters_a_year: float = 1.0  # what an eligible year is worth, for a rule without seasons

    def costs(self, assessment: Assessment) -> NDArray[np.float64]:
        """Euros by commune × year; NaN where a period of the year is unknown."""
        scale = (
            self.recognitions_per_period * assessment.rule.cost_factor * self.trends.factors(assessment.years)
        )
        if assessment.rule.period == "year":
            scale *= self.quarters_a_year
        costs = assessment.count(YES) * self.unit_cost[:, None] * scale
        return np.where(assessment.count(UNKNOWN) > 0, np.nan, costs)


def calibrate(baseline: Assessment, unit_cost: NDArray[np.float64], total: float) -> float:
    """The recognitions per eligible period at which the baseline's years cost `total`."""
    costs = Pricing(unit_cost, 1.0).costs(baseline)
    span = f"{baseline.years[0]}-{baseline.years[-1]}"
    if not np.nansum(costs) > 0:
        cure = tr("Calibrate on years with 20 years of series before them, and on a store with clay.")
        raise InputError(None, tr("no commune is known to be eligible in {span}", span=span), cure)
    if unknown := int(np.isnan(costs).sum()):
        log.warning(
            tr(
                "{count:,} of {size:,} commune-years of {span} are unknown: the others bear the total.",
                count=unknown,
                size=costs.size,
                span=span,
            )
        )
    return total / float(np.nansum(costs))


def quarters_a_year(baseline: Assessment, unit_cost: NDArray[np.float64]) -> float:
    """The baseline's eligible quarters in a year that has any, weighted by cost; 1 if it has none.

    Without this, a rule that judges whole years would seem cheap only because it has fewer periods.
    """
    quarters = baseline.count(YES) * (baseline.count(UNKNOWN) == 0)
    years = unit_cost @ (quarters > 0).sum(axis=1)
    return float(unit_cost @ quarters.sum(axis=1) / years) if years else 1.0


def cost_table(assessment: Assessment, pricing: Pricing) -> pd.DataFrame:
    """One row for each commune and year."""
    communes, years = len(assessment.codes), len(assessment.years)
    return pd.DataFrame(
        {
            "commune_code": assessment.codes.repeat(years),
            "year": np.tile(assessment.years, communes),
            "rule": assessment.rule.name,
            "eligible_periods": assessment.count(YES).ravel(),
            "unknown_periods": assessment.count(UNKNOWN).ravel(),
            "cost": pricing.costs(assessment).ravel().round(2),
            "unit_cost": np.repeat(pricing.unit_cost, years).round(2),
        }
    )
