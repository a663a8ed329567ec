"""Arcs, curved polygons and 3D surfaces, which CAD and cadastral exports hold and shapely does not take."""

from __future__ import annotations

import csv
import re
import tempfile
import warnings
from collections.abc import Sequence
from pathlib import Path

import numpy as np
import shapely
from numpy.typing import NDArray

CURVED_WKT = r"(?i)curve|circular|surface|^tin\b|^triangle"
_LAST_PLAIN_TYPE = 6  # of WKB; a collection, 7, may hold curves


def shapes_from_wkb(cells: NDArray[np.object_]) -> NDArray[np.object_]:
    """Shapes from WKB of any type; None where it is not valid."""
    with np.errstate(invalid="ignore"):
        try:
            shapes = shapely.from_wkb(cells, on_invalid="fix")
            other = np.not_equal(cells, np.array(None)) & np.isin(shapely.get_type_id(shapes), (-1, 7))
        except NotImplementedError:
            other = np.array([_wkb_type(cell) > _LAST_PLAIN_TYPE for cell in cells])
            shapes = shapely.from_wkb(np.where(other, np.array(None), cells), on_invalid="fix")
    if other.any():
        shapes[other] = straightened([cell.hex() for cell in cells[other]])
    return shapes


def _wkb_type(cell: bytes | None) -> int:
    return (int.from_bytes(cell[1:5], "little" if cell[0] else "big") & 0xFFFF) % 1000 if cell else 0


def straightened(texts: Sequence[str]) -> NDArray[np.object_]:
    """WKT or hexadecimal WKB as shapes of straight segments, made by GDAL."""
    import pyogrio.raw

    with tempfile.TemporaryDirectory(prefix="gistools-") as folder, warnings.catch_warnings():
        warnings.simplefilter("ignore")
        path = Path(folder, "shapes.csv")
        with path.open("w", encoding="utf-8", newline="") as file:
            csv.writer(file).writerows(
                [("n", "shape"), *enumerate(re.sub(r"[^ -~]", " ", text) for text in texts)]
            )
        _, _, lines, (wkt,) = pyogrio.raw.read(
            path,
            sql="SELECT OGR_GEOM_WKT FROM shapes",
            GEOM_POSSIBLE_NAMES="shape",
            KEEP_GEOM_COLUMNS="NO",
            MAX_LINE_SIZE="-1",
        )
        shapes = shapely.from_wkb(lines, on_invalid="fix")
        # A surface of faces is written as a multipolygon is.
        faces = shapely.is_missing(shapes)
        renamed = [
            re.sub("^(TIN|POLYHEDRALSURFACE)", "MULTIPOLYGON", text or "").replace("TRIANGLE", "POLYGON")
            for text in wkt[faces]
        ]
        shapes[faces] = shapely.from_wkt(np.array(renamed, dtype=object), on_invalid="fix")
    return shapes
