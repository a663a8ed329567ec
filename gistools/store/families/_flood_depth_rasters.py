"""Rasters of flood depth, such as JRC's: one layer for each kind of flood and return period."""

from __future__ import annotations

import re
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from gistools import catalogue
from gistools.errors import InputError
from gistools.language import tr
from gistools.sources.flood_classes import KINDS, scenario_of_period
from gistools.sources.source import Source
from gistools.store.family import BuildContext, Layer, Points, text_at
from gistools.store.store import Store

if TYPE_CHECKING:
    from gistools.formats.mosaic import Tile

Listed = list[tuple[str, str, float, bool]]  # layer, kind, return period, whether it stands for its scenario
_IMPLAUSIBLE_M = 15  # as the mean depth of a whole map


class Found(NamedTuple):
    depths: dict[str, NDArray[np.float64]]  # by scenario
    kind: NDArray[np.int8]  # -1 where no raster has water
    curve: pd.Categorical


def write_rasters(context: BuildContext, source: Source) -> tuple[dict[str, Layer], Listed]:
    from gistools.formats.mosaic import survey
    from gistools.formats.rasters import RASTER_SUFFIXES

    nominal = catalogue.read(dict[str, float], "flood/depth", "return_periods")
    groups: dict[tuple[str, float], list[Tile]] = {}
    for entry in source.entries:
        for file in entry.having(*RASTER_SUFFIXES):
            key = str(entry.settings.get("kind", "river")), _return_period(entry, file, nominal)
            groups.setdefault(key, []).extend(survey([file], entry.crs, context.area))
    groups = {key: tiles for key, tiles in sorted(groups.items()) if tiles}
    layers, listed = {}, []
    for (kind, years), tiles in groups.items():
        name = f"flood_depth_{kind}_{years:g}y".replace(".", "p")
        layers[name] = _write(context.folder, name, sorted(tiles, key=lambda tile: tile.cell))
        scenario = scenario_of_period(years)
        rivals = [t for k, t in groups if k == kind and scenario_of_period(t) == scenario]
        listed.append(
            (name, kind, years, years == min(rivals, key=lambda t: abs(np.log(t / nominal[scenario]))))
        )
    return layers, listed


def _return_period(entry: Source, file: Path, nominal: dict[str, float]) -> float:
    named = re.search(r"(?i)(?<![a-z])rp[_-]?(\d+)", file.name)
    years = entry.settings.get("return_period") or nominal.get(str(entry.settings.get("scenario")))
    years = float(years or (named[1] if named else 0))
    if years < 1:
        cure = tr('State it in years, as in flood_depth = [{ path = "depths.tif", return_period = 100 }].')
        raise InputError(file, tr("this raster of depths has no return period of a year or more"), cure)
    return years


def _write(folder: Path, name: str, tiles: list[Tile]) -> Layer:
    from gistools.store.raster_layers import Band, write_mosaic

    wet = np.zeros(2)

    def clean(depths: NDArray[np.float32]) -> NDArray[np.float32]:
        # Files use -9999, 9999 or float32's limits for no data without always declaring it.
        depths = np.where((depths >= 0) & (depths < 9999), depths, np.nan)
        wet[:] += np.nansum(depths, dtype=np.float64), np.count_nonzero(depths > 0)
        return depths

    layer = write_mosaic(folder, tiles, clean, [Band(name, "float32", -1, "m")])[0][name]
    if wet[0] > _IMPLAUSIBLE_M * wet[1]:
        cause = tr(
            "its depths average {wet:,.0f} m, so they may be centimetres or water levels", wet=wet[0] / wet[1]
        )
        raise InputError(tiles[0].path, cause, tr("Give depths above the ground, in metres."))
    return Layer(layer.file, unit="m", bounds=layer.bounds, style="flood_depth_medium_m")


def open_rasters(store: Store, listed: Listed) -> Callable[[Points, NDArray[np.bool_]], Found]:
    """The function gives the depths at the points for which `wanted` is set."""

    def sample(name: str, points: Points) -> tuple[NDArray[np.float64], NDArray[np.bool_]]:
        west, south, east, north = store.layers[name].bounds or (0, 0, 0, 0)
        within = (points.x >= west) & (points.x < east) & (points.y > south) & (points.y <= north)
        return store.sampler(name).sample(points.x, points.y).astype(np.float64).round(2), within

    def lookup(points: Points, wanted: NDArray[np.bool_]) -> Found:
        size = len(points)
        depths = {scenario_of_period(years): np.full(size, np.nan) for _, _, years, _ in listed}
        kind, deepest = np.full(size, -1, dtype=np.int8), np.full(size, -1.0)
        codes, curves = np.full(size, -1), pa.array([], pa.string())
        for name_of_kind in dict.fromkeys(row[1] for row in listed):
            own = [row for row in listed if row[1] == name_of_kind]
            values, within = map(np.array, zip(*(sample(row[0], points) for row in own), strict=True))
            # No data may mean dry or not modelled. Water in a rarer flood shows that the place was modelled.
            modelled = np.logical_or.accumulate(values[::-1] >= 0)[::-1]
            values[np.isnan(values) & modelled & within] = 0
            total = np.where(modelled[0], np.nansum(values, axis=0), -1)
            # Of several kinds of flood, the deepest speaks for the site.
            better = wanted & (total > deepest)
            deepest[better] = total[better]
            for depth in depths.values():
                depth[better] = np.nan
            for (_, _, years, stands_for), row in zip(own, values, strict=True):
                if stands_for:
                    depths[scenario_of_period(years)][better] = row[better]
            wet = np.flatnonzero(better & (total > 0))
            kind[wet], codes[wet] = KINDS.index(name_of_kind), len(curves) + np.arange(len(wet))
            curves = pa.concat_arrays([curves, _curve_texts([row[2] for row in own], values[:, wet])])
        distinct = pd.Categorical(curves.to_pandas())
        return Found(depths, kind, text_at(distinct, codes))

    return lookup


def _curve_texts(periods: list[float], depths: NDArray[np.float64]) -> pa.Array:
    """As in "10y=0;100y=1.25", without the periods whose depth is unknown."""
    pairs = [
        pc.binary_join_element_wise(f"{years:g}y=", pa.array(row, from_pandas=True).cast(pa.string()), "")
        for years, row in zip(periods, depths, strict=True)
    ]
    return pc.binary_join_element_wise(*pairs, ";", null_handling="skip")
