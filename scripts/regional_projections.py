"""The figures of docs/climate.md: python -m scripts.regional_projections STORE CLIMATE

One site stands at the centre of each commune, and its value follows the commune's population.
"""

from __future__ import annotations

import sys
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

import gistools
from gistools.areas.levels import area_names
from gistools.perils.flood.projection import job
from gistools.perils.flood.score import load_flood_model
from gistools.portfolio.options import ReadOptions
from gistools.portfolio.reader import open_portfolio

SCENARIO = "GWL30"
CHANGES = ["rain_q99_change_pct", "pluvial_change_pct", "flood_change_pct"]


def main(folder: Path, climate: Path) -> None:
    store = gistools.open_store(folder)
    communes = store.communes()
    sites = communes[["x", "y"]].assign(sum_insured=communes["commune_population"] * 1e5)
    (ensemble,) = (e for e in job.load_futures([climate], [], store, None) if e.scenario == SCENARIO)
    # As many "quantiles" as models give each model's own total, from the least to the worst.
    every_model = replace(
        ensemble, scenario="each", quantiles=np.linspace(0, 1, ensemble.models or 1).tolist()
    )
    for name in ("default", "published"):
        portfolio, model = open_portfolio(sites, ReadOptions()), load_flood_model(name)
        totals = job.replay_portfolio(portfolio, store, model, [ensemble, every_model], ["region_code"])
        regions, france = totals.table(["region_code"]), totals.table([]).assign(region="France")
        table = pd.concat([regions.assign(region=regions["region_code"].map(area_names("region"))), france])
        table = table[table["scenario"] == SCENARIO].dropna(subset="region")
        print(
            name,
            table.pivot(index="region", columns="quantile", values=CHANGES).round().to_string(),
            sep="\n",
        )
        print(
            "Run-off loss by model:", france["pluvial_change_pct"][len(ensemble.quantiles) :].round().tolist()
        )


if __name__ == "__main__":
    main(*map(Path, sys.argv[1:]))
