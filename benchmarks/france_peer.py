"""The peer of a national `score`: read the ten terrain rasters whole, index them, write Parquet."""

from __future__ import annotations

import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pyproj
import rasterio

RASTERS = (
    "elevation_m", "slope", "upstream_km2", "twi", "dist_drain_0p3km2_m", "dist_drain_3km2_m",
    "dist_drain_30km2_m", "dist_drain_300km2_m", "hand_30km2_m", "hand_300km2_m",
)  # fmt: skip


def main(portfolio: Path, store: Path, output: Path) -> None:
    sites = pd.read_parquet(portfolio)
    x, y = pyproj.Transformer.from_crs(4326, 2154, always_xy=True).transform(sites.longitude, sites.latitude)
    for name in RASTERS:
        with rasterio.open(store / f"terrain/{name}.tif") as file:
            cells, at = file.read(1), file.transform
        row, col = np.floor((y - at.f) / at.e).astype(int), np.floor((x - at.c) / at.a).astype(int)
        inside = (row >= 0) & (row < cells.shape[0]) & (col >= 0) & (col < cells.shape[1])
        sites[name] = np.where(inside, cells[row * inside, col * inside], np.nan)
        del cells
    sites.to_parquet(output)


if __name__ == "__main__":
    main(*map(Path, sys.argv[1:]))
