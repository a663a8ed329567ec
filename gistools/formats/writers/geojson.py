"""GeoJSON as RFC 7946 has it: WGS 84, outer rings anticlockwise, null and never NaN."""

from __future__ import annotations

import json

import pyarrow as pa
import pyarrow.compute as pc

from gistools.formats.geometry import WGS84, Geometry
from gistools.formats.writers.base import (
    Sink,
    arrays,
    is_number,
    joined_bytes,
    rename_reserved,
    slices,
    to_text,
)


class Writer(Sink):
    def _append(self, table: pa.Table, geometry: Geometry | None, first: bool) -> None:
        if first:
            self._file = self.scratch.open("wb")
            self._file.write(b'{"type":"FeatureCollection","features":[')
        shapes = _shapes(geometry.to_crs(WGS84)) if geometry else pa.repeat("null", len(table))
        keys = [
            json.dumps(name, ensure_ascii=False) for name in rename_reserved(table.column_names, "geometry")
        ]
        for start, part in slices(table):
            parts = [',\n{"type":"Feature","properties":{']
            for n, (key, column) in enumerate(zip(keys, arrays(part), strict=True)):
                parts += [f"{',' if n else ''}{key}:", _values(column).fill_null("null")]
            text = joined_bytes([*parts, '},"geometry":', shapes.slice(start, len(part)), "}"])
            self._file.write(text if self.rows + start else text[1:])

    def finish(self) -> None:
        self._file.write(b"\n]}\n")
        self._file.close()

    def release(self) -> None:
        if hasattr(self, "_file"):
            self._file.close()


def _values(column: pa.Array) -> pa.Array:
    if pa.types.is_floating(column.type):
        # Without its ".0", a column of round numbers would read back as integers.
        text = pc.replace_substring_regex(to_text(column), r"^(-?\d+)$", r"\1.0")
        return pc.if_else(pc.is_finite(column.cast(pa.float64())), text, None)
    if is_number(column.type) or pa.types.is_boolean(column.type):
        return to_text(column)
    text = to_text(column)
    if pc.any(pc.match_substring_regex(text, r'["\\\x00-\x1f]')).as_py():
        cells = text.to_pylist()
        return pa.array(
            [None if c is None else json.dumps(c, ensure_ascii=False) for c in cells], pa.string()
        )
    return pc.binary_join_element_wise('"', text, '"', "")


def _shapes(geometry: Geometry) -> pa.Array:
    if geometry.others is not None:
        import shapely

        text = pa.array(shapely.to_geojson(shapely.orient_polygons(geometry.others)), pa.string())
    else:
        x, y = (pa.array(values).cast(pa.string()) for values in (geometry.x, geometry.y))
        text = pc.binary_join_element_wise('{"type":"Point","coordinates":[', x, ",", y, "]}", "")
    return pc.if_else(geometry.present, text, "null")
