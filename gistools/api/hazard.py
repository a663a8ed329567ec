"""`hazard`: the flood score as a map."""

from __future__ import annotations

import math
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from gistools.api._arguments import optional_path
from gistools.errors import InputError
from gistools.formats.atomic import replacing
from gistools.formats.gdal_path import gdal_path
from gistools.formats.inputs import check_number
from gistools.formats.outputs import check_outputs
from gistools.language import tr
from gistools.scoring.hazard import hazard_grid, house_scores, mapped_perils, write_scores
from gistools.store.manifest import Bounds
from gistools.store.store import Store, open_store
from gistools.store.styles import score_style

if TYPE_CHECKING:
    import xarray as xr


def hazard(
    store: Store | str | Path,
    output: str | Path | None = None,
    *,
    bounds: Sequence[float] | None = None,
    resolution: float | None = None,
    model: str | Path | None = None,
) -> xr.DataArray:
    """Give every cell of the terrain the flood score of a house at its centre.

    It is the `flood_score` that `score` gives a house without an upper floor there, official maps included.

    Parameters
    ----------
    store : Store or path
        The layers, with a DEM.
    output : path, optional
        A Cloud-Optimised GeoTIFF to write, block by block, with a QGIS style beside it. Without it, the map
        is held in memory.
    bounds : four numbers, optional
        West, south, east and north in Lambert-93 metres. By default, all of the terrain.
    resolution : float, optional
        A coarser cell, in metres, rounded up to a whole number of the terrain's. It holds the score at its
        centre, not a mean.
    model : str or path, optional
        "published", or a file from `fit`.

    Returns
    -------
    xarray.DataArray
        Scores from 0 to 100 on `y` and `x` in Lambert-93, NaN where unknown. With `output`, it reads the file
        when its cells are used.

    Examples
    --------
    >>> scores = gistools.hazard("store", "flood.tif")
    >>> float((scores >= 60).mean())
    """
    import rioxarray
    import xarray as xr

    opened, path, peril = open_store(store), optional_path(output, "output"), mapped_perils()[0]
    if path:
        if path.suffix.lower() not in (".tif", ".tiff"):
            raise InputError(path, tr("the hazard is written as a GeoTIFF"), tr("End the name with .tif."))
        check_outputs([opened.path, model], others=[path, path.with_suffix(".qml")])
    loaded = peril.load_model(model if isinstance(model, str) else optional_path(model, "--model"))
    if resolution is not None:
        check_number("--resolution", resolution, 0)
    grid = hazard_grid(opened, _box(bounds), resolution or 0)
    if grid is None:
        raise InputError(
            "--bounds", tr("the terrain has no cell there"), tr("Give Lambert-93 metres within the store.")
        )
    name = f"{peril.name}_score"
    if path is None:
        y, x = (np.arange(size) + 0.5 for size in grid.shape)
        places = [("y", grid.north - y * grid.cell), ("x", grid.west + x * grid.cell)]
        scores = xr.DataArray(house_scores(opened, grid, peril, loaded), places, name=name)
        return scores.rio.write_crs(2154).rio.write_transform(grid.transform).rio.write_nodata(np.nan)
    with replacing(path.with_suffix(".qml")) as style, replacing(path) as scratch:
        write_scores(scratch, opened, grid, peril, loaded)
        style.write_bytes(score_style(peril.colours))
    # GDAL keeps there the statistics of an earlier file.
    path.with_name(f"{path.name}.aux.xml").unlink(missing_ok=True)
    bands: Any = rioxarray.open_rasterio(gdal_path(path), masked=True, cache=False)
    bands.close()  # an open file cannot be replaced on Windows; it is opened again when read
    return bands.squeeze("band", drop=True).rename(name)


def _box(bounds: Any) -> Bounds | None:
    if bounds is None:
        return None
    try:
        west, south, east, north = map(float, bounds)
    except (TypeError, ValueError):
        west = south = east = north = math.nan
    if not (west < east and south < north):
        raise InputError(
            "--bounds", tr("this is not a box"), tr("Give west, south, east and north, in that order.")
        )
    return west, south, east, north
