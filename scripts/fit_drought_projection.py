"""Fit the link from days of dry soil to recognitions, and project France's houses with it.

python -m scripts.fit_drought_projection [DATA [STORE]]    as for scripts.fit_drought
"""

from __future__ import annotations

import sys
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
import statsmodels.api as sm
import xarray as xr
from scipy.optimize import brentq
from scipy.spatial import KDTree

import gistools
from gistools.perils.drought.projection import loss_factor
from gistools.perils.flood.projection.outlook import Ensemble, read_outlook
from gistools.sources.mesh import cell_key
from gistools.sources.source import Source
from gistools.sources.swi import read_swi
from scripts import fit_drought

YEARS = list(range(1989, 2022))


def dry_days(swi: xr.DataArray, usual: float) -> pd.DataFrame:
    """By cell and year. The uniform index is not DRIAS's, so its threshold is set to give `usual` days."""
    often = swi.resample(time="5D").interpolate()

    def days(threshold: float) -> xr.DataArray:
        return 365 * (often < threshold).groupby("time.year").mean()

    threshold = brentq(lambda level: days(level).sel(year=slice(1976, 2005)).mean() - usual, 0, 1, xtol=1e-3)
    return days(threshold).transpose("mesh_cell", "year").to_pandas()


def fit_link(france: fit_drought.France, centres: pd.DataFrame, swi: xr.DataArray, models: Ensemble) -> None:
    """A logistic regression of each year's recognitions on its dry days, beyond the commune's usual odds."""
    climate = models.at(cell_key(swi["x"].to_numpy(), swi["y"].to_numpy()))
    days = dry_days(swi, np.nanmean(climate["dry_soil_days"] - climate["dry_soil_days_change"]))[YEARS]
    distance, cell = KDTree(np.column_stack([swi["x"], swi["y"]])).query(centres)
    near = distance < 5700
    excess = days.sub(days.mean(axis=1), axis=0).to_numpy()[cell[near]]
    recognised = france.recognised.loc[near, YEARS].to_numpy()
    usual = fit_drought.scores(france.communes[near])["drought_probability"]
    offset = np.broadcast_to(np.log(usual / (1 - usual))[:, None], excess.shape)

    def slope(columns: np.ndarray) -> float:
        x, y, base = (values[:, columns].ravel() for values in (excess, recognised, offset))
        return sm.GLM(y, sm.add_constant(x), sm.families.Binomial(), offset=base).fit().params[1]

    every = np.arange(len(YEARS))
    print(f"per_dry_day = {slope(every):.4f}, on {near.sum():,} communes")
    # Communes share their droughts, so the years are the sample.
    without = np.array([slope(np.delete(every, year)) for year in every])
    print(f"Standard error, leaving out each year in turn: {np.sqrt((len(every) - 1) * without.var()):.4f}")


def main(data: Path = Path(__file__).parents[2] / "shared" / "data", kept: Path | None = None) -> None:
    with tempfile.TemporaryDirectory() as scratch:
        folder = kept or Path(scratch, "store")
        store = gistools.open_store(folder) if folder.exists() else fit_drought.national_store(data, folder)
        france, centres = fit_drought.read_france(store, data), store.communes()[["x", "y"]]
    ensembles = read_outlook([data / "france/drias/tracc-2023-17-models.zip"], pd.DataFrame())
    swi = read_swi(Source("swi", list(data.glob("france/swi-older-edition/*.zip"))))["swi_3m"]
    fit_link(france, centres, swi, ensembles[0])

    today = france.communes["houses"] * fit_drought.house_losses(france)["decrees alone"]
    for ensemble in ensembles:
        climate = ensemble.at(cell_key(centres["x"].to_numpy(), centres["y"].to_numpy()))
        factor = loss_factor(france.communes, climate, ensemble.scenario)
        assert factor is not None
        known = ~np.isnan(factor).any(axis=0)
        totals, days = (
            np.average(values[:, known], axis=1, weights=today[known])
            for values in (factor, climate["dry_soil_days_change"])
        )
        changes = np.quantile(100 * (totals - 1), ensemble.quantiles).round()
        print(f"{ensemble.scenario}: {np.median(days):+.0f} days since 1976-2005; loss {changes} %")


if __name__ == "__main__":
    main(*map(Path, sys.argv[1:]))
