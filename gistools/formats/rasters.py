"""Grids, and opening rasters. rasterio is imported on first use, since cached look-ups need none."""

from __future__ import annotations

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, NamedTuple

from affine import Affine

from gistools.errors import InputError
from gistools.language import tr

RASTER_SUFFIXES = (".tif", ".tiff", ".asc", ".vrt", ".img", ".hgt", ".bil", ".jp2", ".asc.gz", ".tif.gz")


class Grid(NamedTuple):
    """Square cells in Lambert-93, rows from north to south."""

    west: float
    north: float
    cell: float
    rows: int
    cols: int

    @property
    def transform(self) -> Affine:
        return Affine(self.cell, 0, self.west, 0, -self.cell, self.north)

    @property
    def bounds(self) -> tuple[float, float, float, float]:
        return self.west, self.north - self.rows * self.cell, self.west + self.cols * self.cell, self.north

    @property
    def shape(self) -> tuple[int, int]:
        return self.rows, self.cols


@contextmanager
def open_raster(path: str | Path, crs: str | None = None) -> Iterator[Any]:
    """Open a raster that is placed on the Earth. `crs`, when given, replaces the file's own."""
    import rasterio
    from rasterio.errors import NotGeoreferencedWarning, RasterioError
    from rasterio.vrt import WarpedVRT

    name = f"/vsigzip/{path}" if str(path).lower().endswith(".gz") else path
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", NotGeoreferencedWarning)
            opened = rasterio.open(name)
        with opened as dataset:
            if dataset.transform.is_identity or not dataset.count:
                raise InputError(
                    path, tr("this image has no position on the Earth"), tr("Give a GeoTIFF or .asc grid.")
                )
            wanted = _parse_crs(path, crs) if crs else dataset.crs
            if not wanted or not (wanted.is_projected or wanted.is_geographic):
                raise InputError(
                    path,
                    tr("the raster does not state its coordinate system (CRS)"),
                    tr('State it in the recipe, as in { path = "...", crs = "EPSG:2154" } for Lambert-93.'),
                )
            wanted = _with_datum(wanted, path)
            if wanted == dataset.crs:
                yield dataset
                return
            same = {"transform": dataset.transform, "width": dataset.width, "height": dataset.height}
            with WarpedVRT(dataset, src_crs=wanted, crs=wanted, **same) as placed:
                yield placed
    except RasterioError as error:
        cause = tr("cannot be read as a raster ({cause})", cause=error.__cause__ or error)
        raise InputError(
            path, cause, tr("Check that it is a whole GeoTIFF or .asc file, or get it again.")
        ) from error


def _with_datum(crs: Any, path: str | Path) -> Any:
    if any(name in crs.to_wkt() for name in ("GRS 1980", "GRS_1980", 'DATUM["WGS_1984"')):
        return crs
    from pyproj import CRS

    from gistools.formats.datums import with_datum

    stated = CRS(crs.to_wkt())
    repaired = with_datum(stated, path)
    return crs if repaired.is_exact_same(stated) else type(crs).from_wkt(repaired.to_wkt())


def _parse_crs(path: str | Path, crs: str) -> Any:
    from rasterio.crs import CRS
    from rasterio.errors import CRSError

    try:
        return CRS.from_user_input(crs)
    except (CRSError, ValueError) as error:
        raise InputError(
            path, tr("{crs!r} is not a coordinate system", crs=crs), tr("Write it like EPSG:2154.")
        ) from error
