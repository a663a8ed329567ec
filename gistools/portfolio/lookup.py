"""A store's variables at many positions."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from gistools import catalogue
from gistools.kernels.curve import curve_order
from gistools.kernels.jit import frozen
from gistools.row_labels import RowLabels
from gistools.store.family import Points
from gistools.store.store import Store

_SITE_FAMILIES = ("terrain", "rivers", "surface")


def look_up(
    store: Store, x: NDArray[np.float64], y: NDArray[np.float64], coarse: NDArray[np.bool_]
) -> tuple[dict[str, Any], RowLabels]:
    """Catalogued columns and flags. A `coarse` position gets only what holds for a whole commune or cell."""
    placed = np.flatnonzero(np.isfinite(x) & np.isfinite(y))
    order = placed[curve_order(x[placed], y[placed])]
    back = np.full(len(x), -1)
    back[order] = np.arange(len(order))
    unplaced, exact = np.flatnonzero(back < 0), ~coarse[order]
    points = Points(frozen(x[order]), frozen(y[order]), RowLabels(len(order)))
    flags, site_level = RowLabels(len(order)), {"clay_exposure"}
    for family, lookup in store.lookups().items():
        points.flags = RowLabels(len(order))
        points.values.update(found := lookup(points))
        flags.update(points.flags, exact if family in _SITE_FAMILIES else True)
        site_level.update(found if family in _SITE_FAMILIES else ())

    def restore(values: NDArray[Any], missing: Any) -> NDArray[Any]:
        restored = values.take(back) if len(values) else np.empty(len(back), values.dtype)
        restored[unplaced] = missing
        return restored

    columns: dict[str, Any] = {}
    for name, entry in catalogue.columns().items():
        if (values := points.values.get(name)) is None:
            continue
        if isinstance(values, pd.Categorical):
            columns[name] = pd.Categorical.from_codes(
                restore(values.codes, -1), dtype=values.dtype, validate=False
            )
            continue
        columns[name] = numbers = restore(np.asarray(values, dtype=np.float64), np.nan)
        if "decimals" in entry:
            numbers.round(entry["decimals"], out=numbers)
        if name in site_level and not exact.all():
            numbers[coarse] = np.nan
    restored_flags = RowLabels(len(x))
    for label, mask in flags.masks.items():
        restored_flags.add(label, restore(mask, False))
    return columns, restored_flags
