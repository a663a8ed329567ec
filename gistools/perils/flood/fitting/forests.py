"""Random forests and gradient boosting, grown by scikit-learn and turned into plain arrays."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from sklearn.ensemble import (
    HistGradientBoostingClassifier,
    HistGradientBoostingRegressor,
    RandomForestRegressor,
)

from gistools.perils.flood.inputs import Floats
from gistools.perils.flood.trees import Tree, Trees
from gistools.resources import thread_count

Grower = Callable[..., Trees]

TREES, TUNING_TREES = 100, 25
FOREST_GRID = [{"max_depth": depth, "min_samples_leaf": leaf} for depth in (12, 8, 5) for leaf in (5, 30)]
BOOSTING_GRID = [{"max_depth": depth, "learning_rate": rate} for depth in (3, 6) for rate in (0.1, 0.04)]
_ROWS_A_TREE = 50_000


def forest(inputs: pd.DataFrame, target: Floats, *, tuning: bool = False, **settings: Any) -> Trees:
    """For a 0/1 target the squared error is half of Gini's index, so this is also the forest classifier."""
    unit = target.mean()  # the library takes a variance under 1e-16 or so for a pure node
    model = RandomForestRegressor(
        TUNING_TREES if tuning else TREES,
        max_features=0.5,
        max_samples=min(len(target), _ROWS_A_TREE),
        n_jobs=thread_count() if len(target) > 5000 else 1,
        random_state=0,
        **settings,
    )
    return from_forest(model.fit(_single(inputs), target / unit), list(inputs), unit)


def boosting(inputs: pd.DataFrame, target: Floats, *, tuning: bool = False, **settings: Any) -> Trees:
    settings |= {"max_iter": TREES, "early_stopping": False, "random_state": 0, "l2_regularization": 1.0}
    if np.isin(target, (0, 1)).all():
        return from_boosting(
            HistGradientBoostingClassifier(**settings).fit(_single(inputs), target), list(inputs)
        )
    unit = target.mean()
    model = HistGradientBoostingRegressor(loss="gamma" if target.min() > 0 else "poisson", **settings)
    return from_boosting(model.fit(_single(inputs), target / unit), list(inputs), unit)


def _single(inputs: pd.DataFrame) -> NDArray[np.float32]:
    return inputs.to_numpy(dtype=np.float32)


def from_forest(model: RandomForestRegressor, names: list[str], unit: float = 1) -> Trees:
    share = unit / len(model.estimators_)
    trees = [
        Tree(
            tree.feature, tree.threshold, tree.children_left, tree.children_right, tree.value[:, 0, 0] * share
        )
        for tree in (estimator.tree_ for estimator in model.estimators_)
    ]
    return Trees("identity", 0.0, names, [Tree._make(map(np.array, tree)) for tree in trees])


def from_boosting(model: Any, names: list[str], unit: float = 1) -> Trees:
    """scikit-learn has no public access to these trees: a test compares the predictions with its own."""
    trees = []
    for (predictor,) in model._predictors:
        nodes = predictor.nodes
        leaf, value, count = nodes["is_leaf"] == 1, nodes["value"].copy(), nodes["count"]
        left, right = (np.where(leaf, -1, nodes[side].astype(np.int64)) for side in ("left", "right"))
        for node in np.flatnonzero(~leaf)[::-1]:
            children = [left[node], right[node]]
            value[node] = value[children] @ count[children] / count[node]
        trees.append(
            Tree(nodes["feature_idx"].astype(np.int64), nodes["num_threshold"].copy(), left, right, value)
        )
    link = "logit" if isinstance(model, HistGradientBoostingClassifier) else "log"
    return Trees(link, float(model._baseline_prediction.item() + np.log(unit)), names, trees)
