"""Geometries on their way from a reader to a writer. Points need neither shapely nor pyproj."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from gistools.formats.source import GeometryColumn

WGS84, LAMBERT93 = "EPSG:4326", "EPSG:2154"
_POINT = np.dtype([("order", "u1"), ("kind", "<u4"), ("x", "<f8"), ("y", "<f8")])
_KINDS = ("Point", "LineString", "LineString", "Polygon", "MultiPoint", "MultiLineString", "MultiPolygon")

Floats = NDArray[np.float64]


def frame_geometry(frame: pd.DataFrame) -> GeometryColumn | None:
    """The active geometry of a GeoDataFrame."""
    name = getattr(frame, "active_geometry_name", None) if hasattr(type(frame), "crs") else None
    if name is None or name not in frame:
        return None
    return GeometryColumn(name, frame.crs.to_string() if frame.crs else None)


def none_unless(values: NDArray[np.object_], where: NDArray[np.bool_]) -> NDArray[np.object_]:
    """The objects where the mask is set, None elsewhere."""
    return np.where(where, values, np.array(None))


@cache
def transformer(source: str, target: str) -> Any:
    """Longitude or easting first, whatever the systems' own order of axes."""
    from pyproj import Transformer

    return Transformer.from_crs(source, target, always_xy=True)


@dataclass(frozen=True)
class Geometry:
    """One geometry a row. `x` and `y` are a point on each, NaN where there is none.

    `others` holds shapely objects, unless all are plain points. A `derived` geometry only repeats
    columns of its table, so formats without geometry leave it out.
    """

    x: Floats
    y: Floats
    crs: str | None
    others: NDArray[np.object_] | None = None
    derived: bool = False

    @classmethod
    def from_wkb(cls, column: pd.Series, crs: str | None) -> Geometry:
        wkb = pa.array(column, from_pandas=True).cast(pa.large_binary())
        wkb = wkb.combine_chunks() if isinstance(wkb, pa.ChunkedArray) else wkb
        present = wkb.drop_null()
        if pc.all(pc.equal(pc.binary_length(present), _POINT.itemsize), min_count=0).as_py():
            packed = present.cast(pa.binary(_POINT.itemsize))
            points = np.frombuffer(
                packed.buffers()[1] or b"", _POINT, len(packed), packed.offset * _POINT.itemsize
            )
            if ((points["order"] == 1) & (points["kind"] == 1)).all():
                x, y = np.full((2, len(wkb)), np.nan)
                valid = wkb.is_valid().to_numpy(zero_copy_only=False)
                x[valid], y[valid] = points["x"], points["y"]
                return cls(x, y, crs)
        from gistools.formats.curves import shapes_from_wkb

        return cls.from_shapes(shapes_from_wkb(wkb.to_numpy(zero_copy_only=False)), crs)

    @classmethod
    def from_shapes(cls, shapes: NDArray[np.object_], crs: str | None) -> Geometry:
        """The point of a polygon is its centroid, or a point inside it where the centroid is not."""
        import shapely

        with np.errstate(invalid="ignore"):
            if (measured := shapely.has_m(shapes)).any():  # measures along a line, which outputs cannot hold
                shapes = shapes.copy()
                shapes[measured] = shapely.force_2d(shapes[measured])
            kinds = shapely.get_type_id(shapes)
            finite = np.isfinite(shapely.bounds(shapes)).all(axis=1)
            points = none_unless(shapes, finite)
            wide = np.flatnonzero((kinds > 0) & finite)
            points[wide] = shapely.centroid(shapes[wide])
            wide = wide[~shapely.is_valid(shapes[wide]) | (shapely.distance(shapes[wide], points[wide]) > 0)]
            points[wide] = shapely.point_on_surface(shapely.make_valid(shapes[wide]))
        plain = (kinds <= 0).all() and not shapely.has_z(shapes).any()
        return cls(shapely.get_x(points), shapely.get_y(points), crs, None if plain else shapes)

    @property
    def present(self) -> NDArray[np.bool_]:
        return np.isfinite(self.x) & np.isfinite(self.y)

    def shapes(self) -> NDArray[np.object_]:
        import shapely

        if self.others is not None:
            return self.others
        return none_unless(shapely.points(np.nan_to_num(self.x), np.nan_to_num(self.y)), self.present)

    def wkb(self) -> pa.Array:
        if self.others is not None:
            import shapely

            return pa.array(shapely.to_wkb(self.others, flavor="iso", output_dimension=3), pa.binary())
        present = self.present
        points = np.empty(int(present.sum()), _POINT)
        points["order"], points["kind"], points["x"], points["y"] = 1, 1, self.x[present], self.y[present]
        offsets = np.zeros(len(present) + 1, np.int32)
        np.cumsum(present * np.int32(_POINT.itemsize), out=offsets[1:])
        buffers = [np.packbits(present, bitorder="little"), offsets, points.view(np.uint8)]
        return pa.Array.from_buffers(pa.binary(), len(present), list(map(pa.py_buffer, buffers)))

    def kinds(self) -> set[str]:
        """The types present, as GeoParquet names them."""
        if self.others is None:
            return {"Point"} if self.present.any() else set()
        import shapely

        pairs = set(
            zip(shapely.get_type_id(self.others).tolist(), shapely.has_z(self.others).tolist(), strict=True)
        )
        return {(*_KINDS, "GeometryCollection")[kind] + " Z" * z for kind, z in pairs if kind >= 0}

    def bounds(self) -> Floats:
        """West, south, east and north; NaN if there is no geometry."""
        if not self.present.any():
            return np.full(4, np.nan)
        if self.others is None:
            x, y = self.x[self.present], self.y[self.present]
            return np.array([x.min(), y.min(), x.max(), y.max()])
        import shapely

        return shapely.total_bounds(self.others[self.present])

    def to_crs(self, crs: str) -> Geometry:
        if self.crs in (crs, None):
            return self
        move, others = transformer(self.crs, crs).transform, self.others
        x, y = move(self.x, self.y)
        if others is not None:
            import shapely

            others = none_unless(shapely.transform(others, move, interleaved=False), np.isfinite(x))
        return Geometry(x, y, crs, others, self.derived)
