"""Parquet and GeoParquet, as one file or as a folder of parts."""

from __future__ import annotations

import json
import re
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from urllib.parse import unquote

import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

from gistools.errors import InputError
from gistools.formats.source import BATCH_ROWS, GeometryColumn, TableSource, check_width, to_frame
from gistools.language import tr

PIECE_ROWS = 250_000  # small row groups are gathered up to this


@contextmanager
def _input_errors(path: Path) -> Iterator[None]:
    try:
        yield
    except InputError:
        raise
    except (pa.ArrowException, OSError, ValueError, KeyError) as error:
        if isinstance(error, MemoryError):
            raise
        cause = tr("cannot be read as Parquet ({error})", error=str(error).splitlines()[0][:200])
        raise InputError(path, cause, tr("The file may be damaged or cut short: export it again.")) from error


@dataclass(frozen=True)
class Piece:
    """Some row groups of one file. `start` is the number of its first row in the whole table."""

    path: Path
    groups: tuple[int, ...]
    start: int
    rows: int
    schema: pa.Schema
    keys: dict[str, str | None]  # from folders named like `year=2024`
    native: tuple[str, str] | None  # a geometry column that is not WKB, and its encoding

    def frames(self) -> Iterator[pd.DataFrame]:
        with (
            _input_errors(self.path),
            pq.ParquetFile(self.path, buffer_size=1 << 20, pre_buffer=False) as file,
        ):
            if not self.rows:
                yield self._frame(file.schema_arrow.empty_table())
                return
            for batch in file.iter_batches(BATCH_ROWS, self.groups, use_threads=False):
                yield self._frame(pa.table(batch))

    def read(self) -> pd.DataFrame:
        return pd.concat(self.frames()).set_axis(pd.RangeIndex(self.start, self.start + self.rows))

    def _frame(self, table: pa.Table) -> pd.DataFrame:
        columns = {}
        for field in self.schema:
            if self.native and field.name == self.native[0]:
                columns[field.name] = _native_to_wkb(table[field.name], self.native[1])
            elif field.name in table.schema.names:
                columns[field.name] = table[field.name].cast(field.type)
            else:
                columns[field.name] = pa.repeat(pa.scalar(self.keys.get(field.name), field.type), len(table))
        return to_frame(pa.table(columns))


def open_parquet(path: Path) -> TableSource:
    files = _parts(path) if path.is_dir() else [path]
    footers, schemas = [], []
    for file in files:
        with _input_errors(file), pq.ParquetFile(file) as opened:
            footers.append(opened.metadata)
            schemas.append(opened.schema_arrow)
    keys = [_folder_keys(file, path) for file in files]
    with _input_errors(path):
        described = [_geometry(schema) for schema in schemas]
    geometry, encoding, derived = described[0]
    if any(other != geometry for other, _, _ in described):
        raise InputError(
            path, tr("its parts do not share one coordinate system"), tr("Export them again together.")
        )
    schema = _common_schema(schemas, keys, derived, path)
    native = (geometry.name, encoding) if geometry and encoding != "WKB" else None
    pieces, start = [], 0
    for file, footer, its_keys in zip(files, footers, keys, strict=True):
        for groups, rows in _group_batches(footer):
            pieces.append(Piece(file.absolute(), groups, start, rows, schema, its_keys, native))
            start += rows
    pieces = pieces or [Piece(files[0].absolute(), (), 0, 0, schema, keys[0], native)]
    return TableSource(
        path, lambda: (f for piece in pieces for f in piece.frames()), start, geometry=geometry, pieces=pieces
    )


def _parts(folder: Path) -> list[Path]:
    """The parts in natural order: part.2 comes before part.10."""

    def order(file: Path) -> list[str | int]:
        return [int(p) if n % 2 else p for n, p in enumerate(re.split(r"([0-9]+)", file.as_posix()))]

    files = [
        file
        for file in folder.rglob("*")
        if file.suffix.lower() in (".parquet", ".geoparquet", ".parq", ".pq")
        and file.is_file()
        and not any(
            part.startswith((".", "_")) and "=" not in part for part in file.relative_to(folder).parts
        )
    ]
    if not files:
        raise InputError(
            folder, tr("this folder holds no Parquet file"), tr("Give the path of the table itself.")
        )
    return sorted(files, key=order)


def _folder_keys(file: Path, root: Path) -> dict[str, str | None]:
    pairs = [part.split("=", 1) for part in file.relative_to(root).parts[:-1] if "=" in part]
    return {key: None if value == "__HIVE_DEFAULT_PARTITION__" else unquote(value) for key, value in pairs}


def _group_batches(footer: pq.FileMetaData) -> Iterator[tuple[tuple[int, ...], int]]:
    groups, rows = [], 0
    for group in range(footer.num_row_groups):
        groups.append(group)
        rows += footer.row_group(group).num_rows
        if rows >= PIECE_ROWS:
            yield tuple(groups), rows
            groups, rows = [], 0
    if rows:
        yield tuple(groups), rows


def _geometry(schema: pa.Schema) -> tuple[GeometryColumn | None, str, set[str]]:
    """The main geometry column, its encoding, and the columns that only index it."""
    if b"geo" not in (schema.metadata or {}):
        return None, "WKB", set()
    described = json.loads(schema.metadata[b"geo"])
    name = described["primary_column"]
    if name not in schema.names:
        return None, "WKB", set()
    column = described["columns"][name]
    crs = column.get("crs", "EPSG:4326")
    if isinstance(crs, dict):
        code = crs.get("id")
        crs = f"{code['authority']}:{code['code']}" if code else json.dumps(crs)
    boxes = {path[0] for path in column.get("covering", {}).get("bbox", {}).values()}
    return GeometryColumn(name, crs), column["encoding"], boxes


def _common_schema(
    schemas: list[pa.Schema], keys: list[dict[str, str | None]], derived: set[str], path: Path
) -> pa.Schema:
    def plain(schema: pa.Schema) -> pa.Schema:
        return pa.schema(
            (field.name, field.type.value_type if pa.types.is_dictionary(field.type) else field.type)
            for field in schema
            if field.name not in derived
            and not re.fullmatch(r"__index_level_\d+__|__null_dask_index__", field.name)
        )

    try:
        schema = pa.unify_schemas([plain(schema) for schema in schemas], promote_options="permissive")
    except pa.ArrowException as error:
        cure = tr("Give each column its own name, and the same type in every part.")
        raise InputError(
            path, tr("its columns do not make one table ({error})", error=error), cure
        ) from error
    for key in dict.fromkeys(key for its_keys in keys for key in its_keys if key not in schema.names):
        schema = schema.append(pa.field(key, pa.string()))
    check_width(len(schema), path)
    return schema


def _native_to_wkb(column: pa.ChunkedArray, encoding: str) -> pa.Array:
    import geopandas

    field = pa.field("geometry", column.type, metadata={"ARROW:extension:name": f"geoarrow.{encoding}"})
    shapes = geopandas.GeoDataFrame.from_arrow(pa.table([column], schema=pa.schema([field])))
    return pa.array(shapes.geometry.to_wkb(), pa.binary())
