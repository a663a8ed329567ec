"""The cells of one elevation raster: cleaned, and resampled to another grid."""

from __future__ import annotations

import math
from collections.abc import Iterator

import numpy as np
from affine import Affine
from numpy.typing import NDArray
from rasterio.crs import CRS
from rasterio.enums import MaskFlags, Resampling
from rasterio.errors import RasterioIOError
from rasterio.io import DatasetReader, MemoryFile
from rasterio.vrt import WarpedVRT
from rasterio.warp import transform_bounds
from rasterio.windows import Window

from gistools.errors import InputError
from gistools.formats.rasters import Grid
from gistools.language import tr
from gistools.sources.dem_checks import check_heights

LAMBERT_93 = CRS.from_epsg(2154)

_LOWEST, _HIGHEST = -500, 9000  # beyond these, a value is an undeclared nodata such as -9999 or 32767
_METRES_PER = {"cm": 0.01, "dm": 0.1, "mm": 0.001, "ft": 0.3048, "foot": 0.3048, "feet": 0.3048}
_BLOCK = 2048  # side of what is resampled at a time, in cells of the finer grid


def read_heights(dataset: DatasetReader, window: Window) -> NDArray[np.float32]:
    """Metres, with NaN for whatever is masked, nodata or not a height on Earth."""
    try:
        stored = dataset.read(1, window=window)
        masked = MaskFlags.per_dataset in dataset.mask_flag_enums[0]
        unknown = dataset.read_masks(1, window=window) == 0 if masked else np.zeros(stored.shape, dtype=bool)
    except RasterioIOError as error:
        raise InputError(
            dataset.name,
            tr("its cells cannot be read; it is cut short or damaged"),
            tr("Download or export it again."),
        ) from error
    unit = _METRES_PER.get((dataset.units[0] or "").lower(), 1)
    scale, offset = dataset.scales[0] * unit, dataset.offsets[0] * unit
    with np.errstate(over="ignore", invalid="ignore"):
        if dataset.nodata is not None:
            unknown |= stored == dataset.nodata
        heights = stored if (scale, offset) == (1, 0) else stored * np.float64(scale) + offset
        heights = heights.astype(np.float32, copy=False)
    check_heights(heights, unknown, dataset, window)
    unknown |= (heights < _LOWEST) | (heights > _HIGHEST)
    heights[unknown] = np.nan
    return heights


def resampled_blocks(
    dataset: DatasetReader, crs: CRS, grid: Grid, rows: range, cols: range, coarsening: float
) -> Iterator[tuple[tuple[slice, slice], NDArray[np.float32]]]:
    """Blocks of `grid` and their heights: bilinear, or the mean if a cell spans `coarsening` ≥ 1.5 cells."""
    side = max(int(_BLOCK / max(coarsening, 1)), 1)
    method = Resampling.average if coarsening >= 1.5 else Resampling.bilinear
    for top in rows[::side]:
        for left in cols[::side]:
            bottom, right = min(top + side, rows.stop), min(left + side, cols.stop)
            west, north = grid.transform * (left, top)
            block = Grid(west, north, grid.cell, bottom - top, right - left)
            if window := _window_under(dataset, crs, block):
                yield (slice(top, bottom), slice(left, right)), _warp(dataset, crs, window, block, method)


def _window_under(dataset: DatasetReader, crs: CRS, block: Grid) -> Window | None:
    west, south, east, north = transform_bounds(LAMBERT_93, crs, *block.bounds)
    cols, rows = ~dataset.transform * (np.array([west, west, east, east]), np.array([south, north] * 2))
    left, right = max(math.floor(cols.min()) - 2, 0), min(math.ceil(cols.max()) + 2, dataset.width)
    top, bottom = max(math.floor(rows.min()) - 2, 0), min(math.ceil(rows.max()) + 2, dataset.height)
    return Window(left, top, right - left, bottom - top) if left < right and top < bottom else None


def _warp(
    dataset: DatasetReader, crs: CRS, window: Window, block: Grid, method: Resampling
) -> NDArray[np.float32]:
    # Cleaned first, or an undeclared nodata would be blended with real heights.
    heights = read_heights(dataset, window)
    affine = dataset.transform * Affine.translation(window.col_off, window.row_off)
    profile = {"driver": "GTiff", "count": 1, "dtype": "float32", "nodata": np.nan, "crs": crs}
    with MemoryFile() as memory:
        with memory.open(width=window.width, height=window.height, transform=affine, **profile) as clean:
            clean.write(heights, 1)
        target = {"crs": LAMBERT_93, "transform": block.transform, "width": block.cols, "height": block.rows}
        # GDAL's default tolerance and kernel scaling would put ripples of a few percent on an even slope.
        exact = {"tolerance": 1e-3} | ({"XSCALE": 1, "YSCALE": 1} if method == Resampling.bilinear else {})
        with memory.open() as clean, WarpedVRT(clean, resampling=method, **target, **exact) as warped:
            return warped.read(1)
