"""Cross-validation folds that keep neighbours together, since sites of one area share their losses."""

from __future__ import annotations

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray


def area_folds(groups: ArrayLike, k: int = 10, seed: int = 0) -> NDArray[np.int64]:
    """Each row's fold, from 0. A group is never split, and folds have about as many rows as each other.

    Rows without a group stay together. With fewer than `k` groups, each is a fold.
    """
    codes, _ = pd.factorize(pd.Series(groups), sort=True, use_na_sentinel=False)
    sizes = np.bincount(codes)
    shuffled = np.random.default_rng(seed).permutation(len(sizes))
    fold_of_group = np.empty(len(sizes), dtype=np.int64)
    filled = np.zeros(k, dtype=np.int64)
    for group in shuffled[np.argsort(-sizes[shuffled], kind="stable")]:
        fold_of_group[group] = emptiest = filled.argmin()
        filled[emptiest] += sizes[group]
    return fold_of_group[codes]


def square_groups(x: ArrayLike, y: ArrayLike, side_m: float) -> NDArray[np.int64]:
    """The square of a regular grid under each point, as a group; -1 without a position."""
    key = np.floor(np.asarray(x) / side_m) * 1e7 + np.floor(np.asarray(y) / side_m)
    return np.nan_to_num(key, nan=-1).astype(np.int64)
