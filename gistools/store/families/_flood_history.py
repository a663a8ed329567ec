"""How often floods are recognised in each commune and around it."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from gistools import catalogue


def flood_history(recognitions: pd.DataFrame, communes: pd.DataFrame, years: Sequence[int]) -> pd.DataFrame:
    """For communes that the decisions cover from the first of `years` to the last."""
    rules = catalogue.load("flood/history")
    first = min(max(years[0], rules["first_year"]), years[-1] - rules["fewest_years"] + 1)
    events = recognitions.sort_values("end").drop_duplicates(["commune_code", "start"], keep="last")
    events = events[events["start"].dt.year.between(first, years[-1])]
    events = events[~events["start"].isin(pd.to_datetime(rules["blanket_days"]))]
    weights = pd.Series(np.where(events["end"] > events["start"], 1, rules["one_day_weight"]), events.index)
    totals = weights.groupby(events["commune_code"]).sum().reindex(communes["commune_code"], fill_value=0)
    history = pd.DataFrame({"flood_frequency": totals.to_numpy() / (years[-1] - first + 1)}, communes.index)
    if "commune_population" in communes and (known := communes["commune_population"].notna()).any():
        history.loc[known, "flood_frequency_nearby"] = _nearby(
            history["flood_frequency"][known], communes[known]
        )
    return history


def _nearby(frequency: pd.Series, communes: pd.DataFrame) -> NDArray[np.float64]:
    """A geometric mean over the nearest communes, itself included, as if they were all of one size."""
    from scipy.spatial import KDTree

    rules, centres = catalogue.load("flood/history"), communes[["x", "y"]].to_numpy()
    size = np.maximum(communes["commune_population"].to_numpy(float), 100) / rules["inhabitants"]
    logs = np.log(frequency.to_numpy() + rules["softening"]) - rules["population_power"] * np.log(size)
    _, nearest = KDTree(centres).query(centres, rules["neighbours"], distance_upper_bound=rules["reach_m"])
    return np.maximum(np.exp(np.nanmean(np.append(logs, np.nan)[nearest], axis=1)) - rules["softening"], 0)
