"""Land cover, Manning's n and imperviousness."""

from __future__ import annotations

from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gistools.errors import InputError
from gistools.language import tr
from gistools.sources import copernicus
from gistools.sources.source import Source
from gistools.store.family import BuildContext, Built, Layer, Lookup, Points, write_vector_layer
from gistools.store.raster_layers import Band, Convert, write_mosaic
from gistools.store.store import Store

_COVER = [
    Band("land_cover_code", "uint16", 0),
    Band("manning_n", "float32", -1, "s/m^(1/3)", copernicus.manning_n),
]
_SEALED = [Band("imperviousness_pct", "uint8", 255, "%")]


def build(context: BuildContext) -> Built | None:
    from gistools.formats.rasters import RASTER_SUFFIXES

    layers: dict[str, Layer] = {}
    if cover := context.sources.get("land_cover"):
        if cover.having(*RASTER_SUFFIXES):
            layers |= _rasters(
                context, cover, copernicus.land_cover_codes, _COVER, tr("Corine Land Cover class")
            )
        else:
            polygons = copernicus.read_land_cover_polygons(cover, context.area)
            layers["land_cover_code"] = write_vector_layer(polygons, context.folder / "land_cover_code.gpkg")
            _cover_index(context.folder, lambda: polygons)
    if sealed := context.sources.get("imperviousness"):
        layers |= _rasters(
            context, sealed, copernicus.imperviousness, _SEALED, tr("percentage from 0 to 100")
        )
    return Built(layers)


def _rasters(
    context: BuildContext, source: Source, clean: Convert, bands: list[Band], what: str
) -> dict[str, Layer]:
    from gistools.formats.mosaic import survey
    from gistools.formats.rasters import RASTER_SUFFIXES

    cure = tr("Give GeoTIFF tiles that cover the area, check their `crs`, or remove `{key}`.", key=source.key)
    tiles = survey(source.having(*RASTER_SUFFIXES), source.crs, context.area)
    if not tiles:
        raise InputError(source.label, tr("it holds no raster within the area"), cure)
    layers, found = write_mosaic(context.folder, tiles, clean, bands)
    if not found:
        raise InputError(source.label, tr("no cell within the area holds a {what}", what=what), cure)
    return layers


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
