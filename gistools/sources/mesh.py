"""Météo-France's 8 km SAFRAN mesh, whose cells are squares in Lambert II étendu (EPSG:27572)."""

from __future__ import annotations

import io
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

from gistools import catalogue
from gistools.errors import InputError
from gistools.formats.column_names import find_column
from gistools.formats.numbers import to_numbers
from gistools.formats.text import open_text
from gistools.language import noted, tr
from gistools.sources.source import Source

SIZE = 8000
_WEST, _SOUTH, _COLUMNS, _ROWS = 56_000, 1_613_000, 143, 134
_SAFRAN_CELLS = 9892
_GIVE_MESH = noted(
    "Give Météo-France's file of the SWI cells (num_maille;lambx;lamby;...), or remove `mesh`."
)
Pair = tuple[NDArray[np.float64], NDArray[np.float64]]


def to_lambert2(x: ArrayLike, y: ArrayLike) -> Pair:
    """Lambert-93 to Lambert II étendu; NaN far from metropolitan France."""
    fit = catalogue.load("lambert2")
    x, y = np.asarray(x, dtype=float), np.asarray(y, dtype=float)
    west, south, east, north = fit["bounds"]
    near = (x >= west) & (x <= east) & (y >= south) & (y <= north)
    u, v = np.where(near, (x - fit["origin"][0]) / 1e6, np.nan), (y - fit["origin"][1]) / 1e6
    return _horner([_horner(row, v) for row in fit["x"]], u), _horner(
        [_horner(row, v) for row in fit["y"]], u
    )


def _horner(coefficients: list[Any], at: NDArray[np.float64]) -> Any:
    if len(coefficients) == 1:
        return coefficients[0]
    total = coefficients[-1] * at
    for coefficient in coefficients[-2:0:-1]:
        total += coefficient
        total *= at
    return total + coefficients[0]


def from_lambert2(x: ArrayLike, y: ArrayLike) -> Pair:
    """The inverse of `to_lambert2`. The two systems are so alike that plain correction converges."""
    target = np.array([x, y], dtype=float)
    guess = np.array([target[0] + 50_000, target[1] + 4_433_000])
    for _ in range(6):
        guess += target - to_lambert2(*guess)
    return guess[0], guess[1]


def cell_key(x: ArrayLike, y: ArrayLike) -> NDArray[np.int64]:
    """The SAFRAN cell under each Lambert-93 point, as DRIAS numbers it; -1 off the grid."""
    east, north = to_lambert2(x, y)
    column, row = np.floor((east - _WEST) / SIZE), np.floor((north - _SOUTH) / SIZE)
    inside = (column >= 0) & (column < _COLUMNS) & (row >= 0) & (row < _ROWS)
    return np.where(inside, row * _COLUMNS + column, -1).astype(np.int64)


def cell_centres(keys: ArrayLike) -> Pair:
    row, column = np.divmod(np.asarray(keys), _COLUMNS)
    return from_lambert2(_WEST + (column + 0.5) * SIZE, _SOUTH + (row + 0.5) * SIZE)


def cell_squares(keys: ArrayLike) -> NDArray[np.object_]:
    return squares_around(*cell_centres(keys))


def squares_around(x: ArrayLike, y: ArrayLike) -> NDArray[np.object_]:
    """The cells with these Lambert-93 centres, which publishers round by a few metres."""
    import shapely

    centres = np.array(to_lambert2(x, y))
    first = np.array([[_WEST], [_SOUTH]]) + SIZE / 2
    lattice = np.round((centres - first) / SIZE) * SIZE + first
    east, north = np.where(np.abs(centres - lattice).max(axis=0) < 200, lattice, centres)
    half = SIZE / 2
    corners = from_lambert2(
        east[:, None] + half * np.array([-1, 1, 1, -1]), north[:, None] + half * np.array([-1, -1, 1, 1])
    )
    return shapely.polygons(np.stack(corners, axis=-1))


def read_mesh(source: Source) -> pd.DataFrame:
    """`mesh_cell` and the Lambert-93 centre `x`, `y` of each cell."""
    files = source.having(".csv", ".txt", ".csv.gz", ".txt.gz", ".tsv", ".xlsx", ".xls", ".ods", ".parquet")
    if not files:
        raise InputError(source.label, tr("this is not a table of cells"), tr(_GIVE_MESH))
    return pd.concat([_read_cells(file) for file in files]).drop_duplicates("mesh_cell")


def _read_cells(file: Path) -> pd.DataFrame:
    table = _read_table(file)
    pairs = [("lambx", "lamby"), ("lambx93", "lamby93"), ("x", "y")]
    found = [[find_column(table.columns, name) for name in pair] for pair in pairs]
    axes = next((pair for pair in found if all(pair)), None)
    if axes is None or table.empty:
        raise InputError(file, tr("it has no rows with the columns lambx and lamby"), tr(_GIVE_MESH))
    x, y = (to_numbers(table[axis], file=file) for axis in axes)
    # The same names hold hectometres in Lambert II in the mesh files, and Lambert-93 metres in the SWI files.
    if y.max() < 30_000:
        x, y = x * 100, y * 100
    number = find_column(table.columns, "num_maille", "numero", "mesh_cell", "maille")
    if number:
        cells = to_numbers(table[number], file=file)
    elif len(table) == _SAFRAN_CELLS:
        cells = np.argsort(np.lexsort((x, -y))).astype(float) + 1  # row by row from the north-west
    else:
        raise InputError(file, tr("it has no column of cell numbers (num_maille)"), tr(_GIVE_MESH))
    if y.max() < 3_000_000:
        x, y = from_lambert2(x, y)
    unusable = np.isnan(cells) | (cell_key(x, y) < 0)
    if unusable.any():
        cause = tr(
            "row {unusable} has no cell number, or a centre that is not in France",
            unusable=unusable.argmax() + 1,
        )
        raise InputError(file, cause, tr(_GIVE_MESH))
    return pd.DataFrame({"mesh_cell": cells.astype(np.int64), "x": x, "y": y})


def _read_table(file: Path) -> pd.DataFrame:
    from gistools.formats.tables import read_table

    if file.suffix.lower() in (".csv", ".txt"):
        with open_text(file) as text:
            lines = text.read().splitlines()
        # Some editions put comments, with semicolons of their own, above a header that is a comment too.
        header = next((n for n, line in enumerate(lines[:20]) if line.lower().startswith("#num_maille;")), 0)
        if header:
            return pd.read_csv(io.StringIO("\n".join(lines[header:])[1:]), sep=";", dtype="str")
    return read_table(file)
