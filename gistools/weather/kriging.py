"""Station values to any point: ordinary kriging, or a distance kernel, chosen by leaving stations out."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import linalg
from scipy.spatial.distance import cdist

from gistools.errors import InputError
from gistools.language import tr
from gistools.progress import log
from gistools.weather.kernel import choose_radius, kernel_left_out, kernel_mean
from gistools.weather.variogram import SHAPES, Variogram, empirical_variogram, fit_variogram

MODELS = ("auto", *SHAPES, "kernel")
MIN_STATIONS = 3
MAX_STATIONS = 8000  # the system is dense: memory grows with the square of the count
_BLOCK = 250_000  # station-target pairs at a time


@dataclass(frozen=True)
class Surface:
    """A fitted field. It has a `variogram`, or a kernel's `radius_m`, or neither when it is constant."""

    stations: pd.DataFrame  # x, y, value, and left_out: the prediction from the other stations
    scores: pd.DataFrame  # one row per model tried, the chosen one first
    variogram: Variogram | None = None
    radius_m: float | None = None
    inverse: np.ndarray | None = None
    floor: float = -np.inf

    def predict(self, x: np.ndarray, y: np.ndarray) -> pd.DataFrame:
        """`prediction`, `variance` and `station_km` at Lambert-93 points; NaN where there is no position."""
        targets, stations = np.column_stack([x, y]), self.stations[["x", "y"]].to_numpy()
        values = self.stations["value"].to_numpy()
        result = np.full((len(targets), 3), np.nan)
        placed = np.flatnonzero(np.isfinite(targets).all(axis=1))
        size = max(_BLOCK // len(stations), 256)
        for start in range(0, len(placed), size):
            rows = placed[start : start + size]
            distances = cdist(targets[rows], stations)
            result[rows, 2] = distances.min(axis=1) / 1000
            if self.variogram and self.inverse is not None:
                right = np.column_stack([self.variogram(distances), np.ones(len(rows))])
                weights = right @ self.inverse
                result[rows, 0] = np.maximum(weights[:, :-1] @ values, self.floor)
                result[rows, 1] = np.maximum(np.einsum("ij,ij->i", weights, right), 0)
            elif self.radius_m:
                result[rows, 0] = kernel_mean(distances, values, self.radius_m)
            else:
                result[rows, :2] = values[0], 0.0
        return pd.DataFrame(result, columns=["prediction", "variance", "station_km"])


def fit_surface(
    stations: pd.DataFrame, model: str | Variogram = "auto", *, radius_m: float | None = None
) -> Surface:
    """Fit rows of `x`, `y` (Lambert-93) and `value`.

    `model` is `auto` (the variogram with the least leave-one-out error), a variogram's name, a `Variogram`,
    or `kernel`. When no station is negative, as for rain or wind, no prediction is.
    """
    stations = _merged(stations)
    xy, values = stations[["x", "y"]].to_numpy(), stations["value"].to_numpy()
    distances = cdist(xy, xy)
    if model == "kernel":
        radius_m = radius_m or choose_radius(distances, values)
        left_out = kernel_left_out(distances, values, radius_m)
        score = _score(Variogram("kernel", np.nan, np.nan, radius_m), left_out - values, np.nan)
        return Surface(stations.assign(left_out=left_out), pd.DataFrame([score]), radius_m=radius_m)
    if np.ptp(values) == 0:
        score = _score(Variogram("constant", 0, 0, np.nan), np.zeros(1), np.nan)
        return Surface(stations.assign(left_out=values), pd.DataFrame([score]))
    if isinstance(model, Variogram):
        candidates = [model]
    else:
        empirical = empirical_variogram(xy, values)
        candidates = [fit_variogram(empirical, name) for name in (SHAPES if model == "auto" else [model])]
    floor, trials = 0.0 if values.min() >= 0 else -np.inf, []
    for variogram in candidates:
        inverse = _inverse(variogram(distances))
        # Dubrule (1983): one inverse gives every leave-one-out error and variance.
        diagonal = np.diag(inverse)[:-1]
        left_out = np.maximum(values - inverse[:-1, :-1] @ values / diagonal, floor)
        trials.append((_score(variogram, left_out - values, -1 / diagonal), variogram, inverse, left_out))
    trials.sort(key=lambda trial: trial[0]["rmse"])
    _, variogram, inverse, left_out = trials[0]
    scores = pd.DataFrame([trial[0] for trial in trials])
    return Surface(stations.assign(left_out=left_out), scores, variogram, None, inverse, floor)


def _merged(stations: pd.DataFrame) -> pd.DataFrame:
    rows = stations[["x", "y", "value"]].astype(float)
    finite = np.isfinite(rows).all(axis=1).to_numpy()
    rows = rows[finite]
    place = [rows["x"].round().to_numpy(), rows["y"].round().to_numpy()]
    merged = rows.groupby(place, sort=False).mean()
    if "station" in stations:
        merged.insert(0, "station", stations["station"][finite].groupby(place, sort=False).first())
    if len(merged) < len(rows):
        log.info(
            tr(
                "{count:,} values stand at {total:,} places: each place takes its mean.",
                count=len(rows),
                total=len(merged),
            )
        )
    if not MIN_STATIONS <= len(merged) <= MAX_STATIONS:
        raise InputError(
            None,
            tr("{count:,} separate stations have a position and a value", count=len(merged)),
            tr(
                "Give between {min_stations} and {max_stations:,}.",
                min_stations=MIN_STATIONS,
                max_stations=MAX_STATIONS,
            ),
        )
    return merged.reset_index(drop=True)


def _inverse(semivariances: np.ndarray) -> np.ndarray:
    # Bordering with the sill in place of 1 keeps the system well scaled whatever the unit.
    sill = semivariances.max()
    system = np.pad(semivariances, (0, 1), constant_values=sill)
    system[-1, -1] = 0
    inverse = linalg.inv(system)
    inverse[-1] *= sill
    inverse[:, -1] *= sill
    return inverse


def _score(variogram: Variogram, errors: np.ndarray, variances: np.ndarray | float) -> dict:
    known = pd.Series(errors)
    return vars(variogram) | {
        "bias": known.mean(),
        "rmse": np.sqrt((known**2).mean()),
        "error_variance_ratio": (known**2 / variances).mean(),
    }
