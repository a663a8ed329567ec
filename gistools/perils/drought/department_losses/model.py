"""Monotone boosting of the loss per unit of exposure."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
from scipy.stats import kendalltau

from gistools.errors import InputError
from gistools.language import tr
from gistools.perils.drought.magnitude import THRESHOLD, magnitude

if TYPE_CHECKING:
    from sklearn.ensemble import HistGradientBoostingRegressor

SEASONS = {"spei_winter": 2, "spei_spring": 5, "spei_summer": 8, "spei_autumn": 11}  # with their last months
CLAY = ["clay_share", "clay_high_share", "clay_dwelling_share"]
SWI_MONTHS = [f"swi_{month:02}" for month in range(1, 13)]
# The only way that each feature may move a loss.
DIRECTIONS = {**dict.fromkeys(SEASONS, -1), "swi_magnitude": 1, **dict.fromkeys([*CLAY, "house_share"], 1)}
_SWI_THRESHOLDS = (THRESHOLD, 0.1, 0.15, 0.25, 0.3, 0.4, 0.5)


@dataclass(frozen=True)
class LossModel:
    trees: HistGradientBoostingRegressor
    features: list[str]
    swi_threshold: float
    calibration: float

    def predict(self, table: pd.DataFrame) -> pd.Series:
        """Losses for the rows' `exposure`; NaN where one of the model's climate features is missing."""
        features = with_magnitude(table, self.swi_threshold).reindex(columns=self.features)
        rates = self.calibration * np.maximum(self.trees.predict(features), 0)
        climate = features[[name for name in features if name in SEASONS or name == "swi_magnitude"]]
        return (rates * table["exposure"]).where(climate.notna().all(axis=1))


def restate(history: pd.DataFrame) -> pd.DataFrame:
    """Bring `loss` and `exposure` to the last year with a loss; the loss as given becomes `recorded_loss`.

    Exposure is the insured value of the day, so its growth holds both inflation and new contracts:
    multiplying by a price index as well would count inflation twice.
    """
    table = history.sort_values(["department_code", "year"], ignore_index=True)
    exposure = table["exposure"].where(table["exposure"] > 0)
    latest = exposure.where(table["loss"].notna()).groupby(table["department_code"]).transform("last")
    return table.assign(recorded_loss=table["loss"], loss=table["loss"] * latest / exposure, exposure=latest)


def with_magnitude(table: pd.DataFrame, threshold: float) -> pd.DataFrame:
    if SWI_MONTHS[0] not in table:
        return table
    return table.assign(swi_magnitude=magnitude(table[SWI_MONTHS].to_numpy(), threshold))


def usable(table: pd.DataFrame) -> pd.DataFrame:
    """The rows that can train a model: a loss, an exposure, and every climate feature of the table."""
    climate = [name for name in [*SEASONS, "swi_magnitude", *SWI_MONTHS] if name in table]
    if not climate:
        cure = tr("Give --weather or --swi, or the columns spei_summer, swi_magnitude and so on.")
        raise InputError(None, tr("there is no climate to explain the losses"), cure)
    rows = table.dropna(subset=["loss", "exposure", *climate])
    if len(rows) < 30 or not rows["loss"].any():
        cause = tr(
            "{count} department-years have a loss and a climate, {total} above zero",
            count=len(rows),
            total=(rows["loss"] > 0).sum(),
        )
        raise InputError(None, cause, tr("The model needs 30: check that years and departments match."))
    return rows


def fit_losses(table: pd.DataFrame, loss_weight: float = 1.0) -> LossModel:
    """Fit rows of `loss`, `exposure` and any of the features in DIRECTIONS.

    Twelve three-month means `swi_01` ... `swi_12` may replace `swi_magnitude`; its threshold is then
    tuned here, on these rows alone. Years with a loss weigh `loss_weight`, and predictions are scaled back
    so that they add up to the losses.
    """
    from sklearn.ensemble import HistGradientBoostingRegressor

    threshold = _best_threshold(table)
    known = with_magnitude(table, threshold)
    features = [name for name in DIRECTIONS if name in known and known[name].notna().any()]
    rates = table["loss"] / table["exposure"]
    unit = rates.mean() or 1.0  # rates of 1e-5 would drown in the trees' tolerances
    weights = np.where(rates > 0, loss_weight, 1) * table["exposure"] / table["exposure"].mean()
    trees = HistGradientBoostingRegressor(
        learning_rate=0.1,
        max_iter=60,
        max_depth=4,
        max_bins=64,
        min_samples_leaf=8,
        l2_regularization=1.0,
        monotonic_cst=[DIRECTIONS[name] for name in features],
        early_stopping=False,
        random_state=0,
    ).fit(known[features], rates / unit, sample_weight=weights)
    total = np.maximum(trees.predict(known[features]), 0) @ table["exposure"]
    return LossModel(trees, features, threshold, table["loss"].sum() / total if total else 0.0)


def _best_threshold(table: pd.DataFrame) -> float:
    if SWI_MONTHS[0] not in table:
        return THRESHOLD
    months, rates = table[SWI_MONTHS].to_numpy(), table["loss"] / table["exposure"]
    # Kendall's tau-b, since most years tie at no loss.
    taus = [kendalltau(magnitude(months, threshold), rates).statistic for threshold in _SWI_THRESHOLDS]
    return _SWI_THRESHOLDS[int(np.nan_to_num(taus, nan=-1).argmax())]
