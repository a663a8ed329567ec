"""Choose how to build the terrain, from the files' headers alone: memory or disk, and how many threads."""

from __future__ import annotations

import math
import shutil
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np
import psutil

from gistools import progress
from gistools.errors import InputError
from gistools.formats.rasters import Grid
from gistools.language import tr
from gistools.resources import free_memory, thread_count
from gistools.sources.dem import Tile as DemFile
from gistools.store.family import Resources
from gistools.store.terrain.tiling import Tile

SIDE = 1024  # a tile's arrays then stay in the processor's cache

# Bytes, measured on France and rounded up.
_LIBRARIES = 150 * 2**20  # still to be loaded
_THREAD = 100  # for each cell of its tile
_HALO = 30  # and for each cell of its widest window
_SEAMS = 140  # for each cell of a rim
_KEPT = 32  # for each cell, at the most, between steps or in the finished layers
_BREACHING = 28  # for each cell of the grid

_MOST_IN_MEMORY = 300 * 10**6  # cells; a longer build is worth being able to resume
_MOST_BREACHED = 2**31 - 1  # RichDEM numbers cells with 32 bits
_NEVER_REFUSED = 500 * 10**6  # bytes; below, the estimate is mostly margin


class Plan(NamedTuple):
    side: int
    threads: int
    in_memory: bool


def plan(
    label: str, grid: Grid, files: Sequence[DemFile], halo: int, breach: bool, resources: Resources
) -> Plan:
    """Refuses a grid that the memory or the disk cannot hold. `halo` is the widest window's, in cells."""
    side = SIDE * min(math.ceil(halo / 512), 4)  # or halos would be most of the work
    cells, rims = _extent(grid, side, files)
    rows, cols = min(side, grid.rows), min(side, grid.cols)
    thread = _THREAD * rows * cols + _HALO * (rows + 2 * halo) * (cols + 2 * halo)
    breached = breach * grid.rows * grid.cols
    shared, used = _LIBRARIES + _SEAMS * rims + _BREACHING * breached, psutil.Process().memory_info().rss
    room = min(free_memory(), math.inf if resources.memory is None else resources.memory - used)
    if shared + thread > max(room, _NEVER_REFUSED) or breached > _MOST_BREACHED:
        raise _too_big(label, grid, used + shared + thread, used + room, breach)
    if shared + thread > room and resources.memory is not None:
        size = (used + shared + thread) / 1e9
        progress.log.warning(
            tr("The terrain may take up to {size:.1f} GB of memory: it cannot be built in less.", size=size)
        )
    threads = int(max(min(thread_count(), (room - shared) // thread), 1))
    fits = shared + threads * thread + _KEPT * cells <= 0.8 * room and cells <= _MOST_IN_MEMORY
    _check_disk(resources.work, grid, cells * _KEPT)
    return Plan(side, threads, in_memory=fits and not resources.scheduler)


def _extent(grid: Grid, side: int, files: Sequence[DemFile]) -> tuple[int, int]:
    """How many cells the tiles under the files have, in all and on their rims."""
    covered = np.zeros((-(-grid.rows // side), -(-grid.cols // side)), dtype=np.bool_)
    for top, left, rows, cols in (_window(grid, file) for file in files):
        bottom, right = max(-(-(top + rows) // side), 0), max(-(-(left + cols) // side), 0)
        covered[max(top, 0) // side : bottom, max(left, 0) // side : right] = True
    heights, widths = (np.diff(np.r_[0:size:side, size]) for size in grid.shape)
    return int(heights @ covered @ widths), 2 * int(heights @ covered.sum(1) + covered.sum(0) @ widths)


def _window(grid: Grid, file: DemFile) -> Tile:
    west, south, east, north = file.bounds
    top, left = math.floor((grid.north - north) / grid.cell), math.floor((west - grid.west) / grid.cell)
    bottom, right = math.ceil((grid.north - south) / grid.cell), math.ceil((east - grid.west) / grid.cell)
    return Tile(top, left, bottom - top, right - left)


def _coarser(grid: Grid, needed: float, free: float) -> int:
    return math.ceil(1.05 * grid.cell * math.sqrt(needed / max(free, 10**8)))


def _too_big(label: str, grid: Grid, needed: float, room: float, breach: bool) -> InputError:
    cause = tr(
        "a grid of {cols:,} x {count:,} cells of {cell:g} m needs about {needed:,.1f} GB of memory, and the "
        "build may take {room:.1f} GB",
        cols=grid.cols,
        count=grid.rows,
        cell=grid.cell,
        needed=needed / 1e9,
        room=room / 1e9,
    )
    if breach:
        cure = tr('Breaching needs the whole grid at once. Under [options], set depressions = "fill".')
    else:
        cure = tr(
            "Allow more memory or, under [options] in the recipe, set a coarser resolution (resolution = "
            "{grid} or more) or smaller bounds.",
            grid=_coarser(grid, needed, room / 2),
        )
    return InputError(label, cause, cure)


def _check_disk(work: Path, grid: Grid, needed: int) -> None:
    free = shutil.disk_usage(work.parent).free + sum(file.stat().st_size for file in work.glob("*"))
    if needed > free:
        raise InputError(
            work.parents[1],
            tr(
                "the terrain needs about {needed:,.1f} GB of disk while it is built, and {free:,.1f} GB are "
                "free",
                needed=needed / 1e9,
                free=free / 1e9,
            ),
            tr(
                "Free some room, give -o a folder on another disk or, under [options] in the recipe, set a "
                "coarser resolution (resolution = {grid} or more) or smaller bounds.",
                grid=_coarser(grid, needed, free),
            ),
        )
