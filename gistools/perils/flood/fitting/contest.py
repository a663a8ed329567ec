"""Fit every candidate to each target, compare them on areas left out, and keep the best."""

from __future__ import annotations

from collections.abc import Collection
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from gistools import progress
from gistools.errors import InputError
from gistools.language import tr
from gistools.perils.flood import metrics
from gistools.perils.flood.fitting.candidates import Folds, held_out, importance, tune
from gistools.perils.flood.fitting.selection import select_variables
from gistools.perils.flood.inputs import Floats
from gistools.perils.flood.model import FloodModel, Part

FAMILIES = ("glm", "beta", "forest", "boosting")
TUNING_ROWS = 30_000
FEWEST_ROWS = 20
COMPARISON = [
    *("part", "candidate", "chosen", "rows", "rmse", "spearman", "total_error_pct"),
    *("auc", "average_precision", "cut", "precision", "recall", "f1", "variables", "settings"),
]


@dataclass
class Training:
    """One row per site. A target is NaN where it is not known."""

    inputs: pd.DataFrame
    folds: Folds
    sum_insured: Floats
    pluvial_rate: Floats | None = None
    exposed: Floats | None = None
    fluvial_rate: Floats | None = None
    categories: dict[str, list[str]] = field(default_factory=dict)
    label: str = ""


@dataclass
class Fitted:
    model: FloodModel
    comparison: pd.DataFrame
    importance: dict[str, dict[str, float]]


@dataclass
class _Result:
    part: Part
    inputs: pd.DataFrame  # the rows that it learnt from
    lines: list[dict[str, Any]]
    best: dict[str, Any]
    predictions: dict[str, Floats]  # held out, by candidate, for all rows


def fit_flood_model(
    training: Training,
    families: Collection[str] = FAMILIES,
    *,
    max_correlation: float = 0.3,
    use_cut: bool = False,
) -> Fitted:
    """Each part's winner has the lowest held-out RMSE: for a probability, the root of the Brier score."""
    targets = {"pluvial_rate": training.pluvial_rate, "fluvial_probability": training.exposed}
    if training.fluvial_rate is not None:
        targets["rate_if_exposed"] = np.where(training.fluvial_rate > 0, training.fluvial_rate, np.nan)
    results = {
        part: _contest(part, target, training, families, max_correlation)
        for part, target in targets.items()
        if target is not None
    }
    lines = [line for result in results.values() for line in result.lines]
    if "rate_if_exposed" in results:
        lines += _two_stages(training, results["fluvial_probability"], results["rate_if_exposed"], use_cut)
    typical, ranges = {}, {}
    observed = np.logical_or.reduce([~np.isnan(target) for target in targets.values() if target is not None])
    for name in dict.fromkeys(name for result in results.values() for name in result.part.variables):
        seen = training.inputs.loc[observed, name]
        typical[name], ranges[name] = float(seen.median()), (float(seen.min()), float(seen.max()))
    used = {name.partition("=")[0] for name in typical}
    model = FloodModel(
        {part: result.part for part, result in results.items()},
        typical,
        ranges,
        results["fluvial_probability"].best["cut"] if use_cut else None,
        {column: values for column, values in training.categories.items() if column in used},
    )
    shares = {
        part: importance(result.part, result.inputs.iloc[_sample(len(result.inputs))]).round(4).to_dict()
        for part, result in results.items()
    }
    return Fitted(model, pd.DataFrame(lines, columns=COMPARISON), shares)


def _sample(count: int) -> NDArray[np.int64]:
    return np.sort(np.random.default_rng(0).permutation(count)[:TUNING_ROWS])


def _candidate_names(part: str, target: Floats, families: Collection[str]) -> list[str]:
    names = [family for family in FAMILIES if family in families]
    if part == "fluvial_probability":
        return list(dict.fromkeys("logit" if name in ("glm", "beta") else name for name in names))
    if "beta" in names and not 0 < target.min() <= target.max() < 1:
        cause = tr("a beta regression cannot fit the {part}, which is 0 or 1 at some sites", part=part)
        if len(names) == 1:
            raise InputError("--candidates", cause, tr("Choose glm, forest or boosting."))
        progress.log.info(tr("Left out: {cause}.", cause=cause))
        names.remove("beta")
    return ["gamma" if name == "glm" else name for name in names]


