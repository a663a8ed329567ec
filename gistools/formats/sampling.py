"""The values of a raster at points, read one block at a time."""

from __future__ import annotations

import threading
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import count
from pathlib import Path
from typing import Protocol

import numpy as np
from numpy.typing import NDArray

from gistools.errors import InputError
from gistools.formats.blocks import Tiling, recent, visit
from gistools.language import tr

serials = count()


class Sampler(Protocol):
    """Gives the cell values at points in the raster's own CRS. It may be shared between threads."""

    @property
    def tiling(self) -> Tiling: ...

    def sample(self, x: NDArray[np.float64], y: NDArray[np.float64]) -> NDArray[np.float32]:
        """NaN where a point is outside the raster, or on a cell without data."""


class RasterSampler:
    def __init__(self, path: str | Path) -> None:
        import rasterio

        self.path, self._serial, self._lock = Path(path), next(serials), threading.Lock()
        with self._reading():
            self._dataset = dataset = rasterio.open(path, driver="GTiff")
        at = dataset.transform
        self.tiling = Tiling(at.c, at.f, at.a, at.e, *dataset.shape, *dataset.block_shapes[0])
        self._scale, self._offset, self._nodata = dataset.scales[0], dataset.offsets[0], dataset.nodata

    def sample(self, x: NDArray[np.float64], y: NDArray[np.float64]) -> NDArray[np.float32]:
        found, values = visit(self.tiling, x, y), np.full(len(x), np.nan, dtype=np.float32)
        grouped = np.empty(len(found.points), dtype=np.float32)
        for number, start, stop in found.runs:
            block = recent.get(self._serial, number, self.block)
            block.take(found.cells[start:stop], out=grouped[start:stop], mode="clip")
        values[found.points] = grouped
        return values

    def block(self, number: int) -> NDArray[np.float32]:
        """One block's cells, row after row, with NaN for no data and beyond the raster's edge."""
        import rasterio

        tiling = self.tiling
        top, left = number // tiling.across * tiling.height, number % tiling.across * tiling.width
        window = (top, min(top + tiling.height, tiling.rows)), (left, min(left + tiling.width, tiling.cols))
        # GDAL would otherwise keep a second copy of every block.
        with self._lock, self._reading(), rasterio.Env(GDAL_CACHEMAX=16 * 2**20):
            raw = self._dataset.read(1, window=window)
        plain = (self._scale, self._offset) == (1, 0)
        values = (raw if plain else raw * self._scale + self._offset).astype(np.float32, copy=False)
        if self._nodata is not None and not np.isnan(self._nodata):
            values[raw == self._nodata] = np.nan
        if raw.shape != (tiling.height, tiling.width):
            beyond = (0, tiling.height - raw.shape[0]), (0, tiling.width - raw.shape[1])
            values = np.pad(values, beyond, constant_values=np.nan)
        return values.ravel()

    def stored_bytes(self) -> NDArray[np.int64]:
        """The compressed size of each block."""
        places = (divmod(number, self.tiling.across) for number in range(self.tiling.blocks))
        with self._lock:
            sizes = [self._dataset.get_tag_item(f"BLOCK_SIZE_{col}_{row}", "TIFF", 1) for row, col in places]
        return np.array([int(size or 0) for size in sizes])

    def close(self) -> None:
        self._dataset.close()
        recent.forget(self._serial)

    @contextmanager
    def _reading(self) -> Iterator[None]:
        from rasterio.errors import RasterioError

        try:
            yield
        except RasterioError as error:
            raise InputError(
                self.path, tr("this layer is damaged"), tr("Delete it and run gistools build again.")
            ) from error
