"""`build` of all France at 75 m, in memory and within 2 GB. The store has the real national layers."""

from __future__ import annotations

import shutil
import zlib
from pathlib import Path

import numpy as np
import pandas as pd
import rasterio
from pyproj import Transformer

from benchmarks import france
from benchmarks.harness import DATA, GISTOOLS, Cost, Row, measure

_SNAP_M = 600  # a gauge's coordinates may lie this far from the DEM's river


def run(work: Path) -> list[Row]:
    store = work / "france-75m"
    whole = build(work, store)
    note, expected = describe(store, whole), checksums(store)
    bounded = build(work, store, "--memory", "2GB")
    if checksums(store) != expected:
        raise RuntimeError("the terrain depends on the memory")
    cached = "with" if (store / "terrain/cache").exists() else "without"
    same = f"{bounded.cpu_seconds:.0f} s of CPU, {cached} the cell cache; {len(expected)} identical layers"
    shutil.rmtree(store)
    return [
        Row("`build`, France at 75 m", whole, note=note),
        Row("`build`, France at 75 m, `--memory 2GB`", bounded, "with no limit", whole, same),
    ]


def checksums(store: Path) -> dict[str, int]:
    """Of each terrain layer's cells. Files would not do: the same block is not always deflated alike."""
    sums = dict.fromkeys((file.name for file in (store / "terrain").glob("*.tif")), 0)
    for name in sums:
        with rasterio.open(store / "terrain" / name) as raster:
            for _, window in raster.block_windows(1):
                sums[name] = zlib.crc32(raster.read(1, window=window).data, sums[name])
    return sums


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
