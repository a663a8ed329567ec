"""The invented valley's weather on the real 8 km mesh: soil wetness, rain, and the decisions that follow."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import pandas as pd
from pyproj import Transformer
from scipy import ndimage

from gistools.demo_data.ground import Field, cells_at
from gistools.demo_data.land import Land
from gistools.demo_data.relief import Relief

YEARS = np.arange(1960, 2025)
# Summers made drier than chance would have them, in standard deviations.
_DRY_YEARS = {1976: 2.0, 1989: 1.5, 1990: 1.8, 2003: 1.9, 2005: 1.6, 2011: 1.4, 2018: 1.7, 2019: 1.6}
_DRY_YEARS |= {2020: 1.3, 2022: 2.5, 2024: 1.3}
_USUAL_WETNESS = np.array([1.0, 0.99, 0.9, 0.76, 0.62, 0.46, 0.3, 0.22, 0.25, 0.44, 0.72, 0.92])
# The mesh here: centres in hectometres of Lambert II étendu, and the number of each row's first cell.
_COLUMNS = np.arange(4840, 5321, 80)
_ROWS = {22490: 4273, 22410: 4389, 22330: 4505, 22250: 4622, 22170: 4738}
_RIVER_FLOODS = ("1982-12-18", "1988-03-19", "1995-01-22", "2001-05-03", "2016-05-30", "2024-03-30")
_STORMS = ("1992-08-08", "1997-06-17", "1999-12-26", "2008-05-31", "2013-06-17", "2018-06-11", "2021-06-19")


@dataclass(frozen=True)
class Climate:
    cells: pd.DataFrame  # number, lambx, lamby, x, y, latitude, longitude
    wetness: Field  # by cell, year and month
    decisions: pd.DataFrame  # commune (row of Land.communes), peril, start, end, recognised


def generate_climate(random: np.random.Generator, relief: Relief, land: Land) -> Climate:
    cells = _cells()
    wetness = _wetness(random)
    decisions = [*_drought_decisions(random, land, cells, wetness), *_flood_decisions(random, relief, land)]
    columns = ["commune", "peril", "start", "end", "recognised"]
    table = pd.DataFrame(decisions, columns=columns).sort_values(["start", "commune"], ignore_index=True)
    return Climate(cells, wetness, table)


def _cells() -> pd.DataFrame:
    lambx, lamby = (grid.ravel() for grid in np.meshgrid(_COLUMNS, list(_ROWS)))
    number = np.add.outer(list(_ROWS.values()), np.arange(len(_COLUMNS))).ravel()
    cells = pd.DataFrame({"number": number, "lambx": lambx, "lamby": lamby})
    for names, crs in ((("x", "y"), 2154), (("longitude", "latitude"), 4326)):
        cells[names[0]], cells[names[1]] = Transformer.from_crs(27572, crs, always_xy=True).transform(
            lambx * 100, lamby * 100
        )
    return cells


def _wetness(random: np.random.Generator) -> Field:
    """The seasons, plus anomalies that last a few months and that neighbouring cells partly share."""
    months = len(YEARS) * 12
    local = ndimage.gaussian_filter(
        random.standard_normal((len(_ROWS), len(_COLUMNS), months)), (0.9, 0.9, 1.3)
    )
    shared = ndimage.gaussian_filter1d(random.standard_normal(months), 1.0)
    anomaly = (0.55 * shared / shared.std() + 0.6 * local / local.std()).reshape(-1, len(YEARS), 12)
    summer = np.exp(-(((np.arange(12) - 7) / 2.8) ** 2))
    for year, depth in _DRY_YEARS.items():
        anomaly[:, year - YEARS[0]] -= depth * summer
    # A dry soil cannot dry much more, so anomalies shrink as it empties.
    return (_USUAL_WETNESS + 0.08) * np.exp(anomaly * (0.4 - 0.3 * _USUAL_WETNESS)) - 0.08


def _drought_decisions(
    random: np.random.Generator, land: Land, cells: pd.DataFrame, wetness: Field
) -> list[tuple]:
    """Communes on clay apply after a dry summer, and are recognised if it was among the driest."""
    x, y = land.communes["x"].to_numpy(), land.communes["y"].to_numpy()
    cell = np.hypot(x[:, None] - cells["x"].to_numpy(), y[:, None] - cells["y"].to_numpy()).argmin(axis=1)
    rank = wetness[cell, :, 6:9].mean(axis=2).argsort(axis=1).argsort(axis=1) + 1
    clay = ndimage.uniform_filter((land.clay >= 2).astype(float), 60)[cells_at(x, y)]
    applies = (rank <= 12) & (random.random(rank.shape) < 0.12 + 0.88 * clay[:, None])
    recognised = rank <= 6
    # As in the real record, droughts start in 1989 and refusals in 2003.
    listed = applies & (YEARS >= 1989) & (YEARS[-1] > YEARS) & (recognised | (YEARS >= 2003))
    return [
        (commune, "SEC", f"{YEARS[year]}-07-01", f"{YEARS[year]}-09-30", recognised[commune, year])
        for commune, year in np.argwhere(listed)
    ]


def _flood_decisions(random: np.random.Generator, relief: Relief, land: Land) -> list[tuple]:
    riverside = np.logical_or.reduce(
        [land.communes.intersects(river.line) for river in relief.watercourses[:2]]
    )
    chances = dict.fromkeys(_RIVER_FLOODS, np.where(riverside, 0.85, 0.06)) | dict.fromkeys(
        _STORMS, np.array(0.25)
    )
    return [
        (commune, "ICB", day, str(np.datetime64(day) + 3), random.random() < 0.9 or day < "2003")
        for day, chance in chances.items()
        for commune in np.flatnonzero(random.random(len(riverside)) < chance)
    ]
