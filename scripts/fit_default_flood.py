"""Fit the default flood model and write layers/flood/default-fit.toml: python -m scripts.fit_default_flood"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy.optimize import minimize
from scipy.special import expit

from gistools import catalogue
from gistools.perils.flood import terrain_model
from gistools.row_labels import RowLabels
from scripts.flood_areas import perigueux, val_d_oise

Curves = dict[str, dict[str, float]]

_HEADER = """\
# Written by scripts/fit_default_flood.py: logit(probability) = intercept + slope × predictor, by maximum
# likelihood on the flood plans of Val-d'Oise and the frequent-flood map of Périgueux. See docs/validation.md.
"""


def fit(variables: Sequence[pd.DataFrame], flooded: Sequence[NDArray[np.bool_]]) -> Curves:
    """The large-river curve first, as most mapped zones are theirs; then small rivers on what it leaves."""
    sites, inside = pd.concat(variables, ignore_index=True), np.concatenate(flooded)
    predictors = terrain_model.predictors(terrain_model.model_inputs(sites, RowLabels(len(sites))))
    curves, dry = {}, np.ones(len(sites))
    for name in ("large_river", "small_river"):
        intercept, slope = _fit_curve(predictors[name], inside, dry)
        curves[name] = {"intercept": round(intercept, 2), "slope": round(slope, 2)}
        dry = expit(-intercept - slope * predictors[name])
    return curves


def _fit_curve(
    predictor: NDArray[np.float64], inside: NDArray[np.bool_], dry: NDArray[np.float64]
) -> list[float]:
    def deviance(terms: NDArray[np.float64]) -> float:
        outside = dry * expit(-terms[0] - terms[1] * predictor)
        return -np.log(np.where(inside, 1 - outside, outside) + 1e-12).sum()

    # Bounded, so that an area with no zone on a small river still gives a falling curve.
    return minimize(deviance, [-3, -1.5], method="SLSQP", bounds=[(-10, 10), (-5, -1)], tol=1e-9).x.tolist()


def main() -> None:
    areas = [val_d_oise(), perigueux()]
    curves = fit([area.variables() for area in areas], [area.flooded for area in areas])
    tables = [
        f"\n[{name}]\n" + "".join(f"{k} = {v}\n" for k, v in curve.items()) for name, curve in curves.items()
    ]
    (catalogue.FOLDER / "flood" / "default-fit.toml").write_text(_HEADER + "".join(tables), encoding="utf-8")
    print(curves)


if __name__ == "__main__":
    main()
