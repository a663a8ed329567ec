"""The three published GLMs of Boyeau (2022); their coefficients are in `layers/flood/published.toml`.

Each function takes the enriched columns and the portfolio's attributes. A variable without a column takes its
stand-in and is flagged. A null in a column gives NaN, unless `fill_gaps` extends the stand-ins to such sites.
"""

from __future__ import annotations

import pandas as pd

from gistools import catalogue
from gistools.perils.flood.glm import Glm
from gistools.perils.flood.inputs import Floats, model_input
from gistools.row_labels import RowLabels


def published_glm(name: str) -> Glm:
    """`pluvial_rate`, `fluvial_probability` or `rate_if_exposed`."""
    return Glm(**catalogue.load("flood/published")[name])


def pluvial_rate(variables: pd.DataFrame, flags: RowLabels, *, fill_gaps: bool = False) -> Floats:
    """Yearly loss from run-off and small streams over the sum insured."""
    return _predict("pluvial_rate", variables, flags, fill_gaps)


def fluvial_probability(variables: pd.DataFrame, flags: RowLabels, *, fill_gaps: bool = False) -> Floats:
    """Probability that the site is exposed to a large river."""
    return _predict("fluvial_probability", variables, flags, fill_gaps)


def rate_if_exposed(variables: pd.DataFrame, flags: RowLabels, *, fill_gaps: bool = False) -> Floats:
    """Yearly loss from river floods over the sum insured, for a site that is exposed."""
    return _predict("rate_if_exposed", variables, flags, fill_gaps)


def _predict(name: str, variables: pd.DataFrame, flags: RowLabels, fill_gaps: bool) -> Floats:
    glm = published_glm(name)
    inputs = {term: model_input(variables, term, flags, fill_gaps=fill_gaps) for term in glm.variables}
    return glm.predict(inputs, len(variables))
