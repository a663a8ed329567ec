"""Copernicus land products: Corine Land Cover and imperviousness."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from gistools import catalogue
from gistools.errors import InputError
from gistools.formats.numbers import to_numbers
from gistools.language import tr
from gistools.sources.source import Source

if TYPE_CHECKING:
    import geopandas as gpd

    from gistools.formats.vectors import Bounds

_CODE = (
    "code_18",
    "code_12",
    "code_24",
    "code_06",
    "code_00",
    "code_90",
    "clc_code",
    "land_cover_code",
    "code",
)


def _by_code(values: dict[int, float], codes: NDArray[np.floating]) -> NDArray[np.float32]:
    table = np.full(1000, np.nan, dtype=np.float32)
    table[list(values)] = list(values.values())
    whole = (codes > 0) & (codes < len(table)) & (codes == np.floor(codes))
    return table.take(np.where(whole, codes, 0).astype(np.int16))


def land_cover_codes(values: NDArray[np.floating]) -> NDArray[np.float32]:
    """Three-digit codes, from such codes or from the indices 1 to 44; NaN for anything else."""
    codes = [int(code) for code in catalogue.load("land_cover")["manning_n"]]
    return _by_code({**dict(enumerate(codes, 1)), **{code: code for code in codes}}, values)


def manning_n(codes: NDArray[np.floating]) -> NDArray[np.float32]:
    return _by_code({int(code): n for code, n in catalogue.load("land_cover")["manning_n"].items()}, codes)


def imperviousness(values: NDArray[np.floating]) -> NDArray[np.float32]:
    """Percentages. 254 (unclassifiable) and 255 (outside) are not values, whether declared so or not."""
    return np.where((values >= 0) & (values <= 100), np.rint(values), np.nan).astype(np.float32)


def read_land_cover_polygons(source: Source, bounds: Bounds | None = None) -> gpd.GeoDataFrame:
    import geopandas as gpd

    from gistools.formats.vectors import valid_polygons
    from gistools.sources.features import combine, each_layer, field_of

    frames = []
    for file, frame in each_layer(source, bounds, _CODE):
        field = field_of(source, file, frame, _CODE, tr("the land-cover class"))
        codes = land_cover_codes(to_numbers(field, strict=False))
        known = ~np.isnan(codes)
        if not known.any():
            cure = tr('Name the field of codes 111 to 523 with field = "..." in the recipe.')
            raise InputError(
                file, tr("the field {name!r} holds no Corine Land Cover class", name=field.name), cure
            )
        columns = {
            "land_cover_code": codes[known].astype(np.int32),
            "manning_n": manning_n(codes[known]).astype(float).round(3),
        }
        shapes = valid_polygons(frame.geometry.to_numpy()[known])
        frames.append(gpd.GeoDataFrame(columns, geometry=shapes, crs=frame.crs))
    return combine(source, frames, tr("land-cover polygons"), bounds)
