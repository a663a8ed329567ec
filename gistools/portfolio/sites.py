"""A chunk of a portfolio as sites: where they are, what they are worth, and what is wrong with them."""

from __future__ import annotations

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from gistools.areas.codes import commune_codes, parent_communes
from gistools.formats.geometry import Floats, Geometry
from gistools.formats.numbers import to_numbers
from gistools.portfolio.attributes import flag_precision, read_attributes
from gistools.portfolio.coordinates import Position, place
from gistools.portfolio.geocode.result import CONFIDENT
from gistools.portfolio.layout import Layout, detect_layout
from gistools.row_labels import RowLabels

__all__ = ["Layout", "Sites", "detect_layout", "read_sites"]


@dataclass
class Sites:
    """`x` and `y` are in Lambert-93. Where they are NaN a flag says why, if the table has positions."""

    x: Floats
    y: Floats
    flags: RowLabels
    attributes: pd.DataFrame
    table: pd.DataFrame  # the user's columns, without the geometry
    layout: Layout = field(repr=False)
    _geometry: Geometry | None = field(repr=False)

    def __len__(self) -> int:
        return len(self.x)

    @cached_property
    def commune_code(self) -> pd.Series | None:
        """The commune that each row declares, districts as their city; None without such a column."""
        name = self.layout.roles.get("commune_code")
        return None if name is None else parent_communes(commune_codes(self.table[name]))

    def geometry(self) -> Geometry | None:
        """What to write beside the table: the file's own shapes, or points where it gave coordinates."""
        return self._geometry


def read_sites(chunk: pd.DataFrame, layout: Layout) -> Sites:
    """Read the whole table, or a chunk of it that is indexed by row number from the table's start."""
    chunk = pd.DataFrame(chunk)
    geometry: Geometry | None = None
    if layout.positions:
        placed = place(chunk, layout.positions, layout.decimals, layout.crs)
        x, y, flags, geometry = placed.x, placed.y, placed.flags, placed.geometry
    else:
        (x, y), flags = np.full((2, len(chunk)), np.nan), RowLabels(len(chunk))
    own = layout.geometry
    if own and (geometry is None or geometry.derived):  # the user named other columns for the position
        geometry, _ = Position("geometry", (own.name,), own.crs).read(chunk, {})
    if "precision" in layout.roles:
        flag_precision(chunk[layout.roles["precision"]], flags, ~flags["no_position"])
    if "geocode_score" in chunk:
        doubtful = to_numbers(chunk["geocode_score"], strict=False) < CONFIDENT
        flags.add("position:doubtful", doubtful & ~flags["no_position"])
    attributes = read_attributes(
        chunk, layout.roles, layout.amounts, layout.decimals, flags, _among(layout.cut, chunk, layout)
    )
    if len(layout.repeated):
        repeated = _among(layout.repeated, chunk, layout)
        flags.add("repeated_site", repeated)
        if "sum_insured" in attributes:
            attributes["sum_insured"] = np.where(repeated, 0.0, attributes["sum_insured"])
    return Sites(x, y, flags, attributes, chunk.drop(columns=own.name) if own else chunk, layout, geometry)


def _among(numbers: NDArray[np.int64], chunk: pd.DataFrame, layout: Layout) -> NDArray[np.bool_]:
    if not len(numbers):
        return np.zeros(len(chunk), dtype=bool)
    rows = np.arange(len(chunk)) if len(chunk) == layout.rows else chunk.index.to_numpy()
    return numbers.take(np.searchsorted(numbers, rows), mode="clip") == rows
