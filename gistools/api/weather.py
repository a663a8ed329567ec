"""Station weather at points, areas or a grid, with its map."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING

import pandas as pd

from gistools.formats.inputs import Day, Table, about, as_list, check_choice, check_number, label
from gistools.formats.outputs import check_outputs
from gistools.portfolio.options import ReadOptions
from gistools.sources.synop import CREDIT
from gistools.store.outlines import Outlines, read_outlines
from gistools.weather import interpolation, targets
from gistools.weather.kriging import MODELS, fit_surface
from gistools.weather.variogram import Variogram

if TYPE_CHECKING:
    import xarray as xr


def krige(
    stations: Table | Sequence[Table],
    points: Table | None = None,
    model: str | Variogram = "auto",
    *,
    value: str = "value",
    areas: Outlines | None = None,
    level: str = "department",
    grid: float | None = None,
    first: Day | None = None,
    last: Day | None = None,
    date_column: str | None = None,
    prefix: str = "",
    station_list: str | Path | None = None,
    crs: str | None = None,
    x: str | None = None,
    y: str | None = None,
    stations_crs: str | None = None,
    points_crs: str | None = None,
    output: str | Path | None = None,
    residuals: str | Path | None = None,
    picture: str | Path | None = None,
) -> pd.DataFrame | xr.Dataset:
    """Interpolate station values onto points, areas or a grid, by ordinary kriging.

    Parameters
    ----------
    stations : path or DataFrame, or a list of them
        Tables with positions, or Météo-France's SYNOP reports.
    points : path or DataFrame, optional
        Where to predict. If it and `stations` are frames with `x` and `y`, these are taken as metres.
    model : {"auto", "exponential", "spherical", "gaussian", "kernel"}
        By default, the variogram that best predicts each station from the others.
    value : str
        The stations' column to interpolate; for SYNOP, also "gust", "rain" or "temperature".
    areas : path, Store or GeoDataFrame, optional
        Predict at the centres of these areas; with `points` or `grid`, they only bound the map or grid.
    level : {"commune", "department", "region"}
        The level of `areas`.
    grid : float, optional
        Predict on Lambert-93 cells of this size, in metres.
    first, last : date or str, optional
        The first and last day of the event.
    date_column : str, optional
        Give each of the points the weather of the day in this column.
    prefix : str
        Put before the names of the new columns.
    station_list : path, optional
        SYNOP's postesSynop.csv, if it is not beside the reports.
    crs, x, y : str, optional
        The coordinate system and columns. They override detection in each table that they place in France.
    stations_crs, points_crs : str, optional
        The coordinate system of the stations alone, or of the points alone.
    output, residuals, picture : path, optional
        Also write the result, each station's leave-one-out error, or a map.

    Returns
    -------
    DataFrame or xarray.Dataset
        The points or areas with `prediction`, `variance` and `station_km`; a Dataset for a grid. A file of
        points is streamed to `output`, if there is one, and only the new columns are returned.
        `attrs["models"]` has the leave-one-out scores, the chosen model first.

    Examples
    --------
    >>> gistools.krige("examples/stations.csv", "portfolio.csv", value="gust_kmh")

    References
    ----------
    Dubrule, O. (1983), Cross validation of kriging in a unique neighborhood, Mathematical Geology 15.
    """
    sources = as_list(stations, "stations")
    if not isinstance(model, Variogram):
        check_choice("model", model, MODELS)
    if grid is not None:
        check_number("grid", grid, 1)
    check_outputs(
        [*sources, points, areas, station_list],
        tables=[None if grid else output, residuals],
        pictures=[picture],
        others=[output if grid else None],
    )
    interpolation.check_targets(points, areas, grid, output, bool(date_column), bool(residuals or picture))
    shapes = None if areas is None else read_outlines(areas, level)
    with about(label(sources[0], "stations")):
        stated = ReadOptions(crs=crs and str(crs), x=x, y=y)
        observed, places = interpolation.read_inputs(
            sources, points, value, station_list, stated, stations_crs, points_crs
        )
        observed = observed.between(first, last)
        if date_column and places is not None:
            daily = interpolation.daily_surfaces(observed, model)
            return targets.onto_points(daily, places, output, date_column, prefix)
        surface = fit_surface(observed.by_station(), model)
    if places is not None:
        result = targets.onto_points(lambda _: surface, places, output, None, prefix)
    elif grid:
        result = targets.onto_grid(surface, grid, shapes, output, prefix)
    else:
        result = targets.onto_areas(surface, shapes, level, output, prefix)
    if residuals:
        interpolation.write_residuals(surface, residuals)
    if picture:
        from gistools.report.actuarial_charts import save_footprint

        credits = [CREDIT] if observed.is_synop else []
        save_footprint(
            surface, shapes, Path(picture), title=observed.title, unit=observed.unit, credits=credits
        )
    result.attrs.update(title=observed.title, unit=observed.unit, stations=len(surface.stations))
    result.attrs["models"] = surface.scores.to_dict("records")
    return result
