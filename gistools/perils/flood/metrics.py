"""How well a score or a prediction matches what was observed."""

from __future__ import annotations

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy.stats import rankdata
from sklearn.metrics import average_precision_score, precision_recall_curve, roc_auc_score

from gistools.perils.flood.inputs import Floats


def best_f1_cut(exposed: NDArray[np.bool_], score: Floats) -> float:
    """The score from which calling sites exposed gives the highest F1."""
    precision, recall, cuts = precision_recall_curve(exposed, score)
    f1 = 2 * precision * recall / np.maximum(precision + recall, 1e-300)
    return float(cuts[f1[:-1].argmax()])


def classification(exposed: NDArray[np.bool_], score: Floats, cut: float | None = None) -> dict[str, float]:
    """Ranking measures, then those of the rule `score >= cut`, by default at the best cut."""
    cut = best_f1_cut(exposed, score) if cut is None else cut
    called = score >= cut
    hits = (called & exposed).sum()
    return {
        "auc": float(roc_auc_score(exposed, score)),
        "average_precision": float(average_precision_score(exposed, score)),
        "cut": cut,
        "precision": float(hits / called.sum()) if called.any() else np.nan,
        "recall": float(hits / exposed.sum()),
        "f1": float(2 * hits / (called.sum() + exposed.sum())),
    }


def spearman(first: Floats, second: Floats) -> float:
    """NaN when either is constant."""
    if np.ptp(first) == 0 or np.ptp(second) == 0:
        return np.nan
    return float(np.corrcoef(rankdata(first), rankdata(second))[0, 1])


def rmse(observed: Floats, predicted: Floats) -> float:
    return float(np.sqrt(np.mean((observed - predicted) ** 2)))


def total_error_pct(observed: Floats, predicted: Floats, weight: Floats | float = 1) -> float:
    """By how much the predicted total is too high, as a percentage of the observed one."""
    total = np.sum(observed * weight)
    return float(100 * (np.sum(predicted * weight) / total - 1)) if total else np.nan


def calibration(observed: Floats, predicted: Floats) -> pd.DataFrame:
    """Mean prediction and observation by decile of predictions; the top one is split, as floods are rare."""
    limits = np.unique(np.quantile(predicted, [*np.arange(1, 10) / 10, 0.95, 0.98, 0.99], method="lower"))
    bands = pd.DataFrame({"predicted": predicted, "observed": observed}).groupby(
        np.searchsorted(limits, predicted)
    )
    return bands.mean().assign(sites=bands.size()).reset_index(drop=True)
