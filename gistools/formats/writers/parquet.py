"""GeoParquet 1.0, or plain Parquet for a table without geometry."""

from __future__ import annotations

import base64
import json

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from gistools.formats.geometry import Geometry
from gistools.formats.writers.base import LABELS, Sink, rename_reserved


class Writer(Sink):
    def _append(self, table: pa.Table, geometry: Geometry | None, first: bool) -> None:
        if geometry is not None:
            names = [*rename_reserved(table.column_names, "geometry"), "geometry"]
            table = pa.table([*table.columns, geometry.wkb()], names=names)
        if first:
            self._crs = geometry.crs if geometry else None
            self._kinds: set[str] | None = set() if geometry else None
            self._bounds = np.full(4, np.nan)
            # Looking for repeats and extremes in columns of measures takes longer than all the rest.
            labels = [field.name for field in table.schema if field.type == LABELS]
            self._file = pq.ParquetWriter(
                self.scratch, table.schema, use_dictionary=labels, write_statistics=False, store_schema=False
            )
        if geometry is not None and self._kinds is not None:
            self._kinds |= geometry.kinds()
            bounds = geometry.bounds()
            self._bounds = np.r_[np.fmin(self._bounds, bounds)[:2], np.fmax(self._bounds, bounds)[2:]]
        if len(table):
            self._file.write_table(table)

    def finish(self) -> None:
        metadata = {} if self._kinds is None else {"geo": json.dumps(self._geo_metadata(self._kinds))}
        # The schema is stored by hand, so that labels read back as plain text.
        fields = [f.with_type(pa.string()) if f.type == LABELS else f for f in self._file.schema]
        stored = base64.b64encode(pa.schema(fields, metadata).serialize())
        self._file.add_key_value_metadata({**metadata, "ARROW:schema": stored})
        self._file.close()

    def _geo_metadata(self, kinds: set[str]) -> dict[str, object]:
        from pyproj import CRS

        crs = CRS(self._crs).to_json_dict() if self._crs else None
        column: dict[str, object] = {"encoding": "WKB", "geometry_types": sorted(kinds), "crs": crs}
        if np.isfinite(self._bounds).all():
            column["bbox"] = self._bounds.tolist()
        return {"version": "1.0.0", "primary_column": "geometry", "columns": {"geometry": column}}

    def release(self) -> None:
        if hasattr(self, "_file"):
            self._file.close()
