"""A score validated against observed flood zones or losses."""

from __future__ import annotations

import json
import math
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy.stats import rankdata
from sklearn.metrics import roc_auc_score

from gistools.formats.atomic import replacing
from gistools.formats.tables import write_table
from gistools.perils.flood import metrics
from gistools.perils.flood.inputs import Floats

OUTCOMES = ("true negative", "false positive", "true positive", "false negative")
_IMPORTANCE_ROWS = 20_000


@dataclass
class Evidence:
    """The sites that have both a score and an observation. A higher score is worse."""

    score: Floats
    flooded: NDArray[np.bool_]  # in a zone, or with a loss
    variables: pd.DataFrame
    probability: Floats | None = None
    loss: Floats | None = None  # a year
    expected: Floats | None = None  # the loss that the model expects a year
    sum_insured: Floats | None = None
    sign: int = 1  # -1 when `score` is the opposite of the user's column, in which cuts are given

    @property
    def has_both_classes(self) -> bool:
        return bool(self.flooded.any() and not self.flooded.all())

    @property
    def loss_rate(self) -> Floats | None:
        return self.loss if self.loss is None or self.sum_insured is None else self.loss / self.sum_insured


@dataclass
class Validation:
    figures: dict[str, float]
    calibration: pd.DataFrame = field(default_factory=pd.DataFrame)  # empty for a year-loss table
    importance: dict[str, float] = field(default_factory=dict)

    def table(self) -> pd.DataFrame:
        rows = self.figures | {f"importance:{name}": fall for name, fall in self.importance.items()}
        for number, band in enumerate(self.calibration.to_dict("records"), 1):
            rows |= {f"calibration:{number}:{name}": value for name, value in band.items()}
        return pd.DataFrame({"measure": list(rows), "value": list(rows.values())})

    def write(self, path: Path) -> None:
        if path.suffix.lower() != ".json":
            write_table(self.table(), path)
            return
        content: dict[str, object] = {
            name: value if math.isfinite(value) else None for name, value in self.figures.items()
        }
        if not self.calibration.empty:
            content |= {"importance": self.importance, "calibration": self.calibration.to_dict("records")}
        with replacing(path) as scratch:
            scratch.write_text(json.dumps(content, indent=1) + "\n", encoding="utf-8")


def measure(evidence: Evidence, cut: float | None = None) -> Validation:
    figures: dict[str, float] = {"sites": len(evidence.score), "flooded_sites": int(evidence.flooded.sum())}
    if evidence.has_both_classes:
        figures |= metrics.classification(evidence.flooded, evidence.score, cut and cut * evidence.sign)
        figures["cut"] *= evidence.sign
        counts = outcomes(evidence, figures["cut"]).value_counts()
        figures |= {name.replace(" ", "_") + "s": int(counts[name]) for name in OUTCOMES}
    observed, predicted = evidence.flooded.astype(float), evidence.score
    if (rate := evidence.loss_rate) is not None:
        assert evidence.loss is not None
        figures["spearman"] = metrics.spearman(evidence.score, rate)
        figures["observed_aal"] = float(evidence.loss.sum())
        observed = rate
        if evidence.expected is not None:
            predicted = evidence.expected / (1 if evidence.sum_insured is None else evidence.sum_insured)
            figures["expected_aal"] = float(evidence.expected.sum())
            figures["total_aal_error_pct"] = metrics.total_error_pct(evidence.loss, evidence.expected)
            figures["rmse"] = metrics.rmse(rate, predicted)
    elif evidence.probability is not None:
        predicted = evidence.probability
        figures["brier"] = metrics.rmse(observed, predicted) ** 2
        figures["mean_probability"] = float(predicted.mean())
        figures["flooded_share"] = float(observed.mean())
    importance, fidelity = _importance(evidence)
    if importance:
        figures["importance_fidelity"] = fidelity
    bands = metrics.calibration(observed, predicted * (evidence.sign if predicted is evidence.score else 1))
    return Validation(figures, bands, importance)


def outcomes(evidence: Evidence, cut: float) -> pd.Categorical:
    called = evidence.score >= cut * evidence.sign
    return pd.Categorical.from_codes(np.where(evidence.flooded, 3 - called, called), OUTCOMES)


def _importance(evidence: Evidence) -> tuple[dict[str, float], float]:
    """How far the AUC (for losses, Spearman) falls when a variable is shuffled.

    The score may come from anywhere, so a boosted copy of it is what gets the shuffled variables.
    The second result is the copy's rank correlation with the score, on sites that it did not learn from.
    """
    from sklearn.ensemble import HistGradientBoostingRegressor

    generator = np.random.default_rng(0)
    learning, testing = np.array_split(generator.permutation(len(evidence.score))[: 2 * _IMPORTANCE_ROWS], 2)
    variables = evidence.variables.loc[:, evidence.variables.iloc[learning].nunique() > 1]
    rate = evidence.loss_rate
    observed = (evidence.flooded.astype(float) if rate is None else rate)[testing]
    if variables.empty or len(testing) < 100 or np.ptp(observed) == 0:
        return {}, np.nan
    values = variables.to_numpy(dtype=np.float64)
    copy = HistGradientBoostingRegressor(max_iter=40, learning_rate=0.2, early_stopping=False, random_state=0)
    copy.fit(values[learning], rankdata(evidence.score[learning]))
    skill = roc_auc_score if rate is None else metrics.spearman
    tested = values[testing]
    imitation = copy.predict(tested)
    if np.ptp(imitation) == 0:
        return {}, np.nan
    base, falls = skill(observed, imitation), {}
    for column, name in enumerate(variables):
        shuffled = tested.copy()
        shuffled[:, column] = generator.permutation(shuffled[:, column])
        falls[name] = float(base - skill(observed, copy.predict(shuffled)))
    ranked = dict(sorted(falls.items(), key=lambda item: -item[1]))
    return ranked, metrics.spearman(imitation, evidence.score[testing])
