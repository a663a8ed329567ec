"""Elevation tiles, in any coordinate system, as one grid of heights in Lambert-93."""

from __future__ import annotations

import codecs
import math
import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import rasterio
from affine import Affine
from numpy.typing import NDArray
from rasterio.crs import CRS
from rasterio.io import DatasetReader
from rasterio.warp import transform as transform_points
from rasterio.windows import Window

from gistools.errors import InputError
from gistools.formats.rasters import RASTER_SUFFIXES, Grid, open_raster
from gistools.language import tr
from gistools.sources._dem_cells import LAMBERT_93, read_heights, resampled_blocks
from gistools.sources.dem_checks import check_place
from gistools.sources.source import Source

Bounds = tuple[float, float, float, float]

_SUFFIXES = (*RASTER_SUFFIXES, ".flt", ".sdat", ".nc", ".xyz", ".dt1", ".dt2")
# Quality rasters delivered beside the heights by IGN, Copernicus, ALOS and ASTER.
_NOT_HEIGHTS = re.compile(r"^(RGE|BD)ALTI.*_(SRC|DST)(_|$)|_(EDM|FLM|HEM|WBM|MSK|STK|num)$")
_NEAR_FRANCE = (-500_000, 5_500_000, 1_800_000, 7_700_000)
_SLACK = 1e-3  # of a cell: coordinates in headers are rounded
_STRIP = 2**22  # cells read at a time
_GDAL_OPTIONS = {"GDAL_CACHEMAX": 2**25, "AAIGRID_DATATYPE": "Float32"}


@dataclass(frozen=True)
class Tile:
    """What a file's header says, in Lambert-93."""

    path: Path
    crs: CRS
    bounds: Bounds
    cell: float
    native: bool  # its cells are upright squares in Lambert-93


def find_tiles(source: Source) -> list[Tile]:
    """The source's height rasters. Only their headers are read."""
    files = [file for file in source.having(*_SUFFIXES) or source.files if not _NOT_HEIGHTS.search(file.stem)]
    if not files:
        raise InputError(
            source.label,
            tr("holds no raster of heights"),
            tr("Give the tiles of heights; IGN's have _MNT_ in their name."),
        )
    with rasterio.Env(**_GDAL_OPTIONS):
        return [_describe(file, source.crs) for file in files]


def plan_grid(tiles: Sequence[Tile], resolution: float | None = None, bounds: Bounds | None = None) -> Grid:
    """The grid that holds the tiles. It is that of the finest one if this is already in Lambert-93."""
    if bounds:
        whole = _union(tiles)
        tiles = [tile for tile in tiles if _overlap(tile.bounds, bounds)]
        if not tiles:
            raise InputError(
                "[options] bounds",
                tr(
                    "the area lies outside the elevation tiles, which cover {value}",
                    value=[round(side) for side in whole],
                ),
                tr("Give [xmin, ymin, xmax, ymax] in Lambert-93 metres."),
            )
    finest = min(tiles, key=lambda tile: (round(tile.cell, 3), not tile.native))
    cell = resolution or finest.cell
    x0, y0 = (finest.bounds[0], finest.bounds[3]) if finest.native else (0.0, 0.0)
    west, south, east, north = (bounds and _overlap(_union(tiles), bounds)) or _union(tiles)
    left, right = math.floor((west - x0) / cell + _SLACK), math.ceil((east - x0) / cell - _SLACK)
    top, bottom = math.floor((y0 - north) / cell + _SLACK), math.ceil((y0 - south) / cell - _SLACK)
    return Grid(x0 + left * cell, y0 - top * cell, cell, max(bottom - top, 1), max(right - left, 1))


def overlapping(tiles: Sequence[Tile], grid: Grid) -> list[Tile]:
    bounds = grid.bounds
    return [tile for tile in tiles if _overlap(tile.bounds, bounds)]


def read_mosaic(tiles: Sequence[Tile], grid: Grid) -> NDArray[np.float32]:
    """Heights in metres, NaN where unknown.

    Where tiles overlap, the finest that has a height wins, then the first.
    """
    heights = np.full(grid.shape, np.nan, dtype=np.float32)
    for tile in sorted(overlapping(tiles, grid), key=lambda tile: round(tile.cell, 3)):
        with rasterio.Env(**_GDAL_OPTIONS), _open(tile.path, tile.crs.to_wkt()) as (dataset, _):
            west, south, east, north = tile.bounds
            left, right = (west - grid.west) / grid.cell, (east - grid.west) / grid.cell
            top, bottom = (grid.north - north) / grid.cell, (grid.north - south) / grid.cell
            aligned = all(abs(side - round(side)) < _SLACK for side in (left, right, top, bottom))
            if tile.native and aligned and math.isclose(tile.cell, grid.cell, rel_tol=1e-6):
                _copy_into(heights, dataset, round(top), round(left))
            else:
                rows = range(max(math.floor(top), 0), min(math.ceil(bottom), grid.rows))
                cols = range(max(math.floor(left), 0), min(math.ceil(right), grid.cols))
                for place, block in resampled_blocks(
                    dataset, tile.crs, grid, rows, cols, grid.cell / tile.cell
                ):
                    _complete(heights[place], block)
    return heights


