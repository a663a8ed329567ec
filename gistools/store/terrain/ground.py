"""The ground of each tile: read from the elevation files, repaired and filled."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import compress
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from gistools import catalogue
from gistools.formats.array_folder import Arrays
from gistools.formats.rasters import Grid
from gistools.kernels.repairs import close_voids, find_pits
from gistools.language import tr
from gistools.sources import dem
from gistools.store.terrain import breaching, filling
from gistools.store.terrain.tiling import Tile, tiles_over
from gistools.store.terrain.work import Job, Workspace

_ABREAST = 8192  # columns read together, as most files can only be read by whole rows


class Reaches(NamedTuple):
    """How far a cell's value depends on the others, in cells."""

    void: int
    pit: int
    banks: int
    valley: int

    @staticmethod
    def at(cell: float) -> Reaches:
        rules = catalogue.load("terrain")
        repairs = [rules["repairs"][name] for name in ("void_m", "pit_m", "pit_banks_m")]
        return Reaches(*(max(round(metres / cell), 1) for metres in [*repairs, rules["valley"]["reach_m"]]))

    @property
    def widest(self) -> int:
        return max(self.void, self.pit + self.banks, self.valley) + 2


def read(job: Job, files: Sequence[dem.Tile]) -> Job:
    """Keep the `heights` of the tiles that have any, and give the job on those."""
    grid, side = job.space.grid, job.space.side
    width = max(_ABREAST // side, 1) * side
    bands = [
        Tile(top, left, min(side, grid.rows - top), min(width, grid.cols - left))
        for top in range(0, grid.rows, side)
        for left in range(0, grid.cols, width)
    ]
    under = {band: found for band in bands if (found := dem.overlapping(files, _part(grid, band)))}
    results = job.run("heights", tr("Reading elevation"), _read_band, lambda band: [under[band]], under)
    land = {
        tile
        for band, (found,) in zip(under, results, strict=True)
        for tile in compress(tiles_over(grid, side, band), found)
    }
    if (void := Reaches.at(grid.cell).void) >= side:  # a whole tile may then lie in a void that water crosses
        land = {other for tile in land for other in tiles_over(grid, side, tile.grown(void))}
        for tile in land:
            if tile.key("heights") not in job.space.arrays:
                job.space.save("heights", tile, np.full((tile.rows, tile.cols), np.nan, dtype=np.float32))
    return job.on(land)


def _part(grid: Grid, window: Tile) -> Grid:
    return Grid(*grid.transform * (window.left, window.top), grid.cell, window.rows, window.cols)


def _read_band(space: Workspace, band: Tile, files: Sequence[dem.Tile]) -> Arrays:
    heights, found = dem.read_mosaic(files, _part(space.grid, band)), []
    for tile in tiles_over(space.grid, space.side, band):
        part = heights[:, tile.left - band.left :][:, : tile.cols]
        found.append(not np.isnan(part).all())
        if found[-1]:
            space.save("heights", tile, np.ascontiguousarray(part))
    return [np.array(found)]


def prepare(job: Job, breach: bool) -> dict[Tile, float]:
    """Keep each tile's `surface`, without depressions, and its `ground`, without pits. Both are 0 at sea.

    Gives the lowest ground of each tile.
    """
    levels = filling.rim_levels(job, "basins", tr("Filling depressions"), _without_voids)
    filled = "filled" if breach else "surface"

    def ports(tile: Tile) -> tuple[NDArray[np.float32], str]:
        return filling.port_levels(job, levels, tile), filled

    job.run_all(filled, tr("Raising hollows"), _raise, ports, uses_up=("basins", "heights"))
    if breach:
        breaching.cut_channels(job)
    used = ("levelled", "filled")
    lowest = job.run_all("ground", tr("Finding pits"), _fill_pits, lambda tile: [filled], used)
    return {tile: float(height[0]) for tile, (height,) in zip(job.seams.tiles, lowest, strict=True)}


def _framed(space: Workspace, name: str, tile: Tile, halo: int) -> NDArray[np.float32]:
    values = space.window(name, tile, halo)
    values[[0, -1]] = values[:, [0, -1]] = np.nan
    return values


def _own(cells: NDArray[np.int64], tile: Tile, halo: int) -> tuple[NDArray[np.int64], NDArray[np.int64]]:
    """The rows and columns of those cells of a window that lie in its tile."""
    rows, cols = np.divmod(cells, tile.cols + 2 * halo) - np.full((2, 1), halo)
    inside = (rows >= 0) & (rows < tile.rows) & (cols >= 0) & (cols < tile.cols)
    return rows[inside], cols[inside]


def _without_voids(space: Workspace, tile: Tile) -> NDArray[np.float32]:
    """The framed heights. The tile's own `voids` are kept, with the heights that they were given."""
    heights, widest = space.window("heights", tile), Reaches.at(space.grid.cell).void
    if not np.isnan(heights[tile.on_grid(space.grid)]).any():
        return heights
    wide = _framed(space, "heights", tile, widest + 2)
    rows, cols = _own(close_voids(wide, widest), tile, widest + 2)
    heights[:] = wide[widest + 1 : -widest - 1, widest + 1 : -widest - 1]
    if len(rows):
        space.save("voids", tile, rows, cols, heights[rows + 1, cols + 1])
    return heights


def _raise(space: Workspace, tile: Tile, ports: NDArray[np.float32], filled: str) -> Arrays:
    (heights,) = space.load("heights", tile)
    space.save_layer("elevation_m", tile, heights)
    if tile.key("voids") in space.arrays:
        heights, (rows, cols, given) = heights.copy(), space.load("voids", tile)
        heights[rows, cols] = given
    surface = filling.filled(space, tile, "basins", heights, ports)
    sea = surface <= 0  # joined to the edge of the data by cells at or below 0 m
    if sea.any():
        heights, surface[sea] = np.where(sea, np.float32(0), heights), 0
    space.save("levelled", tile, heights)
    space.save(filled, tile, surface)
    return []


def _fill_pits(space: Workspace, tile: Tile, filled: str) -> Arrays:
    reaches, depth = Reaches.at(space.grid.cell), catalogue.load("terrain")["repairs"]["pit_depth_m"]
    halo = reaches.pit + reaches.banks + 1
    heights, brims = (_framed(space, name, tile, halo) for name in ("levelled", filled))
    rows, cols = _own(find_pits(heights, brims, depth, reaches.pit, reaches.banks), tile, halo)
    ground = heights[halo:-halo, halo:-halo].copy()
    space.save("pits", tile, rows, cols, ground[rows, cols])
    ground[rows, cols] = brims[rows + halo, cols + halo]
    space.save("ground", tile, ground)
    return [np.array([np.fmin.reduce(ground, axis=None)])]


def floors(space: Workspace, tile: Tile, halo: int = 1) -> NDArray[np.float32]:
    """The height of a site on each cell: that of the `ground`, or of its floor in a pit. The halo is NaN."""
    heights, (rows, cols, deep) = (
        np.pad(space.load("ground", tile)[0], halo, constant_values=np.nan),
        space.load("pits", tile),
    )
    heights[rows + halo, cols + halo] = deep
    return heights