def _contest(
    part: str, target: Floats, training: Training, families: Collection[str], max_correlation: float
) -> _Result:
    known = np.flatnonzero(~np.isnan(target))
    sample = known[_sample(len(known))]
    selected = select_variables(training.inputs.iloc[sample], target[sample], max_correlation)
    complete = training.inputs[selected].notna().all(axis=1).to_numpy()
    if gaps := (~complete[known]).sum():
        progress.log.info(
            tr(
                "{part}: {count:,} sites are left out, for lack of a selected variable.",
                part=part,
                count=gaps,
            )
        )
    inputs, folds, target = (
        training.inputs.loc[complete, selected],
        training.folds[complete],
        target[complete],
    )
    labelled = ~np.isnan(target)
    seen, observed = inputs[labelled], target[labelled]
    sample = _sample(len(observed))
    _require_enough(part, observed[sample], folds[labelled][sample], selected, training.label)

    names, task = _candidate_names(part, observed, families), tr("Fitting {part}", part=part)
    candidates, lines, predictions = [], [], {}
    for done, name in enumerate(names):
        progress.report(task, done, len(names))
        candidate = tune(name, seen.iloc[sample], observed[sample], folds[labelled][sample])
        predicted = held_out(candidate.learn, inputs, target, folds, labelled)
        predictions[name] = np.full(len(complete), np.nan)
        predictions[name][complete] = predicted
        line = _line(part, name, observed, predicted[labelled], training.sum_insured[complete][labelled])
        if part == "fluvial_probability":
            line |= metrics.classification(observed > 0, predicted[labelled])
        settings = ";".join(f"{key}={value}" for key, value in candidate.settings.items())
        lines.append(line | {"variables": ";".join(candidate.variables), "settings": settings})
        candidates.append(candidate)
    best = int(np.nanargmin([line["rmse"] for line in lines]))
    lines[best]["chosen"] = True
    fitted = candidates[best].learn(seen, observed)
    progress.report(task, len(names), len(names))
    return _Result(fitted, seen, lines, lines[best], predictions)


def _require_enough(part: str, observed: Floats, folds: Folds, selected: list[str], label: str) -> None:
    kinds = {tr("with a loss"): observed > 0}
    if part == "fluvial_probability":
        kinds = {tr("exposed"): observed > 0, tr("not exposed"): observed == 0}
    for kind, rows in kinds.items():
        areas = len(np.unique(folds[rows]))
        if rows.sum() < FEWEST_ROWS or areas < 2:
            cause = tr(
                "{part} cannot be learnt from {count:,} usable sites {kind}, in {areas} of the folds",
                part=part,
                count=rows.sum(),
                kind=kind,
                areas=areas,
            )
            cure = tr(
                "It takes {fewest_rows}, in two folds: give more sites, or smaller areas with --group.",
                fewest_rows=FEWEST_ROWS,
            )
            raise InputError(label, cause, cure)
    if not selected or np.ptp(observed) == 0:
        raise InputError(
            label,
            tr("{part}: the target or every variable is constant", part=part),
            tr("Give more varied sites."),
        )


def _line(
    part: str, candidate: str, observed: Floats, predicted: Floats, sum_insured: Floats
) -> dict[str, Any]:
    return {
        "part": part,
        "candidate": candidate,
        "chosen": False,
        "rows": len(observed),
        "rmse": metrics.rmse(observed, predicted),
        "spearman": metrics.spearman(observed, predicted),
        "total_error_pct": metrics.total_error_pct(observed, predicted, np.nan_to_num(sum_insured)),
    }


def _two_stages(
    training: Training, exposure: _Result, severity: _Result, use_cut: bool
) -> list[dict[str, Any]]:
    """The best classifier, as a probability and as a 0/1 class, times each model of the rate."""
    assert training.fluvial_rate is not None
    classifier = exposure.best["candidate"]
    probability = exposure.predictions[classifier]
    lines = []
    for cut in (False, True):
        exposed = np.heaviside(probability - exposure.best["cut"], 1) if cut else probability
        for name, rate in severity.predictions.items():
            known = ~np.isnan(exposed * rate + training.fluvial_rate)
            title = f"{classifier}{' (cut)' if cut else ''} x {name}"
            observed, weight = training.fluvial_rate[known], training.sum_insured[known]
            line = _line("fluvial_rate", title, observed, (exposed * rate)[known], weight)
            lines.append(line | {"chosen": cut == use_cut and name == severity.best["candidate"]})
    return lines
