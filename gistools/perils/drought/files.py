"""What the drought jobs share: their weather, the checks on their outputs, and the writing of tables."""

from __future__ import annotations

from collections.abc import Iterable
from os import PathLike
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr

from gistools.errors import InputError
from gistools.formats.inputs import about, label
from gistools.formats.netcdf import load_netcdf
from gistools.formats.outputs import Output, check_outputs
from gistools.formats.tables import write_table
from gistools.language import tr
from gistools.perils.drought.territory import on_mesh
from gistools.progress import log
from gistools.store.families.swi import open_cube
from gistools.store.store import Store

Weather = xr.Dataset | xr.DataArray
Index = Weather | str | Path
_MOST_POLYGONS = 1_000_000


def check_files(
    store: Store | None, inputs: Iterable[object], tables: Iterable[Output], others: Iterable[Output] = ()
) -> None:
    layers = [store.file(name) for name in store.layers] if store else []
    check_outputs([*inputs, *layers], tables=tables, others=others)


def open_weather(store: Store, index: Index | None) -> Weather:
    """The store's SWI, or else `index` at the store's cells."""
    if index is None:
        return open_cube(store)
    from gistools.perils.drought.index_tables import index_names

    again, where = tr("Write it with `gistools drought indices ... -o spei.nc`."), label(index, "index")
    if isinstance(index, str | PathLike):
        try:
            index = load_netcdf(Path(index))
        except (OSError, RuntimeError, ValueError) as error:
            raise InputError(where, tr("this is not a NetCDF file that can be read"), again) from error
    if isinstance(index, xr.Dataset):
        names = index_names(index)
        if "spei_3" in names or len(names) == 1:
            index = index["spei_3" if "spei_3" in names else names[0]]
    if not isinstance(index, xr.DataArray) or index.ndim != 2 or "time" not in index.dims:
        raise InputError(where, tr("there is no spei_3, nor a single other index, by place and month"), again)
    store.require("mesh", "swi` or `mesh")
    with about(where):
        return on_mesh(index, store.table("mesh"))


def recorded_years(weather: Weather) -> range:
    years = weather["time"].dt.year
    return range(int(years.min()), int(years.max()) + 1)


def successors(store: Store | None) -> pd.DataFrame | None:
    return store.table("commune_successors") if store and store.has("commune_successors") else None


def is_map(output: str | Path) -> bool:
    return Path(output).suffix.lower() in (".gpkg", ".geojson")


def write(table: pd.DataFrame, output: Output, store: Store | None) -> None:
    """In a map format, rows get the polygon of their commune or cell, or else their point."""
    if output is not None:
        write_table(_with_geometry(table, output, store) if is_map(output) else table, output)
        log.info(tr("Wrote {count:,} rows to {output}", count=len(table), output=output))


def check_polygons(rows: int, output: str | Path) -> None:
    if rows > _MOST_POLYGONS:
        cure = tr("Ask for fewer years, or write .parquet or .csv and join it in QGIS.")
        raise InputError(output, tr("{count:,} polygons are too many for one map", count=rows), cure)


def _with_geometry(table: pd.DataFrame, output: str | Path, store: Store | None) -> pd.DataFrame:
    import geopandas as gpd

    if "longitude" in table:
        return gpd.GeoDataFrame(
            table, geometry=gpd.points_from_xy(table["longitude"], table["latitude"]), crs=4326
        )
    for key, layer in (("commune_code", "communes"), ("mesh_cell", "mesh")):
        if key in table and store and store.has(layer):
            check_polygons(len(table), output)
            shapes = store.vector(layer).set_index(key).geometry
            return gpd.GeoDataFrame(table, geometry=shapes.reindex(np.asarray(table[key])).array)
    return table
