"""What one recognition costs in each commune: from its past losses, or else from a regional regression."""

from __future__ import annotations

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from gistools.errors import InputError
from gistools.language import tr
from gistools.perils.drought.settings import cost_settings

Floats = NDArray[np.float64]
_COMMUNES_A_TERM = 10


def band_position(low: pd.Series, high: pd.Series, total: float | None = None) -> float:
    """Where losses lie in their bands, from 0 to 1: a third of the way, or so that they sum to `total`."""
    if total is None:
        return cost_settings().band_position
    least, most = low.sum(), high.sum()
    if not least <= total <= most:
        cause = tr(
            "the bands allow a total from €{least:,.0f} to €{most:,.0f}, not €{total:,.0f}",
            least=least,
            most=most,
            total=total,
        )
        raise InputError(None, cause, tr("State the total of these communes and years."))
    return float((total - least) / (most - least)) if most > least else 0.0


def unit_costs(communes: pd.DataFrame) -> tuple[pd.DataFrame, pd.DataFrame]:
    """`unit_cost` and its `unit_cost_origin` for each commune, and a table of the regressions.

    `communes` has `loss`, `recognitions`, `region_code` and `area_km2`; and, where known,
    `commune_clay_share`, `share_low`, `houses` and further counts named `houses_*`.
    """
    settings = cost_settings()
    communes = _with_exposed_houses(communes)
    observed = (communes["loss"] / communes["recognitions"]).where(lambda cost: (cost > 0) & (cost < np.inf))
    houseless = (communes["houses"] == 0).to_numpy()
    if observed[~houseless].isna().all():
        cause = tr("no commune has both a loss and a recognition in the years of the losses")
        raise InputError(None, cause, tr("Check that losses, decisions and communes cover the same area."))
    regions = communes["region_code"].fillna("").replace(settings.regression.merged_regions).to_numpy()
    predicted, fits = _regress(_predictors(communes), np.log(observed.mask(houseless).to_numpy()), regions)
    cost = observed.fillna(pd.Series(predicted, communes.index)).to_numpy()
    cap = sum(euros * communes[name].to_numpy() for name, euros in settings.cap.items())
    origin = np.select(
        [houseless, cost > cap, observed.notna()], ["no houses", "cap", "losses"], default="regression"
    )
    cost = np.where(houseless, 0, np.fmin(cost, cap))
    return pd.DataFrame({"unit_cost": cost, "unit_cost_origin": origin}, communes.index), fits


def _with_exposed_houses(communes: pd.DataFrame) -> pd.DataFrame:
    """Without counts by exposure, houses are spread evenly; without a low share, all the rest may be low."""
    names = ["houses", "houses_medium_high", "houses_low", "commune_clay_share", "share_low"]
    communes = communes.assign(**communes.reindex(columns=names).astype(float))
    houses = communes["houses"]
    exposed = communes["houses_medium_high"].fillna(houses * communes["commune_clay_share"])
    low = communes["houses_low"].fillna(houses * communes["share_low"]).fillna(houses - exposed)
    return communes.assign(houses_medium_high=exposed, houses_low=low.clip(lower=0))


def _predictors(communes: pd.DataFrame) -> pd.DataFrame:
    """Counts enter as logarithms: raw counts in an exponential give a large town an absurd cost."""
    counts = communes.filter(regex="^houses")
    shares = counts.drop(columns="houses").div(communes["houses"].where(communes["houses"] > 0), axis=0)
    clay = communes[["commune_clay_share", "share_low"]]
    areas = clay.mul(communes["area_km2"], axis=0).set_axis(["clay_km2", "low_clay_km2"], axis=1)
    logged = np.log1p(pd.concat([counts, communes["area_km2"], areas], axis=1)).add_prefix("log_")
    return pd.concat([logged, shares.add_prefix("share_"), clay], axis=1).dropna(axis=1, how="all")


def _regress(predictors: pd.DataFrame, target: Floats, regions: NDArray) -> tuple[Floats, pd.DataFrame]:
    settings = cost_settings().regression
    known = ~np.isnan(target)
    sizes = pd.Series(regions[known]).value_counts()
    groups = np.where(np.isin(regions, sizes.index[sizes >= settings.fewest_communes]), regions, "all")
    predicted, fits = np.empty(len(target)), []
    for group in np.unique(groups):
        members = groups == group
        training = known if group == "all" else known & members
        usable = predictors.loc[:, predictors[training].nunique() > 1]
        design = np.column_stack([np.ones(len(usable)), usable.fillna(usable[training].median())])
        x, y = design[training], target[training]
        terms = _stepwise(x, y)
        beta, residuals = _fit(x[:, terms], y)
        variance = residuals @ residuals / max(len(y) - len(terms), 1)
        predicted[members] = np.exp(design[members][:, terms] @ beta + variance / 2)
        names = ", ".join(usable.columns[np.array(terms[1:], dtype=int) - 1])
        checks = _checks(x, y, residuals, settings.held_out)
        fits.append({"region": group, "communes": len(y), **checks, "predictors": names})
    return predicted, pd.DataFrame(fits)


def _fit(x: Floats, y: Floats) -> tuple[Floats, Floats]:
    beta = np.linalg.lstsq(x, y, rcond=None)[0].astype(np.float64)
    return beta, y - x @ beta


def _stepwise(x: Floats, y: Floats) -> list[int]:
    """The columns that AIC keeps, adding or dropping one at a time. Column 0 is the constant."""

    def criterion(terms: set[int]) -> float:
        residuals = _fit(x[:, sorted(terms)], y)[1]
        return round(len(y) * np.log(max(float(residuals @ residuals) / len(y), 1e-12)) + 2 * len(terms), 6)

    terms = {0}
    while True:
        steps = [terms ^ {column} for column in range(1, x.shape[1])]
        best = min([terms, *(s for s in steps if (len(s) - 1) * _COMMUNES_A_TERM <= len(y))], key=criterion)
        if best == terms:
            return sorted(terms)
        terms = best


def _checks(x: Floats, y: Floats, residuals: Floats, held_out: float) -> dict[str, float]:
    """R² on communes left out of both selection and fit, and the tests of the residuals."""
    from scipy.stats import shapiro

    if len(y) < 2 * _COMMUNES_A_TERM or residuals.std() < 1e-9:
        return dict.fromkeys(("held_out_r2", "durbin_watson", "shapiro_p"), np.nan)
    test = np.random.default_rng(0).permutation(len(y)) < held_out * len(y)
    terms = _stepwise(x[~test], y[~test])
    errors = y[test] - x[test][:, terms] @ _fit(x[~test][:, terms], y[~test])[0]
    return {
        "held_out_r2": 1 - (errors**2).mean() / y[test].var() if y[test].var() else np.nan,
        "durbin_watson": (np.diff(residuals) ** 2).sum() / (residuals**2).sum(),
        "shapiro_p": shapiro(residuals[:: len(y) // 5000 + 1]).pvalue,
    }
