"""Method C: a cost for each early claim, learnt from the settled claims of earlier events."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
import pandas as pd
from scipy import stats

MIN_SETTLED = 100
MAX_FEATURES = 15


def censoring_weights(durations: np.ndarray, closed: np.ndarray) -> np.ndarray:
    """Kaplan-Meier weights, by which claims that were slow to close represent those still open."""
    still_watched = stats.ecdf(stats.CensoredData.right_censored(durations, closed)).sf
    survival = still_watched.evaluate(np.nextafter(durations.astype(float), -np.inf))
    return closed / (len(durations) * survival)


def restatement(index: pd.Series, year: int, *, floor: bool = False, loading: float = 1.0) -> pd.Series:
    """Factors that bring each year's costs to `year`'s money. With `floor`, none is below 1."""
    factors = (loading * index[year] / index).where(index.index != year, 1.0)
    return factors.clip(lower=1) if floor else factors


def predict_costs(
    past: pd.DataFrame, new: pd.DataFrame, features: Sequence[str], factors: pd.Series, today: pd.Timestamp
) -> pd.Series:
    """The cost of each `new` claim if it is paid; NaN when too few `past` claims are settled.

    Both are states of a ledger. `factors`, by year of loss, restates past costs and opening reserves.
    """
    from sklearn.ensemble import HistGradientBoostingRegressor

    closed = past["closed_date"].notna()
    if (closed & ~past["nil"]).sum() < MIN_SETTLED or new.empty:
        return pd.Series(np.nan, index=new.index)
    durations = (past["closed_date"].fillna(today) - past["report_date"]).dt.days
    weights = censoring_weights(durations.to_numpy(), closed.to_numpy())
    paid = (closed & ~past["nil"]).to_numpy()  # nil claims are deducted later, and only once
    past, weights = past[paid], weights[paid] / weights[paid].mean()
    money = past["loss_date"].dt.year.map(factors).fillna(1.0)
    costs = (past["cost"] * money).to_numpy()
    if "opening_reserve" in past:
        past = past.assign(opening_reserve=past["opening_reserve"] * money)
    known, wanted = _encoded(past, new, features)
    if known.columns.empty:
        return pd.Series(np.average(costs, weights=weights), index=new.index)
    chosen = _most_useful(known, costs, weights)
    known, wanted = known[chosen], wanted[chosen]

    # The Poisson loss keeps costs positive and their mean right. The number of trees is set on events that
    # the trees have not seen, since claims of one event resemble each other.
    model = HistGradientBoostingRegressor(
        loss="poisson", max_iter=150, max_depth=6, early_stopping=False, random_state=0
    )
    held = pd.factorize(past["event"])[0] % 4 == 1
    if held.any() and (~held).sum() >= MIN_SETTLED:
        model.fit(known[~held], costs[~held], sample_weight=weights[~held])
        errors = [weights[held] @ (stage - costs[held]) ** 2 for stage in model.staged_predict(known[held])]
        model.set_params(max_iter=int(np.argmin(errors)) + 1)
    return pd.Series(model.fit(known, costs, sample_weight=weights).predict(wanted), index=new.index)


def _encoded(
    past: pd.DataFrame, new: pd.DataFrame, features: Sequence[str]
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Numbers as they are and text as its 250 commonest categories. The trees handle gaps themselves."""
    names = [name for name in features if past[name].nunique() > 1]
    known, wanted = past[names].copy(), new[names].copy()
    for name in known.select_dtypes(exclude="number"):
        common = known[name].value_counts().index[:250]
        for table in (known, wanted):
            table[name] = pd.Categorical(table[name].where(table[name].isin(common)), common)
    return known, wanted


def _most_useful(known: pd.DataFrame, costs: np.ndarray, weights: np.ndarray) -> pd.Index:
    if known.shape[1] <= MAX_FEATURES:
        return known.columns
    from sklearn.ensemble import RandomForestRegressor

    numbers = known.apply(lambda column: column.cat.codes if column.dtype == "category" else column)
    forest = RandomForestRegressor(40, max_depth=8, max_samples=min(len(known), 10_000), random_state=0)
    importance = forest.fit(numbers, costs, sample_weight=weights).feature_importances_
    return known.columns[np.argsort(-importance)[:MAX_FEATURES]]
