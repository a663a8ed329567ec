"""Drought losses in a warmer climate: more days of dry soil bring more recognitions."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np
import pandas as pd

from gistools import catalogue
from gistools.perils.drought.score import Floats, score_drought
from gistools.row_labels import RowLabels


def loss_factor(variables: pd.DataFrame, climate: Mapping[str, Floats], scenario: str) -> Floats | None:
    """The future loss over today's, by climate model and site. A recognition costs what it does today."""
    if "dry_soil_days_change" not in climate:
        return None
    link = catalogue.load("drought/projection")
    # The models' change runs from 1976-2005, and today's level already holds a part of it.
    to_come = max(1 - link["today"] / link["warming"].get(scenario, np.inf), 0)
    odds = np.exp(link["per_dry_day"] * to_come * climate["dry_soil_days_change"])
    unused = RowLabels(len(variables))
    today = score_drought(variables, None, unused, unused)["drought_probability"]
    return odds / (1 + today * (odds - 1))
