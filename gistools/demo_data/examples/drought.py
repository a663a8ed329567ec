"""Generated inputs for the drought commands: houses, ONRN loss bands and weather to 2070."""

from __future__ import annotations

from pathlib import Path

import numpy as np
import pandas as pd

from gistools.formats.tables import write_table
from gistools.sources.mesh import to_lambert2
from gistools.store.families.decrees import open_drought_decisions
from gistools.store.store import Store, open_store

_BANDS = {
    0: "Pas de sinistre répertorié à CCR",
    1: "Entre 0 k€ et 100 k€",
    100_000: "Entre 100 k€ et 500 k€",
    500_000: "Entre 500 k€ et 2 M€",
    2_000_000: "Entre 2 M€ et 5 M€",
    5_000_000: "Entre 5 M€ et 10 M€",
    10_000_000: "Supérieur à 10 M€",
}


def write(folder: Path) -> None:
    store, random = open_store(folder.parent / "store"), np.random.default_rng(3)
    communes = store.communes().merge(store.table("commune_clay"), on="commune_code")
    houses = random.lognormal(6, 0.9, len(communes)).round()
    exposed = (houses * communes["commune_clay_share"]).round()
    counts = {"houses": houses, "houses_medium_high": exposed, "population": houses * 2.3}
    write_table(communes[["commune_code"]].join(pd.DataFrame(counts).astype(int)), folder / "houses.csv")

    decisions = open_drought_decisions(store)
    counted = decisions[decisions["recognised"] & decisions["start"].dt.year.between(1995, 2019)]
    recognitions = communes["commune_code"].map(counted["commune_code"].value_counts()).fillna(0)
    loss = recognitions * exposed * 600 * random.lognormal(0, 0.5, len(communes))
    band = np.array(list(_BANDS.values()))[np.searchsorted(list(_BANDS), loss, "right") - 1]
    losses = {
        "Code INSEE": communes["commune_code"],
        "Commune": communes["commune_name"],
        "Coût cumulé": band,
    }
    write_table(pd.DataFrame(losses), folder / "onrn.csv")
    write_table(_weather(store, random), folder / "weather.parquet")


def _weather(store: Store, random: np.random.Generator) -> pd.DataFrame:
    """Monthly SIM2 columns for 1961-2070 on the valley's cells, warming by 0.4 °C a decade after 2000."""
    mesh = store.table("mesh")
    cells = mesh[mesh["mesh_cell"].isin(store.table("commune_cells")["mesh_cell"])]
    year, month = np.divmod(np.arange(1961 * 12, 2071 * 12), 12)
    summer = -np.cos(2 * np.pi * month / 12)
    wetness = random.gamma(3, 1 / 3, len(year))
    rain = (62 - 12 * summer) * wetness * random.lognormal(0, 0.15, (len(cells), len(year)))
    temperature = 12.5 + 8 * summer + 0.04 * np.maximum(year - 2000, 0) + random.normal(0, 1.2, len(year))
    x, y = (np.repeat(axis / 100, len(year)).round() for axis in to_lambert2(cells["x"], cells["y"]))
    return pd.DataFrame(
        {
            "LAMBX": x,
            "LAMBY": y,
            "DATE": np.tile(year * 100 + month + 1, len(cells)),
            "PRETOTM": rain.ravel().round(1),
            "T": np.tile(temperature, len(cells)).round(1),
        }
    )
