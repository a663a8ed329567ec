"""Loss from the depth of water, by JRC's curves, and the yearly loss that depths by return period imply."""

from __future__ import annotations

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from gistools import catalogue
from gistools.perils.flood.inputs import Floats, numbers


class Damage(catalogue.Record, frozen=True):
    """`layers/flood/depth.toml` explains each field."""

    depths_m: list[float]
    curves: dict[str, list[float]]
    uses: dict[str, str]
    maximum_share: float
    storey_m: float


def loss_share(depths: Floats, sites: pd.DataFrame) -> Floats:
    """The loss over the sum insured. The last axis of `depths` runs over the sites."""
    damage = catalogue.read(Damage, "flood/depth", "damage")
    share = np.interp(depths, damage.depths_m, damage.curves["residential"])
    for building_type, use in damage.uses.items() if "building_type" in sites else ():
        own = sites["building_type"].isin([building_type]).to_numpy()
        share[..., own] = np.interp(depths[..., own], damage.depths_m, damage.curves[use])
    upper = np.maximum(np.nan_to_num(numbers(sites, "floors")), 0) if "floors" in sites else 0
    reached = np.minimum(np.maximum(depths / damage.storey_m, 1) / (1 + upper), 1)
    return share * reached * damage.maximum_share


def annual_rate(periods: Floats, shares: Floats) -> Floats:
    """The integral of loss over yearly probability. `shares` has a row for each period, from the shortest.

    Between two known periods, the loss is linear in the logarithm of the period. It is zero below the first
    and constant beyond the last, and a rarer flood never costs less.
    """
    total, (last_chance, last_share) = np.zeros(shares.shape[1]), np.full((2, shares.shape[1]), np.nan)
    for chance, share in zip(1 / periods, shares, strict=True):
        known = ~np.isnan(share)
        # Each rise in loss is weighed by the mean probability of the floods over which it takes place.
        mean_chance, span = np.full(len(share), chance), last_chance - chance
        np.divide(span, np.log(last_chance / chance), out=mean_chance, where=span > 0)
        total += np.where(known, np.maximum(share - np.nan_to_num(last_share), 0) * mean_chance, 0)
        last_chance, last_share = np.where(known, chance, last_chance), np.fmax(last_share, share)
    return np.where(np.isnan(last_share), np.nan, total)


def depths_by_period(sites: pd.DataFrame) -> tuple[Floats, Floats]:
    """Return periods, and a row of depths for each: from `flood_depth_curve`, or else from the scenarios."""
    nominal = catalogue.read(dict[str, float], "flood/depth", "return_periods")
    named = {years: f"flood_depth_{scenario}_m" for scenario, years in nominal.items()}
    table = pd.DataFrame({years: numbers(sites, name) for years, name in named.items() if name in sites})
    if "flood_depth_curve" in sites:
        codes, texts = pd.factorize(sites["flood_depth_curve"].astype("str").replace("", None))
        curves = _parse_curves(pd.Series(texts)).reindex(codes).reset_index(drop=True)
        table = curves.combine_first(table.mask(pd.Series(codes >= 0), axis=0))
    table = table.sort_index(axis=1)
    return table.columns.to_numpy(float), table.where(table >= 0).to_numpy(float).T


def _parse_curves(texts: pd.Series) -> pd.DataFrame:
    points = pa.array(texts, pa.string())
    pairs = pc.split_pattern(pc.utf8_rtrim(points, ";"), ";")
    figures = pc.split_pattern(pairs.flatten(), "y=").flatten().cast(pa.float64()).to_numpy().reshape(-1, 2)
    periods, column = np.unique(figures[:, 0], return_inverse=True)
    depths = np.full((len(texts), len(periods)), np.nan)
    depths[pc.list_parent_indices(pairs).to_numpy(), column] = figures[:, 1]
    return pd.DataFrame(depths, columns=periods)
