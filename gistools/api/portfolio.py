"""The commands that read a store, on frames in memory."""

from __future__ import annotations

from pathlib import Path

import pandas as pd

from gistools.formats.geometry import frame_geometry
from gistools.portfolio.options import ReadOptions
from gistools.portfolio.sites import detect_layout
from gistools.scoring.job import Task
from gistools.scoring.score import load_models
from gistools.store.store import Store, open_store


def enrich(
    sites: pd.DataFrame,
    store: Store | str | Path,
    *,
    crs: str | None = None,
    x: str | None = None,
    y: str | None = None,
    value: str | None = None,
) -> pd.DataFrame:
    """A copy of `sites`, a DataFrame or GeoDataFrame, with the store's variables and `gis_flags`.

    Rows keep their order and index. `crs`, `x`, `y` and `value` name the coordinate system and the columns
    of positions and sums insured when detection needs help. Unusable input raises `InputError`.
    """
    layout = detect_layout(sites, ReadOptions(crs and str(crs), x, y, value))
    return _run(sites, Task(layout, open_store(store), score=False))


def score(
    sites: pd.DataFrame,
    store: Store | str | Path | None = None,
    model: str | Path | None = None,
    *,
    crs: str | None = None,
    x: str | None = None,
    y: str | None = None,
    value: str | None = None,
) -> pd.DataFrame:
    """As `enrich`, with the flood and drought scores too. Without a store, from the columns already there.

    `model` is None for the default flood model, "published", or the file that `gistools fit` wrote.
    """
    layout = detect_layout(sites, ReadOptions(crs and str(crs), x, y, value), need_position=store is not None)
    return _run(sites, Task(layout, None if store is None else open_store(store), True, load_models(model)))


def _run(sites: pd.DataFrame, task: Task) -> pd.DataFrame:
    frame = task(sites.reset_index(drop=True)).frame.set_axis(sites.index)
    labels = [
        name
        for name in frame.select_dtypes("category")
        if name not in sites or sites[name].dtype != "category"
    ]
    frame = frame.astype(dict.fromkeys(labels, "str"))
    if not (geometry := frame_geometry(sites)):
        return frame
    frame.insert(
        min(sites.columns.get_loc(geometry.name), frame.shape[1]), geometry.name, sites[geometry.name].array
    )
    return type(sites)(frame, geometry=geometry.name)
