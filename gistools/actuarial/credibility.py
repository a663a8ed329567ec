"""Jewell's hierarchical credibility: departments within regions."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import pandas as pd

from gistools.errors import InputError
from gistools.language import tr


@dataclass(frozen=True)
class Credibility:
    table: pd.DataFrame  # one row per department
    collective: float
    within: float  # variance from year to year, for a unit of weight
    between_departments: float
    between_regions: float


def credibility(history: pd.DataFrame) -> Credibility:
    """Credibility rates from rows of `department_code`, `region_code`, `ratio` and `weight`.

    The variances are the iterative pseudo-estimators. Rows without a ratio or a weight are left out.
    """
    rows = history[history["ratio"].notna() & (history["weight"] > 0)]
    keys = [rows["department_code"], rows["region_code"]]
    weights = rows["weight"].groupby(keys).sum()
    if weights.index.get_level_values(0).has_duplicates:
        raise InputError(None, tr("a department is in two regions"), tr("Give each department one region."))
    if len(rows) == len(weights):
        raise InputError(
            None, tr("no department has two years of history"), tr("Give one row per department and year.")
        )
    weighted = (rows["ratio"] * rows["weight"]).groupby(keys)
    own_mean = weighted.transform("sum") / rows["weight"].groupby(keys).transform("sum")
    within = float((rows["weight"] * (rows["ratio"] - own_mean) ** 2).sum() / (len(rows) - len(weights)))
    table = pd.DataFrame({"weight": weights, "observed_rate": weighted.sum() / weights}).reset_index()

    region = pd.factorize(table["region_code"])[0]
    weight, mean = table["weight"].to_numpy(), table["observed_rate"].to_numpy()
    regions, scale = region.max() + 1, float(mean.var()) or 1.0
    a = b = scale
    for _ in range(20_000):
        # Precisions (credibility over variance) stay finite when a or b tends to zero.
        precision = 1 / np.maximum(a + within / weight, 1e-15 * scale)
        region_weight = np.bincount(region, precision)
        region_mean = np.bincount(region, precision * mean) / region_weight
        region_precision = 1 / (b + 1 / region_weight)
        collective = float(np.average(region_mean, weights=region_precision))
        z, region_z = a * precision, b * region_precision
        new_a = float(z @ (mean - region_mean[region]) ** 2) / max(len(mean) - regions, 1)
        new_b = float(region_z @ (region_mean - collective) ** 2) / max(regions - 1, 1)
        if max(abs(new_a - a), abs(new_b - b)) < 1e-13 * scale:
            break
        a, b = new_a, new_b
    region_rate = (region_z * region_mean + (1 - region_z) * collective)[region]
    table["region_credibility"], table["region_rate"] = region_z[region], region_rate
    table["credibility"], table["rate"] = z, z * mean + (1 - z) * region_rate
    return Credibility(table, collective, within, a, b)


def premiums(rates: pd.DataFrame, history: pd.DataFrame, loss_ratio: float = 1.0) -> pd.DataFrame:
    """Add `contracts` and the `premium` per contract, on each department's last year of `history`.

    `history` has `year`, `weight` (insured value), `contracts` and, if any, `other_cost` per contract.
    """
    rows = history[(history["contracts"] > 0) & (history["weight"] > 0)].sort_values("year", kind="stable")
    last = rows.groupby("department_code").last().reindex(rates["department_code"]).set_axis(rates.index)
    cost = rates["rate"] * last["weight"] / last["contracts"] + last.get("other_cost", 0.0)
    return rates.assign(contracts=last["contracts"], premium=cost / loss_ratio)
