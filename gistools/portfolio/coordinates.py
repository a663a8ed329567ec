"""Reading positions from columns, and placing them in Lambert-93."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from gistools.formats.geometry import LAMBERT93, WGS84, Floats, Geometry, none_unless, transformer
from gistools.formats.numbers import as_text, matches, parse_numbers
from gistools.portfolio.angles import parse_angles
from gistools.portfolio.lambert import to_lambert93
from gistools.row_labels import RowLabels

Mask = NDArray[np.bool_]

# Mainland France and Corsica with a margin, in Lambert-93.
_WEST, _SOUTH, _EAST, _NORTH = 50_000, 6_000_000, 1_300_000, 7_150_000
_PAIRS = (
    r"([^;]+);([^;]+)",
    r"(?i:(\d.*\d[^a-z\d]*(?:[NS]|nord|north))[ ,/]+(\d.+))",
    r"(?i:([NS] ?\d.+?)[ ,/]+([EWO] ?\d.+))",
    r"([^,]+),([^,]+)",
    r"(\S+?),?\s+(\S+)",
    r"(-?\d+,\d+),(-?\d+,\d+)",
    r"(.+[EWO]) (.+)",
    r"([^/]+)/([^/]+)",
)


@dataclass(frozen=True)
class Position:
    """Where a table keeps its positions. Without a `crs`, each row is in degrees or in Lambert-93."""

    kind: Literal["geometry", "columns", "wkt", "lat_lon", "lon_lat"]
    columns: tuple[str, ...]
    crs: str | None = None

    def read(self, chunk: pd.DataFrame, decimals: Mapping[str, str]) -> tuple[Geometry, Mask]:
        """The positions as written, and the rows whose text is not a position."""
        column = chunk[self.columns[0]]
        if self.kind == "geometry":
            wkb = column.dtype.name != "geometry"
            shapes = (
                Geometry.from_wkb(column, self.crs)
                if wkb
                else Geometry.from_shapes(column.to_numpy(), self.crs)
            )
            return shapes, np.zeros(len(chunk), dtype=bool)
        if self.kind == "columns":
            (x, bad_x), (y, bad_y) = (_coordinates(chunk[name], decimals.get(name)) for name in self.columns)
            return Geometry(x, y, self.crs), bad_x | bad_y
        text = as_text(column).fill_null("")
        if self.kind == "wkt":
            found = Geometry.from_shapes(_parse_shapes(text), self.crs)
        else:
            first, second = (_coordinates(half, None)[0] for half in _split_pairs(text))
            found = Geometry(*((second, first) if self.kind == "lat_lon" else (first, second)), self.crs)
        return found, ~found.present & matches(text, r"\d")


def _coordinates(column: pd.Series, decimal: str | None) -> tuple[Floats, Mask]:
    numbers = parse_numbers(column, decimal or ".")
    values, unreadable = numbers.values, numbers.unreadable
    if decimal is None and numbers.ambiguous and (large := np.abs(values) >= 1000).any():
        values[large] = parse_numbers(column[large], ",").values  # no angle has thousands
    if unreadable.any():
        values = values.copy()
        values[unreadable] = parse_angles(as_text(column[unreadable]))
    return values, unreadable & np.isnan(values)


def _split_pairs(text: pa.Array) -> tuple[pd.Series, pd.Series]:
    text = pc.utf8_trim(text, "()[] ")
    halves = pa.nulls(len(text), text.type)
    for pattern in _PAIRS:
        # "48,85" is one number, not a pair.
        fits = matches(text, f"^{pattern}$") & ~matches(text, r"^-?\d{1,3},\d+$")
        halves = pc.coalesce(
            halves, pc.if_else(fits, pc.replace_substring_regex(text, f"^{pattern}$", "\\1\t\\2"), None)
        )
        if not halves.null_count:
            break
    first, second = (pc.replace_substring_regex(halves, cut, "").to_pandas() for cut in ("\t.*", ".*\t"))
    return first, second


def _parse_shapes(text: pa.Array) -> NDArray[np.object_]:
    """WKT, or the hexadecimal WKB and the GeoJSON that databases export."""
    import shapely

    from gistools.formats.curves import CURVED_WKT, shapes_from_wkb, straightened

    cells = pc.replace_substring_regex(text, r"(?i)^SRID=\d+;", "").to_numpy(zero_copy_only=False)
    hexadecimal, json = matches(text, r"^0[01]([0-9A-Fa-f]{2}){20,}$"), matches(text, r"^\{")
    curved = matches(text, CURVED_WKT) & ~json
    with np.errstate(invalid="ignore"):
        shapes = shapely.from_wkt(none_unless(cells, ~(hexadecimal | json | curved)), on_invalid="fix")
        shapes[hexadecimal] = shapes_from_wkb(
            np.array(list(map(bytes.fromhex, cells[hexadecimal])), dtype=object)
        )
        shapes[json] = shapely.from_geojson(cells[json], on_invalid="ignore")
    if curved.any():
        shapes[curved] = straightened(cells[curved].tolist())
    return shapes


def are_degrees(x: Floats, y: Floats) -> Mask:
    return (np.abs(x) <= 180) & (np.abs(y) <= 180)


def in_france(x: Floats, y: Floats, crs: str | None) -> tuple[Floats, Floats]:
    """Lambert-93 coordinates of the points that lie in or near mainland France; NaN for the others."""
    if crs not in (None, WGS84, LAMBERT93):
        (x, y), crs = transformer(crs, WGS84).transform(x, y), WGS84
    if crs != LAMBERT93:
        near = (np.abs(x - 3) < 12) & (np.abs(y - 46.5) < 8)
        if near.all():
            x, y = to_lambert93(x, y)
        else:
            projected = to_lambert93(x[near], y[near])
            x, y = (x.copy(), y.copy()) if crs is None else np.full((2, len(x)), np.nan)
            x[near], y[near] = projected
    inside = (x >= _WEST) & (x <= _EAST) & (y >= _SOUTH) & (y <= _NORTH)
    return (x, y) if inside.all() else (np.where(inside, x, np.nan), np.where(inside, y, np.nan))


@dataclass(frozen=True)
class Placed:
    x: Floats
    y: Floats
    flags: RowLabels
    geometry: Geometry


def place(
    chunk: pd.DataFrame, positions: Sequence[Position], decimals: Mapping[str, str], crs: str
) -> Placed:
    """Each row's place, from the first of `positions` that it fills, and its geometry in `crs`."""
    main, *fallbacks = positions
    written, unreadable = main.read(chunk, decimals)
    x, y = in_france(written.x, written.y, main.crs)
    flags = RowLabels(len(chunk))
    blank = ~written.present | ((written.x == 0) & (written.y == 0))
    swapped = np.zeros(len(chunk), dtype=bool)
    if (lost := np.isnan(x) & ~blank).any():
        swapped[lost] = np.isfinite(in_france(written.y[lost], written.x[lost], main.crs)[0])
        nowhere = lost & ~swapped & _impossible(written, main.crs)
        flags.add("swapped_xy", swapped)
        flags.add("outside:france", lost & ~swapped & ~nowhere)
        unreadable, blank = unreadable | nowhere, blank | nowhere
    geometry = _output_geometry(written, main, crs, blank | swapped)
    if fallbacks and blank.any():
        rest = place(chunk[blank], fallbacks, decimals, crs)
        x, y = _filled(x, blank, rest.x), _filled(y, blank, rest.y)
        for label, mask in rest.flags.masks.items():
            flags.add(label, _filled(np.zeros(len(chunk), dtype=bool), blank, mask))
        if geometry.others is None:
            points = _filled(geometry.x, blank, rest.geometry.x), _filled(geometry.y, blank, rest.geometry.y)
            geometry = replace(geometry, x=points[0], y=points[1])
    else:
        flags.add("no_position", blank)
    flags.add("unreadable:position", unreadable & flags["no_position"])
    return Placed(x, y, flags, geometry)


