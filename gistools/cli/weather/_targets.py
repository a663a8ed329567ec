"""Where `krige` writes a surface: on the rows of a file, on areas, or on a grid."""

from __future__ import annotations

from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from gistools import progress
from gistools.cli._places import with_hints
from gistools.errors import InputError
from gistools.formats.atomic import replacing
from gistools.formats.column_names import require_column
from gistools.formats.geometry import LAMBERT93, Geometry
from gistools.formats.numbers import to_dates
from gistools.formats.sinks import open_sink
from gistools.formats.tables import write_table
from gistools.portfolio.reader import ReadOptions, open_portfolio
from gistools.portfolio.sites import read_sites
from gistools.weather.kriging import Surface

if TYPE_CHECKING:
    import geopandas as gpd

_CHUNK = 200_000
_MOST_CELLS = 25_000_000
COLUMNS = ["prediction", "variance", "station_km"]
Counts = tuple[int, int]  # places, and those with a prediction


def onto_points(
    surface_of: Callable[[pd.Timestamp | None], Surface | None],
    points: Path,
    output: Path,
    hints: ReadOptions,
    date_column: str | None,
    prefix: str,
) -> Counts:
    """Keep the file's rows and columns. With a `date_column`, each row gets the surface of its own day."""
    portfolio = with_hints(lambda options: open_portfolio(points, options), hints)
    dated = date_column and require_column(portfolio.columns, points, date_column)
    done = known = 0
    with open_sink(output, rows=portfolio.rows, numbers=portfolio.layout.numbers) as sink:
        for chunk in portfolio.chunks(_CHUNK):
            sites = read_sites(chunk, portfolio.layout)
            days = to_dates(chunk[dated], file=points).dt.normalize() if dated else None
            groups = {None: np.arange(len(chunk))} if days is None else days.groupby(days).indices
            values = np.full((len(chunk), len(COLUMNS)), np.nan)
            for day, rows in groups.items():
                if surface := surface_of(day):
                    values[rows] = surface.predict(sites.x[rows], sites.y[rows]).to_numpy()
            added = pd.DataFrame(values, sites.table.index, COLUMNS).add_prefix(prefix)
            sink.write(pd.concat([_renamed(sites.table, added.columns), added], axis=1), sites.geometry())
            done, known = done + len(chunk), known + int(np.isfinite(values[:, 0]).sum())
            progress.report("Interpolating", done, portfolio.rows)
    return done, known


def onto_areas(surface: Surface, shapes: gpd.GeoDataFrame, level: str, output: Path, prefix: str) -> Counts:
    centres = Geometry.from_shapes(shapes.geometry.to_numpy(), LAMBERT93)
    added = surface.predict(centres.x, centres.y)
    table = shapes.join(added.add_prefix(prefix)).rename(
        columns={"code": f"{level}_code", "name": f"{level}_name"}
    )
    tabular = output.suffix.lower() in (".csv", ".xlsx")
    write_table(pd.DataFrame(table.drop(columns="geometry")) if tabular else table, output)
    return len(table), int(added["prediction"].count())


def onto_grid(surface: Surface, cell: float, shapes: gpd.GeoDataFrame | None, output: Path) -> Counts:
    """A GeoTIFF with a band per column, over the areas or else the stations."""
    import rasterio

    from gistools.weather.grid import covering_grid, predict_grid

    grid = covering_grid(surface, cell, shapes)
    if grid.rows * grid.cols > _MOST_CELLS:
        cause = f"{cell:g} m gives {grid.rows * grid.cols:,} cells, and the limit is {_MOST_CELLS:,}"
        raise InputError("--grid", cause, "Give a larger size, in metres.")
    bands = predict_grid(surface, grid, shapes)
    shape = {"count": len(bands), "height": grid.rows, "width": grid.cols, "transform": grid.transform}
    profile = {"crs": LAMBERT93, "dtype": "float32", "nodata": np.nan, "compress": "deflate", "tiled": True}
    with replacing(output) as scratch, rasterio.open(scratch, "w", "GTiff", **shape, **profile) as raster:
        raster.write(bands)
        raster.descriptions = COLUMNS
    return bands[0].size, int(np.isfinite(bands[0]).sum())


def _renamed(table: pd.DataFrame, ours: pd.Index) -> pd.DataFrame:
    """A user's column that bears one of our names is kept as `<name>_input`."""
    taken, names = {str(name).lower() for name in (*table, *ours)}, {}
    for name in table.columns[table.columns.str.lower().isin(ours.str.lower())]:
        names[name] = f"{name}_input"
        while names[name].lower() in taken:
            names[name] += "_input"
    return table.rename(columns=names)
