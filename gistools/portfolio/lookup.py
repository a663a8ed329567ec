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
    flags = RowLabels(len(order))
    site_level: set[str] = set()
    for family, lookup in store.lookups().items():
        points.flags = RowLabels(len(order))
        points.values.update(found := lookup(points))
        needs_exact = catalogue.families()[family].exact_position
        flags.update(points.flags, exact if needs_exact is True else True)
        site_level.update(found if needs_exact is True else needs_exact or ())

    def restore(values: NDArray[Any], missing: Any) -> NDArray[Any]:
        restored = values.take(back) if len(values) else np.empty(len(back), values.dtype)
        restored[unplaced] = missing
        return restored

    columns: dict[str, Any] = {}
    for name, entry in catalogue.columns().items():
        if (values := points.values.get(name)) is None:
            continue
        too_coarse = coarse if name in site_level and not exact.all() else slice(0)
        if isinstance(values, pd.Categorical):
            codes = restore(values.codes, -1)
            codes[too_coarse] = -1
            columns[name] = pd.Categorical.from_codes(codes, dtype=values.dtype, validate=False)
            continue
        columns[name] = numbers = restore(np.asarray(values, dtype=np.float64), np.nan)
        if entry.decimals is not None:
            numbers.round(entry.decimals, out=numbers)
        numbers[too_coarse] = np.nan
    restored_flags = RowLabels(len(x))
    for label, mask in flags.masks.items():
        restored_flags.add(label, restore(mask, False))
    return columns, restored_flags
