"""A store's variables at many positions, looked up area by area so that each raster block is read once."""

from __future__ import annotations

from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from pandas.api.types import union_categoricals

from gistools import catalogue
from gistools.kernels.curve import curve_order
from gistools.kernels.jit import frozen, in_threads
from gistools.row_labels import RowLabels
from gistools.store.family import Points
from gistools.store.store import Store

Floats = NDArray[np.float64]
_AREA_POINTS = 65_536
_AREA_BLOCKS = 24  # all layers of this many terrain blocks stay in memory, for each of four threads


@dataclass
class Found:
    """What the store says of some positions. It is held in the order of the look-up, and given in theirs."""

    _values: dict[str, Any]
    _flags: dict[str, NDArray[np.bool_]]
    _back: NDArray[np.intp]  # each position's place in the arrays; -1, their unknown last entry, for none
    _coarse: NDArray[np.bool_]
    _site_level: set[str]

    def rows(self, start: int, stop: int) -> tuple[dict[str, Any], RowLabels]:
        """The catalogued columns and the flags of a run of positions."""
        back, coarse = self._back[start:stop], self._coarse[start:stop]
        exact_only = np.where(coarse, -1, back) if coarse.any() else back
        columns: dict[str, Any] = {}
        for name, values in self._values.items():
            places = exact_only if name in self._site_level else back
            if isinstance(values, pd.Categorical):
                codes = values.codes.take(places)
                columns[name] = pd.Categorical.from_codes(codes, dtype=values.dtype, validate=False)
                continue
            columns[name] = numbers = values.take(places).astype(np.float64, copy=False)
            if (decimals := catalogue.columns()[name].decimals) is not None:
                numbers.round(decimals, out=numbers)
        flags = RowLabels(len(back))
        for label, mask in self._flags.items():
            flags.add(label, mask.take(back))
        return columns, flags


def look_up(
    store: Store, x: Floats, y: Floats, coarse: NDArray[np.bool_]
) -> tuple[dict[str, Any], RowLabels]:
    """Catalogued columns and flags. A `coarse` position gets only what holds for a whole commune or cell."""
    return find(store, x, y, coarse).rows(0, len(x))


def find(store: Store, x: Floats, y: Floats, coarse: NDArray[np.bool_]) -> Found:
    placed = np.flatnonzero(np.isfinite(x) & np.isfinite(y))
    order, cuts = _areas(store, x[placed], y[placed])
    order = placed[order]
    back = np.full(len(x), -1)
    back[order] = np.arange(len(order))
    areas, site_level = [order[start:stop] for start, stop in pairwise(cuts)], set[str]()

    def work(first: int, last: int) -> list[Points]:
        return [_in_area(store, x[rows], y[rows], ~coarse[rows], site_level) for rows in areas[first:last]]

    parts = [points for some in in_threads(work, len(areas), 1) for points in some]
    names = [name for name in catalogue.columns() if name in parts[0].values]
    values = {name: _joined([points.values.pop(name) for points in parts]) for name in names}
    labels = dict.fromkeys(label for points in parts for label in points.flags.masks)
    flags = {label: np.concatenate([*(points.flags[label] for points in parts), [False]]) for label in labels}
    return Found(values, flags, back, coarse, site_level)


def _areas(store: Store, x: Floats, y: Floats) -> tuple[NDArray[np.int64], list[int]]:
    """An order of the points that keeps neighbours together, and where to cut it."""
    if not (store.has("elevation_m") and len(x)):
        return curve_order(x, y), [*range(0, max(len(x), 1), _AREA_POINTS), len(x)]
    tiling = store.sampler("elevation_m").tiling
    side = tiling.dx * tiling.width
    across, down = (x - tiling.west) / side, (tiling.north - y) / side
    order = curve_order(across, down, whole_squares=True)
    entered = np.flatnonzero(
        np.diff(np.floor(across[order])).astype(bool) | np.diff(np.floor(down[order])).astype(bool)
    )
    cuts = [0, *(entered[_AREA_BLOCKS - 1 :: _AREA_BLOCKS] + 1).tolist(), len(x)]
    return order, [
        *(cut for start, stop in pairwise(cuts) for cut in range(start, stop, _AREA_POINTS)),
        len(x),
    ]


def _in_area(store: Store, x: Floats, y: Floats, exact: NDArray[np.bool_], site_level: set[str]) -> Points:
    points, flags = Points(frozen(x), frozen(y), RowLabels(len(x))), RowLabels(len(x))
    for family, lookup in store.lookups().items():
        points.flags = RowLabels(len(x))
        points.values.update(found := lookup(points))
        needs_exact = catalogue.families()[family].exact_position
        flags.update(points.flags, exact if needs_exact is True else True)
        site_level.update(found if needs_exact is True else needs_exact or ())
    points.flags = flags
    return points


def _joined(parts: list[Any]) -> Any:
    """One column from its parts, with an unknown value added at the end."""
    if not isinstance(parts[0], pd.Categorical):
        kind = np.float32 if all(np.asarray(part).dtype == np.float32 for part in parts) else np.float64
        return np.concatenate([*parts, [np.nan]], dtype=kind)
    if any(part.categories is not parts[0].categories for part in parts):
        parts = [union_categoricals(parts)]
    codes = np.concatenate([*(part.codes for part in parts), np.full(1, -1, np.int8)])
    return pd.Categorical.from_codes(codes, dtype=parts[0].dtype, validate=False)
