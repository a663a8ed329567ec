"""Finding which columns hold a portfolio's positions, and in which coordinate system."""

from __future__ import annotations

import re
from dataclasses import replace
from itertools import product

import numpy as np
import pandas as pd

from gistools.errors import InputError
from gistools.formats.column_names import listed
from gistools.formats.geometry import LAMBERT93, WGS84, Floats
from gistools.formats.numbers import File, as_text, is_numeric, matches
from gistools.formats.source import GeometryColumn
from gistools.language import tr
from gistools.portfolio.coordinates import Position, are_degrees, in_france
from gistools.portfolio.names import axis_columns, columns_for, named_by_user
from gistools.portfolio.options import ReadOptions
from gistools.progress import log

_WKT = (
    r"(?i)^(SRID=\d+;)?(MULTI|COMPOUND|CURVE|POLYHEDRAL)?"
    r"(POINT|POLYGON|LINESTRING|GEOMETRYCOLLECTION|CIRCULARSTRING|CURVE|SURFACE|TIN|TRIANGLE) ?[ZM]* ?\("
    r"|^0[01][0-9A-F]{40,}$|^\{.*coordinates"
)
_CHECKED_ROWS = 2_000
_SAME_PLACE_M = 20


def find_positions(
    sample: pd.DataFrame, geometry: GeometryColumn | None, options: ReadOptions, file: File
) -> list[Position]:
    """The positions that the table holds, best first. A row that lacks one takes the next."""
    crs = standard_crs(options.crs, "--crs") if options.crs else None
    columns = [name for name in sample if isinstance(name, str) and not (geometry and name == geometry.name)]
    if options.x:
        named = _named(sample, columns, options, file)
        return [replace(named, crs=crs or named.crs)]
    if geometry is None and {"longitude", "latitude", "geocode_precision"} <= set(columns):
        return [Position("columns", ("longitude", "latitude"), WGS84)]  # the geocoder's, which are complete
    found = []
    if geometry is not None:
        declared = standard_crs(geometry.crs, file) if geometry.crs and not crs else None
        # GeoJSON is taken for degrees whatever it holds, so these two systems are told apart by value.
        found.append(
            Position("geometry", (geometry.name,), None if declared in (WGS84, LAMBERT93) else declared)
        )
    shapes = [_shapes(sample, name) for name in columns_for("wkt", columns) if _holds(sample[name], _WKT)]
    found += [position for position in shapes if position.columns == ("geometry",)]
    pairs = [
        _pair(sample, columns, axes, file, bool(found)) for axes in (("longitude", "latitude"), ("x", "y"))
    ]
    found += [pair for pair in (pairs if crs in (None, WGS84) else reversed(pairs)) if pair]
    found += [position for position in shapes if position not in found]
    found = found or _single_columns(sample, columns, file)
    # Of columns that are empty and columns that are filled, the filled ones come first.
    found.sort(key=lambda p: p.kind != "geometry" and bool(sample[list(p.columns)].isna().all(axis=None)))
    if found and crs:
        found[0] = replace(found[0], crs=crs)
    return found


def standard_crs(crs: str, source: File) -> str:
    """One spelling for each of the two usual systems; any other is checked and kept."""
    short = re.sub(r"^EPSG|[\s:_-]", "", str(crs).upper())
    if short in ("4326", "WGS84", "OGCCRS84"):
        return WGS84
    if short in ("2154", "LAMBERT93", "L93", "IGNFLAMB93", "IGNFRGF93LAMB93"):
        return LAMBERT93
    from pyproj import CRS
    from pyproj.exceptions import CRSError

    from gistools.formats.datums import with_datum

    try:
        parsed = CRS.from_user_input(crs)
    except CRSError:
        parsed = None
    if parsed is None or not (parsed.is_projected or parsed.is_geographic):
        cause = tr("'{crs}' is not a known coordinate system", crs=str(crs)[:60])
        raise InputError(source, cause, tr("Give --crs an EPSG code, such as EPSG:2154 or EPSG:4326."))
    return LAMBERT93 if parsed.to_string() == "IGNF:LAMB93" else with_datum(parsed, source).to_string()


def _holds(column: pd.Series, pattern: str) -> bool:
    if is_numeric(column) or "binary" in str(column.dtype):
        return False
    text = as_text(column.dropna()[:_CHECKED_ROWS])
    return bool(len(text)) and matches(text, pattern).mean() >= 0.5


def _shapes(sample: pd.DataFrame, name: str) -> Position:
    srid = re.match(r"(?i)\s*SRID=([1-9]\d*);", str(sample[name].dropna().iloc[0]))
    return Position("wkt", (name,), standard_crs(f"EPSG:{srid[1]}", name) if srid else None)


def _named(sample: pd.DataFrame, columns: list[str], options: ReadOptions, file: File) -> Position:
    x = named_by_user(options.x or "", "--x", columns, file)
    if options.y:
        return Position("columns", (x, named_by_user(options.y, "--y", columns, file)))
    if _holds(sample[x], _WKT):
        return _shapes(sample, x)
    position = _text_pair(sample, x)
    if not position.read(sample[:_CHECKED_ROWS], {})[0].present.any():
        cause = tr("the column '{x}' holds neither WKT nor pairs of coordinates", x=x)
        raise InputError(file, cause, tr("Name the column of the other coordinate with --y."))
    return position


