"""What premiums weigh on incomes, and how pooling between departments shifts that (Kermorvant)."""

from __future__ import annotations

from collections.abc import Sequence
from datetime import date

import numpy as np
import pandas as pd

from gistools.errors import InputError
from gistools.language import tr


def incomes_in(incomes: pd.DataFrame, year: int | None = None, growth: float | None = None) -> pd.Series:
    """Each department's `income` in a year (default: its last), extended at `growth` or its own past rate."""
    rows = incomes.dropna(subset="income")
    if "year" not in rows:
        if year is not None and growth != 0:
            raise InputError(None, tr("incomes have no year to be extended from"), tr("Add a column year."))
        return rows.set_index("department_code")["income"]
    groups = rows.sort_values("year").groupby("department_code")[["year", "income"]]
    first, last = groups.first(), groups.last()
    if year is None:
        return last["income"]
    span = (last["year"] - first["year"]).where(lambda years: years > 0)
    extended = last["income"] * (last["income"] / first["income"]) ** ((year - last["year"]) / span)
    if growth is not None:  # a past year keeps the trend between the known ones
        ahead = last["income"] * (1 + growth) ** (year - last["year"])
        extended = ahead.where(last["year"] <= year, extended)
    given = rows[rows["year"] == year].set_index("department_code")["income"]
    result = given.reindex(extended.index).fillna(extended)
    if result.isna().all():
        raise InputError(
            None,
            tr("one year of incomes cannot be extended to {year}", year=year),
            tr("Give two years or more."),
        )
    return result


def affordability(
    premiums: pd.DataFrame, incomes: pd.DataFrame, year: int | None = None, growth: float | None = None
) -> pd.DataFrame:
    """Add `income`, `income_quartile` (1 is poorest) and `premium_income_pct` to rows of `premium`.

    With a `current_premium`, which is set against the last known income, also add `current_income_pct` and
    `change_bp`, in basis points. Premiums and incomes must be on one price basis.
    """
    table = premiums.copy()
    table["income"] = table["department_code"].map(incomes_in(incomes, year, growth)).astype(float)
    if table["income"].isna().all():
        raise InputError(
            None, tr("no department of the premiums has an income"), tr("Use the same codes in both.")
        )
    limits = table["income"].quantile([0.25, 0.5, 0.75]).to_numpy()
    quartile = pd.Series(np.searchsorted(limits, table["income"]) + 1, index=table.index, dtype="Int64")
    table["income_quartile"] = quartile.where(table["income"].notna())
    table["premium_income_pct"] = 100 * table["premium"] / table["income"]
    if "current_premium" in table:
        past = incomes[incomes["year"] <= date.today().year] if "year" in incomes else incomes
        current_income = table["department_code"].map(incomes_in(past)).astype(float)
        table["current_income_pct"] = 100 * table["current_premium"] / current_income
        table["change_bp"] = 100 * (table["premium_income_pct"] - table["current_income_pct"])
    return table


def risk_against_income(table: pd.DataFrame, limits: Sequence[float]) -> tuple[pd.DataFrame, float]:
    """Departments counted by class of premium and income quartile, and the chi-squared p-value."""
    from scipy.stats import chi2_contingency

    classes = pd.cut(table["premium"], [-np.inf, *sorted(set(limits)), np.inf])
    counts = pd.crosstab(classes, table["income_quartile"])
    return counts, float(chi2_contingency(counts, correction=False).pvalue)


def pooled_premiums(table: pd.DataFrame, alpha: float, beta: float) -> pd.Series:
    """(1 - alpha) national + alpha ((1 - beta) regional + beta own). Raising either one pools less.

    The means are weighted by `contracts`, so the portfolio's total premium does not change.
    """
    own = table["premium"]
    contracts = table["contracts"].where(own.notna())
    regions = table["region_code"]
    regional = (own * contracts).groupby(regions).transform("sum") / contracts.groupby(regions).transform(
        "sum"
    )
    national = (own * contracts).sum() / contracts.sum()
    return (1 - alpha) * national + alpha * ((1 - beta) * regional + beta * own)


def repriced(table: pd.DataFrame, alpha: float, beta: float) -> pd.DataFrame:
    """`table` with pooled premiums, the ratios that follow, and the `transfer` (negative is a saving)."""
    pooled = pooled_premiums(table, alpha, beta)
    result = table.assign(premium=pooled, transfer=pooled - table["premium"])
    if "income" in table:
        result["premium_income_pct"] = 100 * pooled / table["income"]
    if "current_income_pct" in table:
        result["change_bp"] = 100 * (result["premium_income_pct"] - table["current_income_pct"])
    return result


def solidarity_grid(table: pd.DataFrame, alphas: Sequence[float], betas: Sequence[float]) -> pd.DataFrame:
    """One row per (`alpha`, `beta`): the spread of premiums, and who pays for whom by income quartile.

    Departments count equally. Quantiles interpolate linearly; variances are those of the population.
    """
    grid = pd.MultiIndex.from_product([alphas, betas], names=["alpha", "beta"]).to_frame(index=False)
    alpha, beta = grid[["alpha"]].to_numpy(), grid[["beta"]].to_numpy()
    # Every blend lies between the national, the regional and the own premium.
    corners = [repriced(table, *corner) for corner in ((0, 0), (1, 0), (1, 1))]

    def blends(column: str) -> pd.DataFrame:
        national, regional, own = (corner[column].to_numpy() for corner in corners)
        return pd.DataFrame((1 - alpha) * national + alpha * ((1 - beta) * regional + beta * own))

    for name in table.columns.intersection(["premium", "premium_income_pct", "change_bp"]):
        grid[f"{name}_variance"] = blends(name).var(axis=1, ddof=0)
        grid[f"{name}_q95"] = blends(name).quantile(0.95, axis=1)
    if "income_quartile" in table:
        quartiles = table["income_quartile"].reset_index(drop=True)
        for quartile, transfers in blends("transfer").T.groupby(quartiles):
            for kind in ("mean", "min", "max"):
                grid[f"transfer_{kind}_q{quartile}"] = transfers.agg(kind)
    return grid