def _filled(values: np.ndarray, where: Mask, others: np.ndarray) -> np.ndarray:
    values = values.copy()
    values[where] = others
    return values


def _impossible(written: Geometry, crs: str | None) -> Mask:
    """Coordinates that are no place on Earth, such as a latitude of 4885."""
    if crs not in (None, WGS84):
        return np.zeros(len(written.x), dtype=bool)
    metres = (np.abs(written.x) > 1000) & (np.abs(written.y) > 10_000) & (crs is None)
    return ~metres & ((np.abs(written.x) > 180) | (np.abs(written.y) > 90))


def _output_geometry(written: Geometry, position: Position, crs: str, unusable: Mask) -> Geometry:
    """The geometry to write out: a file's own as it is; else the usable positions, all in one system."""
    if position.kind == "geometry":
        return replace(written, crs=crs)
    x, y = np.where(unusable, np.nan, written.x), np.where(unusable, np.nan, written.y)
    if written.others is not None:
        return Geometry(x, y, crs, none_unless(written.others, ~unusable), derived=True)
    if position.crs is None:
        degrees = are_degrees(x, y)
        for system, rows in ((WGS84, degrees), (LAMBERT93, ~degrees & ~unusable)):
            if system != crs and rows.any():
                known = degrees[rows] | np.isfinite(in_france(x[rows], y[rows], system)[0])
                x[rows], y[rows] = np.where(
                    known, transformer(system, crs).transform(x[rows], y[rows]), np.nan
                )
    elif position.crs != crs:
        x, y = transformer(position.crs, crs).transform(x, y)
    return Geometry(x, y, crs, derived=True)
