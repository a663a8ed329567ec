"""Drought on a generated national cube: a rule over all years and communes, and SPI-3 against xclim."""

from __future__ import annotations

import sys
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr

from benchmarks.harness import GISTOOLS, Row, measure, module

CELLS, COMMUNES, YEARS = 8981, 35228, range(1960, 2025)
_COLUMNS = 95


def run(work: Path) -> list[Row]:
    store, rows = _store(work), []
    for rule in ("2019", "2024", "tt24"):
        output = work / f"eligibility-{rule}.parquet"
        command = [GISTOOLS, "drought", "eligibility", "--layers", store, "--rule", rule, "--year", "all"]
        cost = measure([*command, "-o", output], repeat=3)
        eligible = pd.read_parquet(output, columns=["eligible"])["eligible"]
        communes = len(pd.read_parquet(output, columns=["commune_code"])["commune_code"].unique())
        note = f"{len(eligible):,} rows with reasons, {eligible.sum():,} eligible; target 10 s and 2 GB"
        rows.append(
            Row(f"Rule {rule}, {communes:,} communes × {len(YEARS)} years, to Parquet", cost, note=note)
        )

    rain = np.random.default_rng(1).gamma(2.5, 26, (CELLS, 12 * len(YEARS)))
    np.save(work / "rain.npy", rain)
    ours, peer = (measure(module("drought", name, work), repeat=3) for name in ("ours", "xclim"))
    gap = np.abs(np.load(work / "ours.npy") - np.load(work / "xclim.npy"))
    note = f"99.9 % of values within {np.nanquantile(gap, 0.999):.3f}; target 5×"
    return [*rows, Row(f"SPI-3, {CELLS:,} cells × {len(YEARS)} years", ours, "xclim (APP)", peer, note)]


def _store(work: Path) -> Path:
    """Irregular communes over a block of real 8 km squares, with droughts that are shared by regions."""
    import geopandas as gpd
    import shapely
    from scipy.ndimage import gaussian_filter

    import gistools
    from gistools.sources.mesh import cell_centres

    random = np.random.default_rng(0)
    row, column = np.divmod(np.arange(CELLS), _COLUMNS)
    x, y = cell_centres((row + 20) * 143 + column + 25)
    months = 12 * len(YEARS)
    noise = gaussian_filter(random.standard_normal((_COLUMNS, _COLUMNS, months), np.float32), (4, 4, 1))
    season = 0.6 + 0.35 * np.cos(2 * np.pi * (np.arange(months) - 1) / 12)
    swi = {
        "NUMERO": np.repeat(np.arange(CELLS) + 2, months),
        "LAMBX": np.repeat(x.round(), months),
        "LAMBY": np.repeat(y.round(), months),
        "DATE": np.tile([100 * year + month for year in YEARS for month in range(1, 13)], CELLS),
        "SWI_UNIF_MENS": (season + 0.13 * noise[row, column] / noise.std()).round(3).ravel(),
    }
    pd.DataFrame(swi).to_parquet(work / "swi.parquet")

    box = (x.min() + 8000, y.min() + 8000, x.max() - 8000, y.max() - 16000)
    seeds = shapely.multipoints(random.uniform(box[:2], box[2:], (COMMUNES, 2)))
    shapes = shapely.clip_by_rect(shapely.get_parts(shapely.voronoi_polygons(seeds)), *box)
    codes = [f"{21 + number // 500}{number % 500 + 1:03}" for number in range(COMMUNES)]
    gpd.GeoDataFrame({"code": codes, "nom": codes}, geometry=shapes, crs=2154).to_file(work / "communes.gpkg")
    shares = {"commune_code": codes, "commune_clay_share": random.beta(0.5, 0.5, COMMUNES)}
    pd.DataFrame(shares).to_csv(work / "clay.csv", index=False)
    recipe = work / "drought.toml"
    recipe.write_text('[sources]\ncommunes = "communes.gpkg"\nswi = "swi.parquet"\nclay = "clay.csv"\n')
    return gistools.build(recipe, work / "drought-store").path


def _spi(name: str, work: Path) -> None:
    time = pd.date_range(str(YEARS[0]), periods=12 * len(YEARS), freq="MS")
    rain = xr.DataArray(np.load(work / "rain.npy"), {"time": time}, ("cell", "time"))
    if name == "ours":
        from gistools.perils.drought.indices import spi

        index = spi(rain, 3, (1991, 2020))
    else:
        from xclim.indices import standardized_precipitation_index

        # Its closed-form estimate, on data already by month: the fastest way that it offers.
        with warnings.catch_warnings(action="ignore"):
            index = standardized_precipitation_index(
                rain.assign_attrs(units="mm/d"),
                freq=None,
                window=3,
                dist="gamma",
                method="APP",
                fitkwargs={"floc": 0},
                cal_start="1991-01-01",
                cal_end="2020-12-31",
            )
    np.save(work / f"{name}.npy", index.transpose("cell", "time").to_numpy())


if __name__ == "__main__":
    _spi(sys.argv[1], Path(sys.argv[2]))
