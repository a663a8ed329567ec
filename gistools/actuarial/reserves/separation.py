"""Climate separation (Ganon, 2023): payments = claims x development share x a cost for each origin year."""

from __future__ import annotations

import numpy as np
import pandas as pd

from gistools.actuarial.reserves.chain_ladder import chain_ladder, with_total
from gistools.errors import InputError
from gistools.formats.inputs import Table
from gistools.language import tr
from gistools.progress import log
from gistools.sources.method_tables import read_columns, read_covariates


def separation_table(
    payments: pd.DataFrame,
    counts: pd.DataFrame | None,
    exposure: Table | None,
    climate: Table | None,
    draws: int,
    seed: int,
) -> pd.DataFrame:
    """`separate` on the counts or else the exposure, with the regression on `climate` in `attrs`."""
    years, volume = pd.to_numeric(payments.index, errors="coerce"), counts
    if volume is None:
        rows = read_columns(exposure, ["year", "exposure"], key=["year"], argument="exposure")
        volume = rows.set_index("year")["exposure"].reindex(years)
    elif set(volume.index) == set(payments.index):
        volume = volume.loc[payments.index]
    table, _ = separate(payments, volume, draws=draws, seed=seed)
    if climate is not None:
        weather = read_covariates(climate, ["year"], "climate").set_index("year")
        terms, r2 = climate_trend(table["climate_index"].iloc[:-1].set_axis(years), weather)
        table.attrs.update(climate_terms=terms.reset_index(names="term").to_dict("records"), climate_r2=r2)
    return table


def separate(
    payments: pd.DataFrame, counts: pd.DataFrame | pd.Series, *, draws: int = 10_000, seed: int = 0
) -> tuple[pd.DataFrame, pd.Series]:
    """The separation by origin (then the total), and the share paid in each development period.

    `payments` is a cumulative triangle. `counts` is a cumulative triangle of claim counts, or one exposure
    per origin. `climate_index` is the cost per claim or unit of exposure. The error comes from a
    Poisson-Gamma bootstrap.
    """
    fit = chain_ladder(payments)
    increments = np.diff(fit.observed, axis=1, prepend=0)
    known = ~np.isnan(increments)
    if len(counts) != len(payments) or (isinstance(counts, pd.DataFrame) and counts.shape != payments.shape):
        raise InputError(
            "--counts", tr("counts and payments differ in size"), tr("Give the same origins and periods.")
        )
    if isinstance(counts, pd.Series):
        claims, late = counts.to_numpy(dtype=float), np.zeros(len(counts))
    else:
        count_fit = chain_ladder(counts)
        claims, late = count_fit.ultimate, np.maximum(count_fit.ultimate - count_fit.latest, 0)
    if not (claims > 0).all():
        raise InputError(
            "--counts", tr("an origin has no claims or exposure"), tr("Give a positive figure for each.")
        )
    if np.ptp(claims) == 0:
        log.warning(tr("Counts are the same for every origin, so portfolio growth will pass for climate."))
    index, shares = _solve(np.nan_to_num(increments) / claims[:, None], known)
    table = pd.DataFrame(
        {
            "claims": with_total(claims),
            "climate_index": np.append(index, np.nan),
            "separation_reserve": with_total(claims * index * (~known @ shares)),
            "separation_error": _bootstrap(increments, claims, late, index, shares, draws, seed),
        }
    )
    return table, pd.Series(shares, index=payments.columns)


def deflate(triangle: pd.DataFrame, prices: pd.Series) -> pd.DataFrame:
    """A yearly cumulative triangle in the money of its last calendar year. `prices` is indexed by year."""
    origins = pd.to_numeric(pd.Series(triangle.index), errors="coerce").to_numpy(dtype=float)
    years = np.where(triangle.isna(), np.nan, origins[:, None] + np.arange(triangle.shape[1]))
    levels = prices.reindex(years.ravel()).to_numpy(dtype=float).reshape(years.shape)
    absent = triangle.notna().to_numpy() & ~(levels > 0)
    if absent.any():
        raise InputError(
            "--prices",
            tr(
                "no index covers origin {index} or one of its payments",
                index=triangle.index[np.argwhere(absent)[0, 0]],
            ),
            tr("Give origins as years, and a positive index for every calendar year of the triangle."),
        )
    increments = np.diff(triangle.to_numpy(dtype=float), axis=1, prepend=0)
    restated = increments * prices[np.nanmax(years)] / levels
    return pd.DataFrame(restated.cumsum(axis=1), index=triangle.index, columns=triangle.columns)


def climate_trend(index: pd.Series, climate: pd.DataFrame) -> tuple[pd.DataFrame, float]:
    """Regress the climate index on the year and the columns of `climate`, both indexed by year.

    Returns each term's coefficient and p-value, and the adjusted R2.
    """
    from statsmodels.api import OLS

    terms = climate.reindex(index.index).assign(year=index.index.astype(float), constant=1.0).dropna()
    if len(terms) < terms.shape[1] + 2:
        raise InputError(
            "--climate",
            tr("only {count} origins have climate values", count=len(terms)),
            tr("Give origins as years, and at least {shape} of those years.", shape=terms.shape[1] + 2),
        )
    fitted = OLS(index[terms.index], terms).fit()
    return pd.DataFrame({"coefficient": fitted.params, "p_value": fitted.pvalues}), float(fitted.rsquared_adj)


def _solve(costs: np.ndarray, known: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Match row and column sums of (..., origins, periods) costs, from the last period back."""
    index, shares = np.zeros(costs.shape[:-1]), np.zeros((*costs.shape[:-2], costs.shape[-1]))
    for period in reversed(range(known.shape[1])):
        ending = known.sum(axis=1) == period + 1
        index[..., ending] = costs[..., ending, :].sum(axis=-1) / (1 - shares.sum(axis=-1, keepdims=True))
        shares[..., period] = costs[..., period].sum(axis=-1) / index.sum(axis=-1)
    return index, shares


def _bootstrap(
    increments: np.ndarray,
    claims: np.ndarray,
    late: np.ndarray,
    index: np.ndarray,
    shares: np.ndarray,
    draws: int,
    seed: int,
) -> np.ndarray:
    known, costs = ~np.isnan(increments), np.outer(index, shares)
    expected = claims[:, None] * costs
    used = known & (expected > 0)
    freedom = used.sum() - (sum(known.shape) - 1)
    if freedom < 1 or (shares < 0).any():
        log.warning(
            tr("The Gamma bootstrap needs more cells, and no negative period: its error is left empty.")
        )
        return np.full(len(claims) + 1, np.nan)
    pearson = claims[:, None] * (increments / np.where(used, expected, 1) - 1) ** 2
    dispersion = max(pearson[used].sum() / freedom, 1e-12)
    random, errors = np.random.default_rng(seed), []
    for size in np.diff([*range(0, draws, 500), draws]):  # in batches, to bound memory
        counts = claims - late + random.poisson(late, (size, len(claims)))
        paid = random.gamma(counts[:, :, None] / dispersion, costs * dispersion)
        new_index, new_shares = _solve(paid * known / claims[:, None], known)
        errors.append((paid * ~known).sum(axis=2) - claims * new_index * (new_shares @ ~known.T))
    return np.sqrt((with_total(np.concatenate(errors)) ** 2).mean(axis=0))