def _pair(
    sample: pd.DataFrame, columns: list[str], axes: tuple[str, str], file: File, fallback: bool
) -> Position | None:
    xs, ys = (axis_columns(axis, columns) for axis in axes)
    if not xs or not ys:
        return None
    if len(xs) == len(ys) == 1:
        return Position("columns", (xs[0], ys[0]))
    # Several pairs are no trouble if they say the same, as degrees and Lambert-93 side by side do.
    pairs = [
        Position("columns", pair)
        for pair in (zip(xs, ys, strict=True) if len(xs) == len(ys) else product(xs, ys))
    ]
    places = [np.array(_placed(sample[:_CHECKED_ROWS], pair)) for pair in pairs]
    filled = [(pair, place) for pair, place in zip(pairs, places, strict=True) if np.isfinite(place).any()]
    if filled and not any((np.abs(p - filled[0][1]) > _SAME_PLACE_M).any() for _, p in filled):
        return max(filled, key=lambda found: np.isfinite(found[1]).sum())[0]
    if fallback or (axes[0] == "x" and axis_columns("latitude", columns)):
        return None
    cause = tr("several columns could hold the coordinates: {names}", names=listed([*xs, *ys]))
    raise InputError(file, cause, tr("Name the two to use with --x and --y."))


def _placed(
    sample: pd.DataFrame, position: Position, decimals: dict[str, str] | None = None
) -> tuple[Floats, Floats]:
    written, _ = position.read(sample, decimals or {})
    return in_france(written.x, written.y, position.crs)


def _text_pair(sample: pd.DataFrame, name: str) -> Position:
    """One column with both coordinates. Its name gives their order; else the order that lands in France."""
    orders = [Position("lat_lon", (name,)), Position("lon_lat", (name,))]
    named = [position for position in orders if columns_for(position.kind, [name])]
    return max(named or orders, key=lambda p: np.isfinite(_placed(sample[:_CHECKED_ROWS], p)[0]).sum())


def _single_columns(sample: pd.DataFrame, columns: list[str], file: File) -> list[Position]:
    found = [_shapes(sample, name) for name in columns if _holds(sample[name], _WKT)]
    if not found:
        named = [name for role in ("lat_lon", "lon_lat", "pair") for name in columns_for(role, columns)]
        pairs = [_text_pair(sample, name) for name in named if not is_numeric(sample[name])]
        return [pair for pair in pairs if pair.read(sample[:_CHECKED_ROWS], {})[0].present.any()][:1]
    if len(found) > 1:
        cause = tr("several columns hold geometries: {names}", names=listed(p.columns[0] for p in found))
        raise InputError(file, cause, tr("Name the one to use with --x."))
    return found


def positions_agree(
    sample: pd.DataFrame, main: Position, fallback: Position, decimals: dict[str, str]
) -> bool:
    """Whether a second position may replace the first: where a row has both, they must be one place."""
    if not np.isfinite(first := np.array(_placed(sample[:_CHECKED_ROWS], main, decimals))).any():
        return True
    written, _ = fallback.read(sample[:_CHECKED_ROWS], decimals)
    both = written.present & np.isfinite(first[0])
    close = np.hypot(*(np.array(in_france(written.x, written.y, fallback.crs)) - first)) <= _SAME_PLACE_M
    return not both.any() or bool(close[both].mean() >= 0.9)


def detect_crs(sample: pd.DataFrame, position: Position, decimals: dict[str, str], file: File) -> str:
    """The system that most rows are written in, which the output takes. A doubtful one is refused."""
    written, unreadable = position.read(sample, decimals)
    given = written.present & ((written.x != 0) | (written.y != 0))
    x, y, where = written.x[given], written.y[given], listed(position.columns, tr(" and "))
    if not given.any():
        if unreadable.sum() > len(sample) / 2:
            example = listed(sample[list(position.columns)].iloc[int(unreadable.argmax())], tr(" and "))
            cause = tr(
                "the values of {where}, such as {example}, are not coordinates", where=where, example=example
            )
            raise InputError(file, cause, tr("Name the right columns with --x and --y."))
        return position.crs or WGS84
    east, north = in_france(x, y, position.crs)
    placed, swapped = np.isfinite(east), np.isfinite(in_france(y, x, position.crs)[0])
    if (swapped & ~placed).mean() > 0.5:
        log.warning(
            tr(
                "{file}: the coordinates in {where} look swapped; name them the other way with --x and --y",
                file=file,
                where=where,
            )
        )
    example = tr("such as {x:.8g}, {y:.8g}", x=x[placed.argmin()], y=y[placed.argmin()])
    if position.crs is not None:
        if not placed.any() and np.isfinite(in_france(x, y, None)[0]).any():
            cause = tr(
                "the coordinates in {where}, {example}, are not in France in {crs}",
                where=where,
                example=example,
                crs=position.crs[:40],
            )
            raise InputError(file, cause, tr("They fit EPSG:4326 or EPSG:2154: give that to --crs."))
        return position.crs
    degrees = are_degrees(x, y)
    # Web Mercator puts most of France in the Bay of Biscay of Lambert-93.
    at_sea = (east < 300_000) & (north < 6_600_000) & ~degrees
    if (~degrees & ~placed & ~swapped | at_sea).mean() > 0.5:
        cause = tr(
            "the coordinates in {where}, {example}, are neither degrees nor Lambert-93 over France",
            where=where,
            example=example,
        )
        cure = tr("Name their system with --crs: Lambert II étendu is EPSG:27572, Web Mercator EPSG:3857.")
        raise InputError(file, cause, cure)
    return WGS84 if degrees.mean() >= 0.5 else LAMBERT93
