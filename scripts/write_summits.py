"""Write layers/summits.toml from a national elevation raster in Lambert-93: `write_summits.py DEM`."""

import sys

import numpy as np
import rasterio
from rasterio.windows import from_bounds
from scipy.ndimage import maximum_filter

from gistools.catalogue import FOLDER

WEST, NORTH, CELL, ROWS, COLS = 50_000, 7_150_000, 50_000, 23, 25
HEADER = """# The highest ground in each square of Lambert-93 and its neighbours, in hundreds of metres.
# 0 where there is no French land. Written by scripts/write_summits.py from IGN's BD ALTI (Licence Ouverte).
"""


def main(dem: str) -> None:
    highest = np.zeros((ROWS, COLS), int)
    with rasterio.open(dem) as dataset:
        for row, col in np.ndindex(ROWS, COLS):
            west, north = WEST + col * CELL, NORTH - row * CELL
            cells = dataset.read(
                1, window=from_bounds(west, north - CELL, west + CELL, north, dataset.transform)
            )
            highest[row, col] = np.ceil(cells[cells < 5000].max(initial=0) / 100)
    around = np.where(highest > 0, maximum_filter(highest, 3), 0)
    rows = "".join(f"    [{', '.join(f'{value:2}' for value in row)}],\n" for row in around)
    text = f"{HEADER}\nwest = {WEST}\nnorth = {NORTH}\ncell = {CELL}\nhundreds = [\n{rows}]\n"
    (FOLDER / "summits.toml").write_text(text, encoding="utf-8")


if __name__ == "__main__":
    main(sys.argv[1])
