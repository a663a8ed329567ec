"""Raster layers from tiles in any CRS, written a window at a time."""

from __future__ import annotations

from collections.abc import Callable
from contextlib import ExitStack
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from numpy.typing import NDArray

from gistools import progress
from gistools.language import tr
from gistools.resources import thread_count
from gistools.store.manifest import Layer

if TYPE_CHECKING:
    from gistools.formats.mosaic import Tile

Convert = Callable[[NDArray[np.float32]], NDArray[np.float32]]


class Band(NamedTuple):
    name: str
    dtype: str
    nodata: int
    unit: str = ""
    derive: Convert = np.asarray


def write_mosaic(
    folder: Path, tiles: list[Tile], clean: Convert, bands: list[Band]
) -> tuple[dict[str, Layer], bool]:
    """A layer for each band, and whether any cell has a value."""
    import rasterio

    from gistools.formats.mosaic import grid_for, windows

    grid, found = grid_for(tiles), False
    profile = {
        "width": grid.cols,
        "height": grid.rows,
        "count": 1,
        "crs": "EPSG:2154",
        "transform": grid.transform,
    }
    storage = {"tiled": True, "compress": "zstd", "zstd_level": 1, "sparse_ok": True, "bigtiff": "if_safer"}
    drafts = [folder / f"{band.name}.draft.tif" for band in bands]
    with rasterio.Env(GDAL_CACHEMAX=256 * 2**20):
        with ExitStack() as stack:
            files = [
                stack.enter_context(
                    rasterio.open(draft, "w", dtype=b.dtype, nodata=b.nodata, **profile, **storage)
                )
                for draft, b in zip(drafts, bands, strict=True)
            ]
            for window, values in windows(tiles, grid, clean):
                progress.report(tr("Building {name}", name=folder.name), window.row_off, grid.rows)
                found = found or not np.isnan(values).all()
                for file, band in zip(files, bands, strict=True):
                    cells = np.nan_to_num(band.derive(values), nan=band.nodata).astype(band.dtype)
                    file.write(cells, 1, window=window)
        for draft, band in zip(drafts, bands, strict=True):
            _finish(draft, folder / f"{band.name}.tif")
    return {band.name: Layer(f"{band.name}.tif", "raster", band.unit, grid.bounds) for band in bands}, found


def _finish(draft: Path, path: Path) -> None:
    import rasterio.shutil

    options = {"compress": "deflate", "level": 1, "resampling": "nearest", "num_threads": thread_count()}
    rasterio.shutil.copy(draft, path, driver="COG", bigtiff="if_safer", sparse_ok=True, **options)
    draft.unlink()
