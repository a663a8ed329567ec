"""The European Environment Agency's ArcGIS image service: imperviousness, one square at a time."""

from __future__ import annotations

import math
import warnings
from functools import partial

import numpy as np
from numpy.typing import NDArray

from gistools.language import tr
from gistools.sources.download.area import Area, Bounds
from gistools.sources.download.http import DownloadError, TryAgain
from gistools.sources.download.job import Job

SIDE_CELLS = 2000  # the service gives 15,000 by 4,100 at most
CELL_M, NATIONAL_CELL_M = 10, 25  # at 10 m, France would be seven billion cells
_LAEA, _UNKNOWN = 3035, 255


def squares(area: Area) -> list[str]:
    """Those of a fixed grid that cover the area, named `<west km>_<south km>_<cell m>`."""
    from pyproj import Transformer

    cell = NATIONAL_CELL_M if area.is_france else CELL_M
    side, to_laea = cell * SIDE_CELLS, Transformer.from_crs(2154, _LAEA, always_xy=True)
    corners = set()
    for rectangle in area.rectangles:
        west, south, east, north = (math.floor(edge / side) for edge in to_laea.transform_bounds(*rectangle))
        corners |= {(x * side, y * side) for x in range(west, east + 1) for y in range(south, north + 1)}
    return [f"{x // 1000}_{y // 1000}_{cell}" for x, y in sorted(corners)]


def fetch_square(job: Job) -> None:
    import rasterio

    cells, (west, _, _, north), cell = _export(job, SIDE_CELLS)
    grid = {"crs": f"EPSG:{_LAEA}", "transform": rasterio.Affine(cell, 0, west, 0, -cell, north)}
    shape = {"width": SIDE_CELLS, "height": SIDE_CELLS, "count": 1, "dtype": "uint8", "nodata": _UNKNOWN}
    with rasterio.open(job.folder / "imd.tif", "w", compress="deflate", tiled=True, **grid, **shape) as file:
        file.write(np.where(cells <= 100, cells, _UNKNOWN), 1)


def check(job: Job) -> None:
    _export(job, 8)


def _export(job: Job, size: int) -> tuple[NDArray[np.uint8], Bounds, int]:
    west_km, south_km, cell = map(int, job.part.split("_"))
    west, south = 1000 * west_km, 1000 * south_km
    box = (west, south, west + size * cell, south + size * cell)
    query = {
        "bbox": ",".join(map(str, box)),
        "bboxSR": _LAEA,
        "imageSR": _LAEA,
        "size": f"{size},{size}",
        "format": "tiff",
        "pixelType": "U8",
        "interpolation": "RSP_NearestNeighbor",
        "f": "image",
    }
    return job.client.read(job.url, partial(_parse_image, box=box, size=size), params=query), box, cell


def _parse_image(content: bytes, box: Bounds, size: int) -> NDArray[np.uint8]:
    """The service reports its errors in JSON or HTML, with status 200."""
    import rasterio

    if not content.startswith((b"II", b"MM")):
        raise TryAgain(
            tr(
                "the answer is not an image: {names}",
                names=" ".join(content[:200].decode(errors="replace").split()),
            )
        )
    try:
        with (
            warnings.catch_warnings(action="ignore", category=rasterio.errors.NotGeoreferencedWarning),
            rasterio.MemoryFile(content) as memory,
            memory.open(driver="GTiff") as image,
        ):
            if image.dtypes != ("uint8",):
                raise DownloadError(tr("the service sends a picture, not percentages"))
            is_in_place = image.transform.is_identity or np.allclose(image.bounds, box, rtol=0, atol=1)
            if image.shape != (size, size) or not is_in_place:
                raise DownloadError(tr("the service sends another square than the one asked for"))
            return image.read(1)
    except (rasterio.errors.RasterioError, rasterio.errors.CRSError, UnicodeError) as error:
        raise TryAgain(tr("the image is cut short or damaged")) from error
