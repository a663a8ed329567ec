"""Write layers/solvency/zones.tif, which places a site that has no postcode, and measure its error.

python scripts/write_solvency_zones.py DATA
"""

from __future__ import annotations

import sys
import tempfile
from pathlib import Path

import geopandas as gpd
import numpy as np
import rasterio
import shapely
from national_data import write_communes
from rasterio.features import rasterize
from scipy.ndimage import grey_dilation

from gistools import catalogue
from gistools.actuarial.solvency.zones import zones_at

CELL = 200
WEST, SOUTH, EAST, NORTH = 96_000, 6_044_000, 1_246_000, 7_114_000


def main(data: Path) -> None:
    with tempfile.TemporaryDirectory() as folder:
        communes = gpd.read_file(write_communes(data, Path(folder) / "communes.gpkg"))
    zone = communes["code"].str[:2].replace({"2A": "20", "2B": "20"}).astype(int).to_numpy()
    shape = ((NORTH - SOUTH) // CELL, (EAST - WEST) // CELL)
    transform = rasterio.Affine(CELL, 0, WEST, 0, -CELL, NORTH)
    cells = rasterize(zip(communes.geometry, zone, strict=True), shape, transform=transform, dtype="uint8")
    for _ in range(2):  # harbours and beaches lie just outside the outlines
        cells = np.where(cells == 0, grey_dilation(cells, size=3), cells)
    profile = {"height": shape[0], "width": shape[1], "count": 1, "dtype": "uint8", "nodata": 0}
    packing = {"compress": "deflate", "zlevel": 9, "tiled": True, "blockxsize": 256, "blockysize": 256}
    path = catalogue.FOLDER / "solvency/zones.tif"
    with rasterio.open(path, "w", crs="EPSG:2154", transform=transform, **profile, **packing) as file:
        file.write(cells, 1)
        file.update_tags(source="Derived from IGN's Admin Express 2018 (Licence Ouverte)")
    random = np.random.default_rng(0)
    x, y = random.uniform(WEST, EAST, 400_000), random.uniform(SOUTH, NORTH, 400_000)
    point, commune = communes.sindex.query(shapely.points(x, y), predicate="intersects")
    wrong = zones_at(x[point], y[point]) != zone[commune]
    print(f"{wrong.mean():.2%} of {len(point):,} random points in France get another zone")


if __name__ == "__main__":
    main(Path(sys.argv[1]))
