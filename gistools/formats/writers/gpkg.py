"""GeoPackage. Chunks wait in a scratch file: GDAL builds the spatial index far faster in one go."""

from __future__ import annotations

import re
import warnings
from dataclasses import replace

import pyarrow as pa
import pyogrio
from pyogrio.errors import DataLayerError, DataSourceError

from gistools import catalogue
from gistools.formats.column_names import unique_names
from gistools.formats.gdal_path import gdal_path
from gistools.formats.geometry import Geometry, none_unless
from gistools.formats.in_use import move
from gistools.formats.writers.base import Sink, arrays, as_double, is_number, rename_reserved, to_text
from gistools.language import tr
from gistools.progress import log


class Writer(Sink):
    def _append(self, table: pa.Table, geometry: Geometry | None, first: bool) -> None:
        if first:
            self._names = _field_names(table.column_names)
            for old, new in zip(table.column_names, self._names, strict=True):
                if old != new:
                    log.info(
                        tr(
                            "{name}: the column '{old}' is written as '{new}'",
                            name=self.path.name,
                            old=old,
                            new=new,
                        )
                    )
            self._key, self._shape = unique_names([*self._names, "fid", "geom"], ignore_case=True)[-2:]
            self._crs = geometry.crs if geometry else None
            self._kinds: set[str] | None = set() if geometry else None
        columns = dict(zip(self._names, map(_storable, arrays(table)), strict=True))
        if geometry is not None and self._kinds is not None:
            if geometry.others is not None:  # GDAL flags empty shapes in a way that validators refuse
                geometry = replace(geometry, others=none_unless(geometry.others, geometry.present))
            columns[self._shape] = geometry.wkb()
            self._kinds |= geometry.kinds()
        table = pa.table(columns)
        if first:
            self._waiting = pa.OSFile(str(self.scratch.with_suffix(".arrows")), "wb")
            self._stream = pa.ipc.new_stream(
                self._waiting, table.schema, options=pa.ipc.IpcWriteOptions(compression="lz4")
            )
        self._stream.write_table(table, max_chunksize=50_000)

    def finish(self) -> None:
        self._stream.close()
        self._waiting.close()
        # Readers of the current version, 1.4, are not yet everywhere.
        options = {"dataset_options": {"VERSION": "1.2"}, "layer_options": {"FID": self._key}}
        spatial = {}
        if self._kinds is not None:
            kind = "Unknown" if len(self._kinds) > 1 else next(iter(self._kinds), "Point")
            spatial = {"geometry_name": self._shape, "geometry_type": kind, "crs": self._crs}
            options["layer_options"]["GEOMETRY_NAME"] = self._shape
        layer = re.sub(r"^(?=gpkg|sqlite_|rtree_|\W)", "layer_", self.path.stem, flags=re.IGNORECASE)
        package = self.scratch.with_name("new.gpkg")
        where = gdal_path(package)
        try:
            with pa.OSFile(str(self.scratch.with_suffix(".arrows"))) as waiting, warnings.catch_warnings():
                warnings.simplefilter("ignore")
                pyogrio.write_arrow(pa.ipc.open_stream(waiting), where, layer, "GPKG", **spatial, **options)
                written = pyogrio.read_info(where)
        except (DataSourceError, DataLayerError) as error:
            raise OSError(str(error)[-200:]) from error
        # GDAL does not report a disk that fills while it closes the file.
        if written["features"] != self.rows or (
            spatial and not written["capabilities"]["fast_spatial_filter"]
        ):
            raise OSError(tr("only part of it reached the disk"))
        move(package, self.scratch)

    def release(self) -> None:
        if hasattr(self, "_waiting"):
            self._waiting.close()


def _field_names(names: list[str]) -> list[str]:
    """SQLite ignores case, so a user's `Slope` must make way for our `slope`."""
    for ours in set(names) & set(catalogue.columns()):
        names = [f"{name}_input" if name != ours and name.lower() == ours else name for name in names]
    return unique_names(rename_reserved(names, "geometry"), ignore_case=True)


def _storable(column: pa.Array) -> pa.Array:
    kind = column.type
    if pa.types.is_decimal(kind):
        return to_text(column).cast(pa.float64()) if kind.scale or kind.precision < 16 else to_text(column)
    if pa.types.is_timestamp(kind):  # the format has UTC alone; a time without a zone keeps its digits
        return column.cast(pa.timestamp("ms", "UTC"), safe=False)
    native = is_number(kind) or kind in (pa.bool_(), pa.date32(), pa.binary())
    return as_double(column) if native and kind != pa.uint64() else to_text(column)
