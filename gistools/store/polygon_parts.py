"""A layer of labelled polygons that may be too large for memory: it is written, and indexed, in parts."""

from __future__ import annotations

import threading
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from gistools.errors import InputError
from gistools.formats.gdal_path import gdal_path
from gistools.kernels.polygons import PolygonIndex, locate
from gistools.language import tr
from gistools.store.indexes import polygon_index
from gistools.store.manifest import DamagedStoreError, Layer
from gistools.store.store import union

if TYPE_CHECKING:
    import geopandas as gpd

Labeller = Callable[["gpd.GeoDataFrame"], NDArray[np.integer]]
Parts = list[tuple[int, int, list[float]]]  # the first feature of each, their number, and their bounds
_PART_VERTICES = 2_000_000


class PartWriter:
    """Appends polygons to a GeoPackage. `parts` is what `PartLocator` needs, and goes in the manifest."""

    def __init__(self, path: Path, labels: Labeller) -> None:
        self.path, self._labels = path, labels
        self.parts: Parts = []
        self._held: list[gpd.GeoDataFrame] = []
        self._vertices = self._written = 0

    def add(self, polygons: gpd.GeoDataFrame) -> None:
        self._held.append(polygons)
        self._vertices += int(polygons.count_coordinates().sum())
        if self._vertices >= _PART_VERTICES:
            self._write()

    def close(self) -> Layer | None:
        """None if there was no polygon."""
        self._write()
        bounds = union([tuple(box) for _, _, box in self.parts])  # type: ignore[misc]
        return Layer(self.path.name, "vector", bounds=bounds) if self.parts else None

    def _write(self) -> None:
        import pandas as pd
        import pyogrio
        from pyogrio.errors import DataLayerError, DataSourceError

        if not self._vertices:
            return
        part = pd.concat(self._held, ignore_index=True)
        name, first = gdal_path(self.path), self._written
        self._held, self._vertices, self._written = [], 0, first + len(part)
        how: dict[str, Any] = {"append": True} if first else {"dataset_options": {"VERSION": "1.2"}}
        try:
            pyogrio.write_dataframe(
                part, name, self.path.stem, "GPKG", geometry_type="MultiPolygon", promote_to_multi=True, **how
            )
            whole = pyogrio.read_info(name)["features"] == self._written
        except (DataSourceError, DataLayerError):
            whole = False
        if not whole:
            raise InputError(
                self.path, tr("only part of it reached the disk"), tr("Check that the disk has room.")
            )
        _index(self.path, first, lambda: part, self._labels)
        self.parts.append((first, len(part), part.total_bounds.tolist()))


class PartLocator:
    """The lowest label of the polygons that hold each point, or -1. A part is opened when first reached."""

    def __init__(self, path: Path, parts: Parts, labels: Labeller) -> None:
        self._path, self._parts, self._labels = path, parts, labels
        self._indexes: dict[int, PolygonIndex] = {}
        self._lock = threading.Lock()

    def __call__(self, x: NDArray[np.float64], y: NDArray[np.float64]) -> NDArray[np.int32]:
        lowest = np.full(len(x), -1, dtype=np.int32)
        if not len(x):
            return lowest
        left, right, bottom, top = x.min(), x.max(), y.min(), y.max()
        for first, count, (west, south, east, north) in self._parts:
            if west > right or east < left or south > top or north < bottom:
                continue
            near = np.flatnonzero((x >= west) & (x <= east) & (y >= south) & (y <= north))
            if len(near):
                found = locate(self._open(first, count), x[near], y[near])[0]
                # As an unsigned number, -1 is the greatest.
                lowest[near] = np.minimum(lowest[near].view(np.uint32), found.view(np.uint32)).view(np.int32)
        return lowest

    def _open(self, first: int, count: int) -> PolygonIndex:
        with self._lock:
            if first not in self._indexes:
                self._indexes[first] = _index(
                    self._path, first, lambda: self._read(first, count), self._labels
                )
            return self._indexes[first]

    def _read(self, first: int, count: int) -> gpd.GeoDataFrame:
        import pyogrio
        from pyogrio.errors import DataLayerError, DataSourceError

        try:
            return pyogrio.read_dataframe(gdal_path(self._path), layer=0, fids=first + 1 + np.arange(count))
        except (DataSourceError, DataLayerError) as error:
            cure = tr("Delete that file and run gistools build again.")
            raise DamagedStoreError(self._path, tr("this file cannot be read"), cure) from error


def _index(path: Path, first: int, read: Callable[[], gpd.GeoDataFrame], labels: Labeller) -> PolygonIndex:
    def labelled() -> tuple[NDArray[np.object_], NDArray[np.integer]]:
        part = read()
        return part.geometry.to_numpy(), labels(part)

    return polygon_index(path.parent, f"{path.stem}-{first}", labelled)