def _copy_into(heights: NDArray[np.float32], dataset: DatasetReader, top: int, left: int) -> None:
    """Copy a tile whose north-west cell is at (`top`, `left`), whichever way its rows and columns run."""
    first_col, last_col = max(-left, 0), min(heights.shape[1] - left, dataset.width)
    last_row = min(heights.shape[0] - top, dataset.height)
    south_up, east_first = dataset.transform.e > 0, dataset.transform.a < 0
    block_rows = dataset.block_shapes[0][0]
    strip = max(_STRIP // dataset.width // block_rows, 1) * block_rows
    for row in range(max(-top, 0), last_row if first_col < last_col else 0, strip):
        end = min(row + strip, last_row)
        window = Window(
            dataset.width - last_col if east_first else first_col,
            dataset.height - end if south_up else row,
            last_col - first_col,
            end - row,
        )
        block = read_heights(dataset, window)[:: -1 if south_up else 1, :: -1 if east_first else 1]
        _complete(heights[top + row : top + end, left + first_col : left + last_col], block)


def _complete(known: NDArray[np.float32], block: NDArray[np.float32]) -> None:
    gaps = np.isnan(known)
    if gaps.all():
        known[:] = block
    else:  # some deliveries pad their tiles with 0, which must not hide a neighbour's heights
        np.copyto(known, block, where=gaps | ((known == 0) & ~np.isnan(block)))


@contextmanager
def _open(path: Path, given: str | None) -> Iterator[tuple[DatasetReader, CRS]]:
    """The file as it is, and its system: the recipe's, else its own, else the one in IGN's tile names."""
    named = None if given or "LAMB93" not in path.name.upper() else "EPSG:2154"
    with path.open("rb") as file:  # Notepad adds a byte-order mark to a text grid, which GDAL refuses
        name = f"/vsisubfile/3,{path}" if file.read(3) == codecs.BOM_UTF8 else path
    with open_raster(name, given or named) as placed:
        dataset = getattr(placed, "src_dataset", placed)
        yield dataset, (named and dataset.crs) or placed.crs


def _describe(path: Path, given: str | None) -> Tile:
    with _open(path, given) as (dataset, crs):
        if dataset.count >= 3 and dataset.dtypes[0] == "uint8":
            raise InputError(
                path, tr("this is a colour picture, not heights"), tr("Give the elevation model itself.")
            )
        width, height, affine = dataset.width, dataset.height, dataset.transform
        cols, rows = np.meshgrid(np.linspace(0, width, 21), np.linspace(0, height, 21))
        x, y = affine * (cols.ravel(), rows.ravel())
        east, north = _to_lambert_93(path, crs, x, y)
        in_lambert_93 = np.hypot(east - x, north - y).max() < 1e-3
        if in_lambert_93:
            east, north = x, y
        bounds = (float(east.min()), float(north.min()), float(east.max()), float(north.max()))
        in_degrees = in_lambert_93 and max(map(abs, bounds)) <= 180 and abs(affine.a) < 0.1
        if in_degrees or not (in_lambert_93 or _overlap(bounds, _NEAR_FRANCE)):
            raise _not_in_france(path, crs)
        check_place(path, bounds)
        if in_lambert_93 and _upright_squares(affine, max(width, height)):
            return Tile(path, crs, bounds, abs(affine.a), native=True)
        middle = affine * (width / 2 + np.array([0, 1, 0]), height / 2 + np.array([0, 0, 1]))
        east, north = _to_lambert_93(path, crs, *middle)
        area = abs((east[1] - east[0]) * (north[2] - north[0]) - (east[2] - east[0]) * (north[1] - north[0]))
        return Tile(path, crs, bounds, float(f"{math.sqrt(area):.2g}"), native=False)


def _upright_squares(affine: Affine, size: int) -> bool:
    drift = max(abs(affine.b), abs(affine.d), abs(abs(affine.a) - abs(affine.e))) * size
    return drift < _SLACK * abs(affine.a)


def _to_lambert_93(
    path: Path, crs: CRS, x: NDArray[np.float64], y: NDArray[np.float64]
) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
    if crs == LAMBERT_93:
        return x, y
    try:
        east, north = np.array(transform_points(crs, LAMBERT_93, x, y))
    except Exception as error:  # rasterio keeps the classes of PROJ's errors private
        raise _not_in_france(path, crs) from error
    if not np.isfinite([east, north]).all():
        raise _not_in_france(path, crs)
    return east, north


def _not_in_france(path: Path, crs: CRS) -> InputError:
    return InputError(
        path,
        tr("read in {crs}, this raster is not in or near metropolitan France", crs=crs.to_string()[:60]),
        tr('If that system is wrong, correct it in the recipe: dem = { path = "...", crs = "EPSG:2154" }.'),
    )


def _union(tiles: Sequence[Tile]) -> Bounds:
    wests, souths, easts, norths = zip(*(tile.bounds for tile in tiles), strict=True)
    return min(wests), min(souths), max(easts), max(norths)


def _overlap(one: Bounds, two: Bounds) -> Bounds | None:
    west, south = max(one[0], two[0]), max(one[1], two[1])
    east, north = min(one[2], two[2]), min(one[3], two[3])
    return (west, south, east, north) if west < east and south < north else None
