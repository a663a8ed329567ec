"""Where `krige` predicts: on the rows of a table, on areas, or on a grid."""

from __future__ import annotations

from collections.abc import Callable
from contextlib import nullcontext
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from gistools import progress
from gistools.errors import InputError
from gistools.formats.atomic import replacing
from gistools.formats.column_names import require_column
from gistools.formats.geometry import LAMBERT93, Geometry
from gistools.formats.inputs import Table, label
from gistools.formats.numbers import to_dates
from gistools.formats.sinks import open_sink
from gistools.formats.tables import write_table
from gistools.language import tr
from gistools.portfolio.reader import Portfolio
from gistools.portfolio.sites import read_sites
from gistools.weather.kriging import Surface

if TYPE_CHECKING:
    import geopandas as gpd
    import xarray as xr

_CHUNK = 200_000
_MOST_CELLS = 25_000_000
COLUMNS = ["prediction", "variance", "station_km"]
SurfaceOfDay = Callable[[pd.Timestamp], Surface | None]


@dataclass(frozen=True)
class Points:
    source: Table
    opened: Portfolio | None  # None for a frame whose `x` and `y` are used as they stand


def onto_points(
    surface_of: SurfaceOfDay, points: Points, output: str | Path | None, date_column: str | None, prefix: str
) -> pd.DataFrame:
    """Keep the table's rows and columns. With a `date_column`, each row gets the surface of its own day."""
    name, opened = label(points.source, "points"), points.opened

    def predict(table: pd.DataFrame, x: np.ndarray, y: np.ndarray) -> pd.DataFrame:
        groups = {None: np.arange(len(table))}
        if date_column:
            days = to_dates(table[require_column(table.columns, name, date_column)], file=name).dt.normalize()
            groups = days.groupby(days.to_numpy()).indices
        values = np.full((len(table), len(COLUMNS)), np.nan)
        for day, rows in groups.items():
            if surface := surface_of(pd.Timestamp(day)):
                values[rows] = surface.predict(x[rows], y[rows]).to_numpy()
        return pd.DataFrame(values, table.index, COLUMNS).add_prefix(prefix)

    frame = points.source if isinstance(points.source, pd.DataFrame) else None
    if frame is not None and opened is None:
        added = predict(frame, *(frame[axis].to_numpy(float, na_value=np.nan) for axis in "xy"))
        frame = frame.assign(**{column: added[column].to_numpy() for column in added})
        if output:
            write_table(frame, output)
        return frame
    assert opened is not None
    parts = []
    with (
        open_sink(output, rows=opened.rows, numbers=opened.layout.numbers)
        if output
        else nullcontext() as sink
    ):
        for chunk in opened.chunks(_CHUNK):
            sites = read_sites(chunk, opened.layout)
            added = predict(sites.table, sites.x, sites.y)
            whole = pd.concat([_renamed(sites.table, added.columns), added], axis=1)
            if sink:
                sink.write(whole, sites.geometry())
            parts.append(added if sink or frame is not None else whole)
            progress.report(tr("Interpolating"), sum(map(len, parts)), opened.rows)
    result = pd.concat(parts)
    if frame is None:
        return result
    return _renamed(frame, result.columns).assign(**{column: result[column].to_numpy() for column in result})


def onto_areas(
    surface: Surface, shapes: gpd.GeoDataFrame, level: str, output: str | Path | None, prefix: str
) -> gpd.GeoDataFrame:
    centres = Geometry.from_shapes(shapes.geometry.to_numpy(), LAMBERT93)
    table = shapes.join(surface.predict(centres.x, centres.y).add_prefix(prefix))
    table = table.rename(columns={"code": f"{level}_code", "name": f"{level}_name"})
    if output:
        tabular = Path(output).suffix.lower() in (".csv", ".xlsx")
        write_table(pd.DataFrame(table.drop(columns="geometry")) if tabular else table, output)
    return table


def onto_grid(
    surface: Surface, cell: float, shapes: gpd.GeoDataFrame | None, output: str | Path | None, prefix: str
) -> xr.Dataset:
    """A variable, and a band of the GeoTIFF, per column; over the areas, or else the stations."""
    import rasterio
    import rioxarray  # noqa: F401 (adds the .rio accessor)
    import xarray as xr

    from gistools.weather.grid import covering_grid, predict_grid

    grid = covering_grid(surface, cell, shapes)
    if grid.rows * grid.cols > _MOST_CELLS:
        cause = tr(
            "{cell:g} m gives {count:,} cells, and the limit is {most_cells:,}",
            cell=cell,
            count=grid.rows * grid.cols,
            most_cells=_MOST_CELLS,
        )
        raise InputError("--grid", cause, tr("Give a larger size, in metres."))
    bands, names = predict_grid(surface, grid, shapes), [prefix + name for name in COLUMNS]
    if output:
        shape = {"count": len(bands), "height": grid.rows, "width": grid.cols, "transform": grid.transform}
        profile = {
            "crs": LAMBERT93,
            "dtype": "float32",
            "nodata": np.nan,
            "compress": "deflate",
            "tiled": True,
        }
        with (
            replacing(Path(output)) as scratch,
            rasterio.open(scratch, "w", "GTiff", **shape, **profile) as raster,
        ):
            raster.write(bands)
            raster.descriptions = names
    centres = {
        "y": grid.north - (np.arange(grid.rows) + 0.5) * cell,
        "x": grid.west + (np.arange(grid.cols) + 0.5) * cell,
    }
    variables = {name: (("y", "x"), band) for name, band in zip(names, bands, strict=True)}
    return xr.Dataset(variables, centres).rio.write_crs(LAMBERT93)


def _renamed(table: pd.DataFrame, ours: pd.Index) -> pd.DataFrame:
    """A user's column that bears one of our names is kept as `<name>_input`."""
    taken, names = {str(name).lower() for name in (*table, *ours)}, {}
    for name in table.columns[table.columns.astype(str).str.lower().isin(ours.str.lower())]:
        names[name] = f"{name}_input"
        while names[name].lower() in taken:
            names[name] += "_input"
    return table.rename(columns=names)
