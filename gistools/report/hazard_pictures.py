"""The hazard under the report's sites: the whole frame, and close-ups where its tables lead."""

from __future__ import annotations

import base64
import io
import math
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from PIL import Image

from gistools.formats.rasters import Grid
from gistools.perils.declaration import Peril
from gistools.report.backdrop import Bounds
from gistools.report.hotspots import WORST_SITES
from gistools.report.scales import Scale
from gistools.scoring.hazard import hazard_grid, house_scores

if TYPE_CHECKING:
    from gistools.store.store import Store

# These bound the time and the page's size, whatever the store.
_MOST_CELLS = 600_000
_SCATTERED = 12  # cells this far apart show no valley, and each costs a read from disk: take fewer
_CLOSE_UP_M, _CLOSE_UP_CELLS = 6000, 120


def hazard_pictures(
    store: Store, peril: Peril, sites: pd.DataFrame, bounds: Bounds, scale: Scale
) -> list[dict[str, Any]]:
    """Each has its `image`, its `box` in the frame and its `cell`. Later ones are finer."""
    if not store.has("elevation_m") or not (finest := hazard_grid(store, bounds)):
        return []
    step = math.sqrt(finest.rows * finest.cols / _MOST_CELLS)
    whole = hazard_grid(store, bounds, finest.cell * step * (2 if step > _SCATTERED else 1))
    grids = [whole or finest]
    if grids[0].cell > max(finest.cell, _CLOSE_UP_M / _CLOSE_UP_CELLS):
        losses = sites[f"{peril.name}_aal"]
        ranks = losses if losses.notna().any() else sites[f"{peril.name}_score"]
        worst = sites.loc[ranks.dropna().nlargest(20_000).index, ["x", "y"]].drop_duplicates()
        for x, y in worst.head(WORST_SITES).to_numpy():
            half = _CLOSE_UP_M / 2
            box = (x - half, y - half, x + half, y + half)
            if grid := hazard_grid(store, box, _CLOSE_UP_M / _CLOSE_UP_CELLS):
                grids.append(grid)
    return [_picture(scale.classify(house_scores(store, grid, peril)), grid, bounds, scale) for grid in grids]


def _picture(classes: np.ndarray, grid: Grid, bounds: Bounds, scale: Scale) -> dict[str, Any]:
    image, file = Image.fromarray((classes % len(scale.palette)).astype(np.uint8)), io.BytesIO()
    image.putpalette(bytes.fromhex("".join(colour[1:] for colour in scale.palette)))
    image.save(file, "PNG", transparency=len(scale.palette) - 1)
    return {
        "image": "data:image/png;base64," + base64.b64encode(file.getvalue()).decode(),
        "box": [grid.west - bounds[0], bounds[3] - grid.north, grid.cols * grid.cell, grid.rows * grid.cell],
        "cell": grid.cell,
    }
