"""Gridded series by area, from files to the finished table."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path

import pandas as pd

from gistools.errors import InputError
from gistools.formats.geometry import LAMBERT93, Geometry
from gistools.formats.inputs import Table, as_list, label
from gistools.formats.outputs import check_outputs
from gistools.formats.sinks import open_sink
from gistools.formats.tables import write_table
from gistools.language import tr
from gistools.portfolio.position_columns import standard_crs
from gistools.progress import log
from gistools.sources.gridded import Gridded, read_gridded
from gistools.store.outlines import Outlines, read_outlines
from gistools.weather.aggregation import area_means, assign_cells, parangons, spring_values


def aggregate(
    series: Table | Sequence[Table],
    areas: Outlines,
    *,
    level: str = "department",
    value: str | None = None,
    spring: bool = False,
    crs: str | None = None,
    output: str | Path | None = None,
) -> pd.DataFrame:
    """Average gridded series over communes, departments or regions.

    Parameters
    ----------
    series : path or DataFrame, or a list of them
        A row per cell and date, as in Météo-France's SWI and SIM2 files.
    areas : path, Store or GeoDataFrame
        A store, or polygons with their codes. A cell belongs to the area under its centre.
    level : {"commune", "department", "region"}
        The areas to average over.
    value : str, optional
        The column to average; by default the soil wetness index.
    spring : bool
        Give one value a year: the mean of March, April and May.
    crs : str, optional
        The system of the cells' coordinates, in place of detection.
    output : path, optional
        Also write the table there.

    Returns
    -------
    DataFrame
        The area's code, `date` (or `year`) and the mean.

    Examples
    --------
    >>> gistools.aggregate("examples/soil-wetness.csv", "examples/departments.geojson", spring=True)

    References
    ----------
    Ganon, M. (2023), actuarial thesis, ENSAE, for the spring index.
    """
    sources = as_list(series, "series")
    check_outputs([*sources, areas], tables=[output])
    grid, pairs = _read_by_area(sources, areas, level, value, crs)
    means, name = area_means(grid.series, pairs), grid.name
    if spring:
        means = spring_values(means, smoothed=name == "swi_3m").rename_axis(columns="year")
        name = name.removesuffix("_3m")
        if means.isna().all(axis=None):
            cure = tr("Give March to May, or leave out --spring.")
            raise InputError(label(sources[0], "series"), tr("no year has a whole spring"), cure)
    else:
        means.columns = means.columns.strftime("%Y-%m-%d")
    table = means.stack().rename(name).reset_index().rename(columns={"code": f"{level}_code"})
    if output:
        write_table(table, output)
    return table


def parangon(
    series: Table | Sequence[Table],
    areas: Outlines,
    *,
    level: str = "department",
    value: str | None = None,
    crs: str | None = None,
    output: str | Path | None = None,
) -> pd.DataFrame:
    """Find, in each area, the cell whose series is closest to the area's mean.

    Parameters
    ----------
    series : path or DataFrame, or a list of them
        A row per cell and date.
    areas : path, Store or GeoDataFrame
        A store, or polygons with their codes.
    level : {"commune", "department", "region"}
        The areas to represent.
    value : str, optional
        The column to compare; by default the soil wetness index.
    crs : str, optional
        The system of the cells' coordinates, in place of detection.
    output : path, optional
        Also write the table there.

    Returns
    -------
    DataFrame
        A row per area: its `cell`, the `rms_distance` to the mean, and the cell's `x` and `y` in Lambert-93.

    Examples
    --------
    >>> gistools.parangon("examples/soil-wetness.csv", "examples/departments.geojson")

    References
    ----------
    Kermorvant, actuarial thesis on the pricing of drought in home insurance.
    """
    sources = as_list(series, "series")
    check_outputs([*sources, areas], tables=[output])
    grid, pairs = _read_by_area(sources, areas, level, value, crs)
    table = parangons(grid.series, pairs).join(grid.cells, on="cell")
    table = table.rename(columns={"code": f"{level}_code"})
    if output:
        with open_sink(output) as sink:
            sink.write(table, Geometry(table["x"].to_numpy(), table["y"].to_numpy(), LAMBERT93, derived=True))
    return table


def _read_by_area(
    sources: Sequence[Table], areas: Outlines, level: str, value: str | None, crs: str | None
) -> tuple[Gridded, pd.DataFrame]:
    shapes = read_outlines(areas, level)
    grid = read_gridded(sources, value, standard_crs(crs, "--crs") if crs else None)
    pairs = assign_cells(grid.cells, shapes)
    if pairs.empty:
        cure = tr("Give series and --areas of the same place, and check --crs.")
        raise InputError(label(sources[0], "series"), tr("no cell lies in the areas"), cure)
    log.info(
        tr(
            "{count:,} of {cells:,} cells serve {served:,} of {areas:,} areas.",
            count=pairs["cell"].nunique(),
            cells=len(grid.cells),
            served=pairs["code"].nunique(),
            areas=len(shapes),
        )
    )
    return grid, pairs
