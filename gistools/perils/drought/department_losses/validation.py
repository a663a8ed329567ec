"""The model on years and departments that it has not seen."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
import shapely

from gistools import progress
from gistools.language import tr
from gistools.perils.drought.department_losses.model import SWI_MONTHS, LossModel, fit_losses, with_magnitude

if TYPE_CHECKING:
    from geopandas import GeoDataFrame

Fold = tuple[np.ndarray, np.ndarray]  # which rows train, and which test
_FIRST_YEARS = 5
_FEWEST_ROWS = 20
_DRAWS, _BLIND = 10, "error_without_"
_GAP_M = 200  # simplified outlines do not quite touch


def neighbours(areas: GeoDataFrame) -> dict[str, list[str]]:
    """The codes of the areas that each `code` touches, itself included."""
    outlines, codes = shapely.simplify(areas.geometry.to_numpy(), _GAP_M / 4), areas["code"].to_numpy()
    own, other = shapely.STRtree(outlines).query(outlines, "dwithin", _GAP_M)
    return pd.Series(codes[other]).groupby(codes[own]).agg(sorted).to_dict()


def temporal_folds(years: pd.Series) -> list[Fold]:
    """Each year after the first five, predicted from earlier years only."""
    return [
        ((years < year).to_numpy(), (years == year).to_numpy()) for year in np.unique(years)[_FIRST_YEARS:]
    ]


def spatial_folds(codes: pd.Series, touching: Mapping[str, Sequence[str]]) -> list[Fold]:
    """Each department, predicted without itself and without its neighbours, which share its weather."""
    return [
        (~codes.isin([code, *touching[code]]).to_numpy(), (codes == code).to_numpy())
        for code in codes.unique()
        if code in touching
    ]


def cross_predict(table: pd.DataFrame, folds: Sequence[Fold], loss_weight: float = 1.0) -> pd.DataFrame:
    """For each tested row: `fold`, `loss`, `predicted`, a `baseline`, and the `extreme` level of its fold.

    The baseline is the department's mean rate in training, or everyone's if it was left out. The extreme
    level is the 80th percentile of training losses, zeros included. Further columns serve `importance`.
    """
    parts = []
    for number, (train, test) in enumerate(folds):
        past, new = table[train], table[test]
        if len(past) >= _FEWEST_ROWS:
            sums = past.groupby("department_code")[["loss", "exposure"]].sum()
            rate = new["department_code"].map(sums["loss"] / sums["exposure"])
            rate = rate.fillna(sums["loss"].sum() / sums["exposure"].sum())
            model = fit_losses(past, loss_weight)
            predicted, blind = model.predict(new), _errors_without(model, past, new, number)
            extreme = past["loss"].quantile(0.8)
            parts.append(
                new[["loss"]].assign(
                    fold=number,
                    predicted=predicted,
                    baseline=rate * new["exposure"],
                    extreme=extreme,
                    **blind,
                )
            )
        progress.report(tr("Validating"), number + 1, len(folds))
    return (
        pd.concat(parts)
        if parts
        else pd.DataFrame(columns=["loss", "fold", "predicted", "baseline", "extreme"])
    )


def _errors_without(
    model: LossModel, past: pd.DataFrame, new: pd.DataFrame, seed: int
) -> dict[str, np.ndarray]:
    """Each new row's squared error when one feature takes the values of past rows drawn at random."""
    past, new = (
        with_magnitude(rows, model.swi_threshold).drop(columns=SWI_MONTHS, errors="ignore")
        for rows in (past, new)
    )
    copies = new.iloc[np.tile(np.arange(len(new)), _DRAWS)]
    drawn = past.sample(len(copies), replace=True, random_state=seed)
    rows = pd.concat(
        [copies.assign(**{name: drawn[name].to_numpy()}) for name in model.features], ignore_index=True
    )
    errors = ((model.predict(rows) - rows["loss"]) ** 2).to_numpy().reshape(-1, _DRAWS, len(new)).mean(axis=1)
    return {_BLIND + name: error for name, error in zip(model.features, errors, strict=True)}


def importance(tested: pd.DataFrame) -> pd.DataFrame:
    """Permutation importance on the rows left out (Breiman, 2001), the most important feature first.

    `rmse_increase` is in the loss's unit; `importance_pct` shares out the rises in squared error.
    """
    error = (tested["predicted"] - tested["loss"]) ** 2
    blind = tested.filter(like=_BLIND).apply(lambda column: column.fillna(error)).mean()
    rise = (blind - error.mean()).clip(lower=0)
    table = pd.DataFrame(
        {"rmse_increase": np.sqrt(blind) - np.sqrt(error.mean()), "importance_pct": 100 * rise / rise.sum()}
    )
    table.index = table.index.str.removeprefix(_BLIND)
    return table.sort_values("rmse_increase", ascending=False).reset_index(names="feature")


def scores(tested: pd.DataFrame, column: str = "predicted") -> dict[str, float]:
    """Pooled R2, MAE and MAPEX, then their means over the folds that have one, and how many do not."""
    by_fold = pd.DataFrame([_scores(rows, column) for _, rows in tested.groupby("fold")])
    return {
        "rows": len(tested),
        "folds": len(by_fold),
        **_scores(tested, column),
        **by_fold.mean().add_prefix("fold_"),
        "folds_without_r2": int(by_fold["r2"].isna().sum()),
        "folds_without_mapex": int(by_fold["mapex_pct"].isna().sum()),
    }


def _scores(rows: pd.DataFrame, column: str) -> dict[str, float]:
    loss, errors = rows["loss"], (rows[column] - rows["loss"]).abs()
    large = (loss >= rows["extreme"]) & (loss > 0)
    return {
        "r2": 1 - (errors**2).mean() / loss.var(ddof=0) if loss.nunique() > 1 else np.nan,
        "mae": errors.mean(),
        "mapex_pct": 100 * (errors[large] / loss[large]).mean(),
    }
