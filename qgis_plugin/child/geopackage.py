"""Read the toolkit's GeoPackages with SQLite, which sorts a million rows faster than QGIS reads them."""

from __future__ import annotations

import json
import sqlite3
from contextlib import closing
from pathlib import Path
from typing import Any

Row = dict[str, Any]


def count_layers(file: Path) -> int:
    try:
        with _read_only(file) as database:
            return database.execute("SELECT count(*) FROM gpkg_contents").fetchone()[0]
    except sqlite3.Error:
        return 0


def columns(file: Path) -> list[str]:
    with _read_only(file) as database:
        return [column[1] for column in database.execute(f"PRAGMA table_info({_table(database)})")]


def rows(file: Path, names: list[str], descending: list[str] | None = None, limit: int = -1) -> list[Row]:
    """Those of `names` that the first layer has, and `feature_id`."""
    present = columns(file)
    wanted = ", ".join([*(_quoted(name) for name in names if name in present), "_rowid_ AS feature_id"])
    order = ", ".join([*(f"{_quoted(name)} DESC" for name in descending or []), "_rowid_"])
    with _read_only(file) as database:
        database.row_factory = sqlite3.Row
        query = f"SELECT {wanted} FROM {_table(database)} ORDER BY {order} LIMIT ?"  # nosec B608
        return [dict(row) for row in database.execute(query, (limit,))]


def count_by(file: Path, name: str) -> dict[str, int]:
    with _read_only(file) as database:
        query = f"SELECT coalesce({_quoted(name)}, ''), count(*) FROM {_table(database)} GROUP BY 1"  # nosec B608
        return dict(database.execute(query))


def means_by(file: Path, key: str, names: list[str]) -> dict[str, list[float | None]]:
    means = ", ".join(f"avg({_quoted(name)})" for name in names)
    with _read_only(file) as database:
        query = f"SELECT {_quoted(key)}, {means} FROM {_table(database)} GROUP BY 1"  # nosec B608
        return {row[0]: list(row[1:]) for row in database.execute(query)}


def write_note(file: Path, note: dict[str, Any]) -> None:
    """Inside the file, to move with the rows and never outlive them. GDAL lists no table named so."""
    with closing(sqlite3.connect(file)) as database, database:
        database.execute("CREATE TABLE gpkgext_gistools (note TEXT)")
        database.execute("INSERT INTO gpkgext_gistools VALUES (?)", (json.dumps(note),))


def read_note(file: Path) -> dict[str, Any] | None:
    try:
        with _read_only(file) as database:
            return json.loads(database.execute("SELECT note FROM gpkgext_gistools").fetchone()[0])
    except (sqlite3.Error, TypeError, ValueError):
        return None


def _read_only(file: Path) -> closing[sqlite3.Connection]:
    location = file.absolute().as_uri().removeprefix("file:")
    # SQLite wants a network share's host in the path.
    return closing(
        sqlite3.connect(f"file:{'' if location.startswith('///') else '//'}{location}?mode=ro", uri=True)
    )


def _table(database: sqlite3.Connection) -> str:
    return _quoted(database.execute("SELECT table_name FROM gpkg_contents ORDER BY rowid").fetchone()[0])


def _quoted(name: str) -> str:
    """Every name in a query above passes through here."""
    return '"' + name.replace('"', '""') + '"'
