"""The first choice of variables: the most telling ones, none of which repeats another."""

from __future__ import annotations

import numpy as np
import pandas as pd
from scipy.stats import kendalltau

from gistools.perils.flood.inputs import Floats


def select_variables(inputs: pd.DataFrame, target: Floats, max_correlation: float = 0.3) -> list[str]:
    """Rank by Pearson, Spearman and Kendall together; drop a variable too correlated with a better one."""
    inputs = inputs.loc[:, inputs.nunique() > 1]
    if inputs.empty or np.ptp(target) == 0:
        return list(inputs)
    observed = pd.Series(target, index=inputs.index)
    strengths = pd.DataFrame(
        {
            "pearson": inputs.corrwith(observed),
            "spearman": inputs.corrwith(observed, method="spearman"),
            "kendall": inputs.apply(lambda values: kendalltau(values, target, nan_policy="omit").statistic),
        }
    ).abs()
    order = strengths.rank(ascending=False, na_option="bottom").mean(axis=1).sort_values(kind="stable").index
    between = inputs.rank().corr().abs()
    kept: list[str] = []
    for name in order:
        # The values of one category exclude each other, which is no repetition.
        rivals = [other for other in kept if other.partition("=")[0] != name.partition("=")[0]]
        if not (between.loc[name, rivals] > max_correlation).any():
            kept.append(name)
    return kept
