"""Heights held to what is possible where they lie, since a grid in centimetres or feet seldom says so."""

from __future__ import annotations

from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gistools import catalogue
from gistools.errors import InputError
from gistools.formats.geometry import LAMBERT93, transformer
from gistools.language import noted, tr
from gistools.progress import log

_HIGHEST = 4_900  # Mont Blanc, and a margin for heights above the ellipsoid
_LOWEST = -6_000  # under any sea near France
_MARGIN, _MARGIN_M = 1.25, 100
_CURE = noted(
    "If they are not metres, declare their unit, as with: gdal_edit -units cm FILE (or dm, mm, ft)."
)


class _Summits(catalogue.Record, frozen=True):
    west: float
    north: float
    cell: float
    hundreds: list[list[int]]


def check_heights(
    heights: NDArray[np.float32], unknown: NDArray[np.bool_], dataset: Any, window: Any
) -> None:
    """Refuse a block that is higher than France, and warn of one that is higher than its region."""
    step = max(int(np.sqrt(heights.size)) // 100, 1)
    some = heights[::step, ::step]
    # An undeclared nodata is one value, however many cells hold it; terrain is many.
    distinct = np.unique(some[~unknown[::step, ::step] & np.isfinite(some)])
    if len(distinct) < 20:
        return
    high = float(distinct[-max(len(distinct) // 20, 5)])
    if high > _HIGHEST:
        raise InputError(
            dataset.name,
            tr("its heights reach {high:,.0f} m, but France ends at 4,808 m", high=high),
            tr(_CURE),
        )
    if (low := float(distinct[len(distinct) // 2])) < _LOWEST:
        raise InputError(
            dataset.name,
            tr("its heights go down to {low:,.0f} m, which no place in France does", low=low),
            tr(_CURE),
        )
    if (summit := _summit(dataset, window)) and high > _MARGIN * summit + _MARGIN_M:
        _warn_once(
            dataset.name,
            tr(
                "some heights are far above the summits of that region, which stay under {summit:,} m. "
                "{cure}",
                summit=summit,
                cure=tr(_CURE),
            ),
        )


def _summit(dataset: Any, window: Any) -> int:
    """The highest ground in and around the window; 0 where that is not known."""
    across, down = np.array([[0, 1, 0, 1], [0, 0, 1, 1]])
    x, y = dataset.transform * (window.col_off + across * window.width, window.row_off + down * window.height)
    crs = dataset.crs
    if crs and crs != LAMBERT93 and (crs.is_geographic or crs.is_projected):
        x, y = transformer(crs.to_wkt(), LAMBERT93).transform(x, y)
    grid = catalogue.read(_Summits, "summits")
    hundreds = np.array(grid.hundreds)
    rows, cols = np.sort(grid.north - y)[::3] / grid.cell, np.sort(x - grid.west)[::3] / grid.cell
    if not (rows[0] >= 0 and cols[0] >= 0 and rows[1] < len(hundreds) and cols[1] < hundreds.shape[1]):
        return 0
    under = hundreds[int(rows[0]) : int(rows[1]) + 1, int(cols[0]) : int(cols[1]) + 1]
    return 100 * int(under.max()) if under.all() else 0


def check_place(name: object, bounds: tuple[float, float, float, float]) -> None:
    """Warn of a raster that says Lambert-93 but has the coordinates of another French system."""
    grid = catalogue.read(_Summits, "summits")
    if bounds[3] < grid.north - len(grid.hundreds) * grid.cell - 500_000 or bounds[1] > grid.north + 500_000:
        _warn_once(
            str(name),
            tr(
                "read in Lambert-93, this raster is not in France. If it is in another system, give that in "
                'the recipe, as in crs = "EPSG:27572" for Lambert II étendu.'
            ),
        )


@lru_cache(maxsize=4096)
def _warn_once(name: str, message: str) -> None:
    log.warning("%s: %s", name, message)
