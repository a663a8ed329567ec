"""The score of a house on a grid: each cell's centre goes through the look-ups and the model of any site."""

from __future__ import annotations

import math
from pathlib import Path

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from gistools import catalogue, perils, progress
from gistools.formats.cog import write_cog_by_parts
from gistools.formats.rasters import Grid
from gistools.language import tr
from gistools.perils.declaration import Peril
from gistools.portfolio import pipeline
from gistools.portfolio.lookup import look_up
from gistools.row_labels import RowLabels
from gistools.store.family import Points
from gistools.store.manifest import Bounds
from gistools.store.store import Store

NODATA = -1
_ROWS = 65_536  # cells scored at a time by each thread
_TERRAIN = "elevation_m"


def mapped_perils() -> list[Peril]:
    return [peril for peril in perils.declared().values() if peril.has_hazard_map]


def hazard_grid(store: Store, bounds: Bounds | None = None, resolution: float = 0) -> Grid | None:
    """The terrain's cells that meet `bounds`, grouped into squares of at least `resolution` metres."""
    store.require(_TERRAIN, "dem")
    tiling = store.sampler(_TERRAIN).tiling
    cell = tiling.dx * max(math.ceil(resolution / tiling.dx - 1e-9), 1)
    width, height = tiling.cols * tiling.dx, tiling.rows * tiling.dx
    west, south, east, north = bounds or (-math.inf, -math.inf, math.inf, math.inf)
    left, right = max(west - tiling.west, 0), min(east - tiling.west, width)
    top, bottom = max(tiling.north - north, 0), min(tiling.north - south, height)
    if left >= right or top >= bottom:
        return None
    row, column = int(top // cell), int(left // cell)
    shape = math.ceil(bottom / cell - 1e-9) - row, math.ceil(right / cell - 1e-9) - column
    return Grid(tiling.west + column * cell, tiling.north - row * cell, cell, *shape)


def house_scores(store: Store, grid: Grid, peril: Peril, model: object = None) -> NDArray[np.float32]:
    """NaN where a site would have no score."""
    scores = np.full(grid.shape, np.nan, dtype=np.float32)

    def work(top: int) -> None:
        strip = scores[top : top + step]
        row, column = np.indices(strip.shape).reshape(2, -1)
        x, y = grid.west + (column + 0.5) * grid.cell, grid.north - (top + row + 0.5) * grid.cell
        if (wanted := _covered(store, x, y)).any():
            strip[wanted.reshape(strip.shape)] = _scores(store, x[wanted], y[wanted], peril, model)

    step = max(_ROWS // grid.cols, 1)
    for _ in pipeline.in_threads(work, range(0, grid.rows, step)):
        pass
    return scores


def write_scores(path: Path, store: Store, grid: Grid, peril: Peril, model: object) -> None:
    def part(top: int, left: int, rows: int, cols: int) -> NDArray[np.float32] | None:
        progress.report(tr("Mapping the hazard"), top * grid.cols + left * rows, grid.rows * grid.cols)
        window = Grid(grid.west + left * grid.cell, grid.north - top * grid.cell, grid.cell, rows, cols)
        scores = house_scores(store, window, peril, model)
        return None if np.isnan(scores).all() else np.nan_to_num(scores, nan=NODATA)

    write_cog_by_parts(path, grid, np.float32, NODATA, part)
    progress.report(tr("Mapping the hazard"), 1, 1)


def _covered(store: Store, x: NDArray[np.float64], y: NDArray[np.float64]) -> NDArray[np.bool_]:
    """Most of a national grid is sea or abroad, where only a map of the hazard itself could give a score."""
    covered = ~np.isnan(store.sampler(_TERRAIN).sample(x, y))
    void = np.flatnonzero(~covered)
    for family, lookup in store.lookups().items():
        if len(void) and (column := catalogue.families()[family].exposed_where):
            covered[void] |= pd.notna(lookup(Points(x[void], y[void], RowLabels(len(void))))[column])
    return covered


def _scores(
    store: Store, x: NDArray[np.float64], y: NDArray[np.float64], peril: Peril, model: object
) -> NDArray[np.float64] | float:
    columns, flags = look_up(store, x, y, np.zeros(len(x), dtype=bool))
    house = pd.Categorical.from_codes(np.zeros(len(x), np.int8), ["house"])
    variables = pd.DataFrame({**columns, "building_type": house}, copy=False)
    name = f"{peril.name}_score"
    found = peril.score(variables, model, flags, RowLabels(len(x)))
    return found[name].round(catalogue.columns()[name].decimals or 0) if found else np.nan
