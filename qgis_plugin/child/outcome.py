"""The dock's jobs (scores, hazard, eligibility) and what it shows of their outputs. No widget here."""

from __future__ import annotations

import json
import re
import sqlite3
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from qgis.core import QgsProcessingFeedback

from .. import catalogue
from . import toolkit
from .exchange import Table, read_only, scratch_folder

Row = dict[str, Any]

WORST = 20
_HAZARD_CELLS = 1_500_000  # a few seconds' work
_IDENTIFIERS = (
    r"(site|loc|location|risque|police|policy|contrat)?[ _]?(id|ref|num|number|numero|name|nom)|site",
    r"(id|ref|num|n°).*|.*[ _]id",
    r"(street)?[ _]?(address|adresse)|.*nom_voie",
)


@dataclass
class Scored:
    name: str
    file: Path
    store: Path
    info: dict[str, Any]
    summary: dict[str, Any]
    worst: dict[str, list[Row]]  # by peril
    report_options: list[str]


@dataclass
class Eligibility:
    peril: str
    rule: str
    year: int
    file: Path
    store: Path
    info: dict[str, Any]
    communes: list[Row]  # one row a commune; eligible if it is in any period


def score(
    table: Table, store: Path, output: Path, options: list[str], feedback: QgsProcessingFeedback
) -> Scored:
    info = toolkit.info(store, feedback)
    with scratch_folder() as folder:
        sites, reading = table.as_file(folder, feedback, sheets=True)
        totals = folder / "summary.json"
        outputs = [f"--output={output}", f"--summary={totals}"]
        toolkit.run(["score", sites, f"--layers={store}", *outputs, *reading, *options], feedback)
        summary = json.loads(totals.read_text(encoding="utf-8"))
    with read_only(output) as database:
        worst = {peril: _worst_sites(database, peril) for peril in summary["perils"]}
    return Scored(
        table.name,
        output,
        store,
        info,
        summary,
        worst,
        [option for option in options if option.startswith("--value=")],
    )


def hazard(
    scored: Scored, view: list[float], model: str | None, feedback: QgsProcessingFeedback
) -> Path | None:
    """Beside the scores, for the part of the terrain that is in view; None if there is no such part."""
    terrain = scored.info["layers"]["elevation_m"]["bounds"]
    west, south, east, north = *map(max, view[:2], terrain[:2]), *map(min, view[2:], terrain[2:])
    if west >= east or south >= north:
        return None
    output = scored.file.with_suffix(".hazard.tif")
    resolution = ((east - west) * (north - south) / _HAZARD_CELLS) ** 0.5
    options = ["--bounds", *map(repr, (west, south, east, north)), f"--resolution={resolution}"]
    options += [f"--model={model}"] if model else []
    toolkit.run(["hazard", f"--layers={scored.store}", f"--output={output}", *options], feedback)
    return output


def eligibility(
    peril: str, rule: str, year: str, store: Path, output: Path, feedback: QgsProcessingFeedback
) -> Eligibility:
    info = toolkit.info(store, feedback)
    choices = [
        f"--layers={store}",
        f"--rule={rule}",
        f"--output={output}",
        *([f"--year={year}"] if year else []),
    ]
    toolkit.run([peril, "eligibility", *choices], feedback)
    with read_only(Path(info["layers"]["communes"]["path"])) as database:
        query = f"SELECT commune_code, commune_name FROM {_table(database)}"  # nosec B608: a quoted name
        names = dict(database.execute(query))
    communes: dict[str, Row] = {}
    with read_only(output) as database:
        # Later rows win: not eligible, then unknown, then eligible.
        for row in _rows(database, "coalesce(eligible, 0.5), commune_code"):
            communes[row["commune_code"]] = {**row, "commune_name": names.get(row["commune_code"])}
    rows = [communes[code] for code in sorted(communes)]
    return Eligibility(peril, rule, rows[0]["year"], output, store, info, rows)


def _worst_sites(database: sqlite3.Connection, peril: str) -> list[Row]:
    """By annual loss where there are sums insured, otherwise by score."""
    columns = [
        column[0] for column in database.execute(f"SELECT * FROM {_table(database)} LIMIT 0").description
    ]
    ranking = [f"{peril}_{name} DESC" for name in ("aal", "score") if f"{peril}_{name}" in columns]
    if not ranking:
        return []
    own = [name for name in columns if name not in catalogue.load("columns")]
    names = (name for pattern in _IDENTIFIERS for name in own if re.fullmatch(pattern, name, re.IGNORECASE))
    identifier = next(names, None)
    # Rows that repeat one site would crowd the others out.
    distinct: dict[tuple[Any, ...], Row] = {}
    for row in _rows(database, f"{', '.join(ranking)} LIMIT {100 * WORST}"):
        shape = [value for value in row.values() if isinstance(value, bytes)]
        if row[f"{peril}_score"] is not None:
            row["identifier"] = row.get(identifier or "")
            distinct.setdefault((row["identifier"], row.get(f"{peril}_aal"), *shape), row)
    return list(distinct.values())[:WORST]


def _rows(database: sqlite3.Connection, order: str) -> list[Row]:
    """SQLite sorts a million rows in less time than QGIS takes to read them."""
    database.row_factory = sqlite3.Row
    query = f"SELECT *, _rowid_ AS feature_id FROM {_table(database)} ORDER BY {order}"  # nosec B608: no user text
    return [dict(row) for row in database.execute(query)]


def _table(database: sqlite3.Connection) -> str:
    name = database.execute("SELECT table_name FROM gpkg_contents ORDER BY rowid").fetchone()[0]
    return '"' + name.replace('"', '""') + '"'
