"""`build` of all France at 75 m, in memory and within 2 GB. The store has the real national layers."""

from __future__ import annotations

import filecmp
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import rasterio
from pyproj import Transformer

from benchmarks import france
from benchmarks.harness import DATA, GISTOOLS, Cost, Row, measure

_SNAP_M = 600  # a gauge's coordinates may lie this far from the DEM's river


def run(work: Path) -> list[Row]:
    stores = work / "france-in-memory", work / "france-2gb"
    whole, bounded = build(work, stores[0]), build(work, stores[1], "--memory", "2GB")
    layers = [file.name for file in (stores[0] / "terrain").glob("*.tif")]
    same, *_ = filecmp.cmpfiles(*(store / "terrain" for store in stores), layers, shallow=False)
    if len(same) < len(layers):
        raise RuntimeError(f"these layers depend on the memory: {set(layers) - set(same)}")
    notes = describe(stores[0], whole), f"{bounded.cpu_seconds:.0f} s of CPU; {len(same)} identical layers"
    for store in stores:
        shutil.rmtree(store)
    return [
        Row("`build`, France at 75 m", whole, note=notes[0]),
        Row("`build`, France at 75 m, `--memory 2GB`", bounded, "with no limit", whole, notes[1]),
    ]


def build(work: Path, store: Path, *flags: str, options: str = "") -> Cost:
    recipe = france.recipe(store.with_suffix(".toml"), france.sources(work))
    recipe.write_text(f"{recipe.read_text('utf-8')}[options]\n{options}\n", "utf-8")
    shutil.rmtree(store, ignore_errors=True)
    return measure([GISTOOLS, "build", recipe, "-o", store, *flags])


def describe(store: Path, cost: Cost) -> str:
    errors = gauge_errors(store / "terrain/upstream_km2.tif")
    size = sum(file.stat().st_size for file in (store / "terrain").glob("*.tif"))
    return (
        f"{cost.cpu_seconds:.0f} s of CPU; {size / 1e9:.1f} GB of terrain; "
        f"{(errors < 0.05).sum()} of {len(errors)} gauged catchments within 5 %"
    )


def gauge_errors(upstream: Path) -> pd.Series:
    """For each gauge of CAMELS-FR on the raster, the relative error of the best cell near it."""
    gauges = pd.read_csv(DATA / "france/weather/camels-fr-catchments.csv", index_col="Name")
    places = Transformer.from_crs(4326, 2154, always_xy=True).transform(gauges["X"], gauges["Y"])
    errors = {}
    with rasterio.open(upstream) as raster:
        reach = round(_SNAP_M / raster.res[0])
        for name, x, y, km2 in zip(gauges.index, *places, gauges["Area"], strict=True):
            row, col = raster.index(x, y)
            if reach <= row < raster.height and reach <= col < raster.width:
                near = raster.read(1, window=((row - reach, row + reach + 1), (col - reach, col + reach + 1)))
                errors[name] = np.nanmin(abs(near / km2 - 1))
    return pd.Series(errors)
