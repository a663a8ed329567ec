"""Land cover, Manning's n and imperviousness."""

from __future__ import annotations

from collections.abc import Callable
from contextlib import ExitStack
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from gistools import progress
from gistools.errors import InputError
from gistools.resources import thread_count
from gistools.sources import copernicus
from gistools.sources.source import Source
from gistools.store.family import BuildContext, Built, Layer, Lookup, Points, write_vector_layer
from gistools.store.store import Store

Convert = Callable[[NDArray[np.float32]], NDArray[np.float32]]


class _Band(NamedTuple):
    name: str
    dtype: str
    nodata: int
    unit: str = ""
    derive: Convert = np.asarray


_COVER = [
    _Band("land_cover_code", "uint16", 0),
    _Band("manning_n", "float32", -1, "s/m^(1/3)", copernicus.manning_n),
]
_SEALED = [_Band("imperviousness_pct", "uint8", 255, "%")]


def build(context: BuildContext) -> Built | None:
    from gistools.formats.rasters import RASTER_SUFFIXES

    layers: dict[str, Layer] = {}
    if cover := context.sources.get("land_cover"):
        if cover.having(*RASTER_SUFFIXES):
            layers |= _rasters(context, cover, copernicus.land_cover_codes, _COVER, "Corine Land Cover class")
        else:
            polygons = copernicus.read_land_cover_polygons(cover, context.area)
            layers["land_cover_code"] = write_vector_layer(polygons, context.folder / "land_cover_code.gpkg")
            _cover_index(context.folder, lambda: polygons)
    if sealed := context.sources.get("imperviousness"):
        layers |= _rasters(context, sealed, copernicus.imperviousness, _SEALED, "percentage from 0 to 100")
    return Built(layers)


def _rasters(
    context: BuildContext, source: Source, clean: Convert, bands: list[_Band], what: str
) -> dict[str, Layer]:
    import rasterio

    from gistools.formats.mosaic import grid_for, survey, windows
    from gistools.formats.rasters import RASTER_SUFFIXES

    cure = f"Give GeoTIFF tiles that cover the area, check their `crs`, or remove `{source.key}`."
    tiles = survey(source.having(*RASTER_SUFFIXES), source.crs, context.area)
    if not tiles:
        raise InputError(source.label, "it holds no raster within the area", cure)
    grid, found = grid_for(tiles), False
    profile = {
        "width": grid.cols,
        "height": grid.rows,
        "count": 1,
        "crs": "EPSG:2154",
        "transform": grid.transform,
    }
    storage = {"tiled": True, "compress": "zstd", "zstd_level": 1, "sparse_ok": True, "bigtiff": "if_safer"}
    drafts = [context.folder / f"{band.name}.draft.tif" for band in bands]
    with rasterio.Env(GDAL_CACHEMAX=256 * 2**20):
        with ExitStack() as stack:
            files = [
                stack.enter_context(
                    rasterio.open(draft, "w", dtype=b.dtype, nodata=b.nodata, **profile, **storage)
                )
                for draft, b in zip(drafts, bands, strict=True)
            ]
            for window, values in windows(tiles, grid, clean):
                progress.report("Building surface", window.row_off, grid.rows)
                found = found or not np.isnan(values).all()
                for file, band in zip(files, bands, strict=True):
                    cells = np.nan_to_num(band.derive(values), nan=band.nodata).astype(band.dtype)
                    file.write(cells, 1, window=window)
        if not found:
            raise InputError(source.label, f"no cell within the area holds a {what}", cure)
        for draft, band in zip(drafts, bands, strict=True):
            _finish(draft, context.folder / f"{band.name}.tif")
    return {band.name: Layer(f"{band.name}.tif", "raster", band.unit, grid.bounds) for band in bands}


def _finish(draft: Path, path: Path) -> None:
    import rasterio.shutil

    options = {"compress": "deflate", "level": 1, "resampling": "nearest", "num_threads": thread_count()}
    rasterio.shutil.copy(draft, path, driver="COG", bigtiff="if_safer", sparse_ok=True, **options)
    draft.unlink()


def _cover_index(folder: Path, polygons: Callable[[], Any]) -> Any:
    from gistools.store.indexes import polygon_index

    def labelled() -> tuple[NDArray[np.object_], NDArray[np.int64]]:
        frame = polygons()
        return frame.geometry.to_numpy(), frame["land_cover_code"].to_numpy()

    return polygon_index(folder, "land_cover_code", labelled)


def _open_cover(store: Store) -> Callable[[NDArray[np.float64], NDArray[np.float64]], NDArray[np.float32]]:
    if store.layers["land_cover_code"].kind == "raster":
        return store.sampler("land_cover_code").sample
    from gistools.kernels.polygons import locate

    index = _cover_index(store.folder("surface"), lambda: store.vector("land_cover_code"))
    return lambda x, y: copernicus.land_cover_codes(locate(index, x, y)[0].astype(np.float32))


def open_lookup(store: Store) -> Lookup:
    cover = _open_cover(store) if store.has("land_cover_code") else None
    sealed = store.sampler("imperviousness_pct") if store.has("imperviousness_pct") else None

    def lookup(points: Points) -> dict[str, Any]:
        values = {}
        if cover:
            values["land_cover_code"] = codes = cover(points.x, points.y)
            values["manning_n"] = copernicus.manning_n(codes)
        if sealed:
            values["imperviousness_pct"] = sealed.sample(points.x, points.y)
        return values

    return lookup
