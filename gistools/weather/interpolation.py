"""The work of `krige`: read the stations, fit a surface, and predict at points, areas or a grid."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import cache
from pathlib import Path

import pandas as pd

from gistools.errors import InputError
from gistools.formats.geometry import LAMBERT93, Geometry
from gistools.formats.inputs import Table, as_table, label
from gistools.formats.sinks import open_sink
from gistools.language import tr
from gistools.portfolio.options import ReadOptions
from gistools.portfolio.sites import read_sites
from gistools.sources.synop import synop_reports
from gistools.weather.kriging import Surface, fit_surface
from gistools.weather.placing import Places, are_projected, open_places
from gistools.weather.stations import Observations, is_synop, plain_rows, value_column
from gistools.weather.targets import Points
from gistools.weather.variogram import Variogram


def check_targets(
    points: object, areas: object, grid: float | None, output: str | Path | None, daily: bool, extras: bool
) -> None:
    if (points is None and areas is None and grid is None) or (points is not None and grid):
        cure = tr("Give one of --at POINTS, --areas SOURCE or --grid METRES.")
        raise InputError(None, tr("say where to interpolate"), cure)
    if output is not None and bool(grid) != (Path(output).suffix.lower() in (".tif", ".tiff")):
        cure = tr("Give both, as in --grid 2000 -o out.tif.")
        raise InputError(output, tr("--grid and a GeoTIFF output go together"), cure)
    if daily and (extras or points is None):
        cure = tr("Use it with --at, without --map or --residuals.")
        raise InputError("--date-column", tr("it fits a surface a day"), cure)


def read_inputs(
    stations: Sequence[Table],
    points: Table | None,
    value: str,
    station_list: str | Path | None,
    stated: ReadOptions,
    stations_crs: str | None,
    points_crs: str | None,
) -> tuple[Observations, Points | None]:
    """Read the stations and open the points together, since what is `stated` may describe either."""
    files = [label(source, "stations") for source in stations]
    tables = [as_table(source, "stations").reset_index(drop=True) for source in stations]
    kinds = {is_synop(table, value) for table in tables}
    if len(kinds) > 1:
        raise InputError(
            files[-1], tr("SYNOP files are mixed with other tables"), tr("Give files of one kind.")
        )
    synop = kinds.pop()
    if (synop and stations_crs) or (points is None and points_crs) or (station_list and not synop):
        cause = tr(
            "--station-list is for SYNOP reports, --stations-crs for other stations and --at-crs for --at"
        )
        raise InputError(None, cause, tr("Leave out the one that has nothing to apply to."))
    pairs = list(zip(tables, files, strict=True))
    places = [
        Places(table.drop(columns=value_column(table, file, value)), file, stations_crs)
        for table, file in ([] if synop else pairs)
    ]
    targets = None
    if (
        stated == ReadOptions()
        and not (stations_crs or points_crs or synop)
        and are_projected(*stations, *[points] * (points is not None))
    ):
        positions = [table[["x", "y"]].astype(float) for table in tables]
        targets = None if points is None else Points(points, None)
    else:
        if points is not None:
            places.append(
                Places(
                    points if isinstance(points, str | Path) else as_table(points, "points"),
                    label(points, "points"),
                    points_crs,
                )
            )
        opened = open_places(places, stated)
        targets = None if points is None else Points(points, opened.pop())
        sites = [read_sites(next(one.chunks(max(one.rows, 1))), one.layout) for one in opened]
        positions = [pd.DataFrame({"x": part.x, "y": part.y}) for part in sites]
    if synop:
        parts = [synop_reports(*pair, value, Path(station_list) if station_list else None) for pair in pairs]
    else:
        parts = [plain_rows(*pair, value, at) for pair, at in zip(pairs, positions, strict=True)]
    rows = pd.concat(parts, ignore_index=True)
    rows = rows.assign(day=rows["date"].dt.normalize()) if "date" in rows else rows
    return Observations(rows, value, synop), targets


def daily_surfaces(
    observed: Observations, model: str | Variogram
) -> Callable[[pd.Timestamp], Surface | None]:
    days = set(observed.days())

    @cache
    def surface_of(day: pd.Timestamp) -> Surface | None:
        try:
            return fit_surface(observed.between(day, day).by_station(), model) if day in days else None
        except InputError:  # too few stations that day
            return None

    return surface_of


def write_residuals(surface: Surface, path: str | Path) -> None:
    table = surface.stations.assign(residual=surface.stations["left_out"] - surface.stations["value"])
    with open_sink(path) as sink:
        sink.write(table, Geometry(table["x"].to_numpy(), table["y"].to_numpy(), LAMBERT93, derived=True))
