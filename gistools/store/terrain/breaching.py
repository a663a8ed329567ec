"""Channels cut out of depressions (Lindsay, 2016), with RichDEM, which needs the whole grid at once."""

from __future__ import annotations

import importlib.util
import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np
from numpy.typing import NDArray

from gistools import progress
from gistools.errors import InputError
from gistools.formats.array_folder import Arrays
from gistools.language import noted, tr
from gistools.store.terrain import filling
from gistools.store.terrain.tiling import Tile
from gistools.store.terrain.work import Job, Workspace

_ABOVE_THE_SEA = np.float32(2**-20)
_LABEL = noted("Breaching depressions")


def require_richdem() -> None:
    if importlib.util.find_spec("richdem") is None:
        raise InputError(
            'depressions = "breach"',
            tr("breaching needs RichDEM, which is left out with Python 3.14 and on Linux for Arm"),
            tr('Write depressions = "fill" in the recipe, or install the package richdem2.'),
        )


def cut_channels(job: Job) -> None:
    """Keep each tile's `surface`: its `levelled` heights, cut, and then filled where no cut was possible."""
    progress.report(tr(_LABEL), 0)
    job.once("breached", lambda: _cut_whole_grid(job.space))
    levels = filling.rim_levels(job, "cut-basins", tr(_LABEL), _cut)

    def ports(tile: Tile) -> Arrays:
        return [filling.port_levels(job, levels, tile)]

    job.run_all("surface", tr(_LABEL), _raise, ports, uses_up=("cut", "cut-basins"))


def _cut_whole_grid(space: Workspace) -> Arrays:
    whole = Tile(0, 0, *space.grid.shape)
    sea = space.window("filled", whole, 0) <= 0
    surface = _breached(space.window("levelled", whole, 0), sea)
    for tile in space.land:
        space.save("cut", tile, surface[tile.top :, tile.left :][: tile.rows, : tile.cols].copy())
    return []


def _cut(space: Workspace, tile: Tile) -> NDArray[np.float32]:
    return space.window("cut", tile)


def _raise(space: Workspace, tile: Tile, ports: NDArray[np.float32]) -> Arrays:
    space.save("surface", tile, filling.filled(space, tile, "cut-basins", space.load("cut", tile)[0], ports))
    return []


def _breached(heights: NDArray[np.float32], sea: NDArray[np.bool_]) -> NDArray[np.float32]:
    """The heights once cut, with the sea at 0 and all the land above it."""
    import richdem

    # RichDEM lets water out beside nodata, so the sea is hidden from it.
    void = np.isnan(heights)
    surface = np.pad(np.where(void | sea, np.float32(-9999), heights), 1, constant_values=-9999)
    with _silenced():
        grid = richdem.rdarray(surface, no_data=-9999, geotransform=(0, 1, 0, 0, 0, -1))
        richdem.BreachDepressions(grid, in_place=True)
    surface = np.maximum(surface[1:-1, 1:-1], _ABOVE_THE_SEA)
    surface[void], surface[sea] = np.nan, 0
    return surface


@contextmanager
def _silenced() -> Iterator[None]:
    """RichDEM draws its own progress bar on standard error, which the QGIS plugin reads."""
    sys.stderr.flush()
    kept, null = os.dup(2), os.open(os.devnull, os.O_WRONLY)
    try:
        os.dup2(null, 2)
        yield
    finally:
        os.dup2(kept, 2)
        os.close(kept)
        os.close(null)
