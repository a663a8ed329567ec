"""The fixed scale of `flood_score`: the same loss rate has the same score under every model."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike, NDArray

from gistools import catalogue


def score_from_rate(rate: ArrayLike) -> NDArray[np.float64]:
    """0 to 100 from the yearly flood loss over the sum insured; NaN stays NaN."""
    scale = catalogue.load("flood/scale")
    with np.errstate(divide="ignore", invalid="ignore"):
        return np.asarray(np.interp(np.log(rate), np.log(scale["rates"]), scale["scores"]))
