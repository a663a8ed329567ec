"""The dock's jobs (scores, hazard, eligibility) and what it keeps of their outputs. No widget here."""

from __future__ import annotations

import json
import os
import re
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Union

from qgis.core import QgsProcessingFeedback

from .. import catalogue
from ..errors import PluginError
from ..language import tr
from . import geopackage, overview, reading, toolkit
from .exchange import Table, scratch_folder
from .geopackage import Row

WORST = 20
_LISTED_COMMUNES = 200
_HAZARD_CELLS = 1_500_000  # a few seconds' work
_IDENTIFIERS = (
    r"(site|loc|location|risque|police|policy|contrat)?[ _]?(id|ref|num|number|numero|name|nom)|site",
    r"police|policy|contrat|(id|ref|num|n°).*|.*[ _]id",
    r"(street)?[ _]?(address|adresse)|.*nom_voie",
)


@dataclass
class Scored:
    file: Path
    store: Path
    info: dict[str, Any]
    name: str
    model: str | None
    corrections: reading.Corrections  # for whatever reads `file` again
    summary: dict[str, Any]
    worst: dict[str, list[Row]]  # by peril

    def beside(self, table: str) -> Path:
        return self.file.with_suffix(f".{table}.csv")


@dataclass
class Eligibility:
    file: Path
    store: Path
    info: dict[str, Any]
    peril: str
    rule: str
    year: int
    counts: dict[str, int]  # communes by verdict; one is eligible if it is in any period
    listed: dict[str, list[Row]]  # the first of them


Result = Union[Scored, Eligibility]
_KINDS: dict[str, Any] = {"Scored": Scored, "Eligibility": Eligibility}
_VERDICTS = {0: "no", None: "unknown", 1: "yes"}  # a later one wins


def score(
    table: Table,
    corrections: reading.Corrections,
    store: Path,
    model: str | None,
    options: list[str],
    output: Path,
    feedback: QgsProcessingFeedback,
) -> Scored:
    info = toolkit.info(store, feedback)
    options = [*reading.as_options({**corrections, "--model": model or ""}), *options]
    with scratch_folder() as folder:
        sites, sheet = table.as_file(folder, feedback, sheets=True)
        totals = folder / "summary.json"
        outputs = [f"--output={output}", f"--summary={totals}"]
        toolkit.run(["score", sites, f"--layers={store}", *outputs, *sheet, *options], feedback)
        summary = json.loads(totals.read_text(encoding="utf-8"))
    worst = {peril: _worst_sites(output, peril) for peril in summary["perils"]}
    scored = Scored(output, store, info, table.name, model, reading.for_output(corrections), summary, worst)
    for name in ("years", "periods", "solvency"):  # those of an earlier file of this name
        scored.beside(name).unlink(missing_ok=True)
    overview.path_for(output).unlink(missing_ok=True)
    _keep(scored)
    if summary["rows"] > overview.MANY_SITES and "communes" in info["layers"] and worst:
        overview.write(output, list(worst), info["layers"]["communes"]["path"], feedback)
    return scored


def hazard(
    store: Path, view: list[float], model: str | None, output: Path, feedback: QgsProcessingFeedback
) -> list[str] | None:
    """Map the part of the terrain that is in view, and return its credits; None if there is no such part."""
    info = toolkit.info(store, feedback)
    if "elevation_m" not in info["layers"]:
        raise PluginError(tr("This store has no terrain, which the hazard map needs."))
    terrain = info["layers"]["elevation_m"]["bounds"]
    west, south, east, north = *map(max, view[:2], terrain[:2]), *map(min, view[2:], terrain[2:])
    if west >= east or south >= north:
        return None
    resolution = ((east - west) * (north - south) / _HAZARD_CELLS) ** 0.5
    options = ["--bounds", *map(repr, (west, south, east, north)), f"--resolution={resolution}"]
    options += [f"--model={model}"] if model else []
    toolkit.run(["hazard", f"--layers={store}", f"--output={output}", *options], feedback)
    return info["credits"]


def eligibility(
    peril: str, rule: str, year: str, store: Path, output: Path, feedback: QgsProcessingFeedback
) -> Eligibility:
    info = toolkit.info(store, feedback)
    choices = reading.as_options({"--layers": str(store), "--rule": rule, "--year": year})
    toolkit.run([peril, "eligibility", *choices, f"--output={output}"], feedback)
    outlines = geopackage.rows(Path(info["layers"]["communes"]["path"]), ["commune_code", "commune_name"])
    names = {row["commune_code"]: row.get("commune_name") for row in outlines}
    periods = geopackage.rows(output, ["commune_code", "year", "eligible", "reason"])
    periods.sort(key=lambda row: list(_VERDICTS).index(row["eligible"]))
    communes = {row["commune_code"]: row for row in periods}
    groups: dict[str, list[Row]] = {verdict: [] for verdict in _VERDICTS.values()}
    for code, row in sorted(communes.items()):
        groups[_VERDICTS[row["eligible"]]].append({**row, "commune_name": names.get(code)})
    counts = {verdict: len(rows) for verdict, rows in groups.items()}
    listed = {verdict: groups[verdict][:_LISTED_COMMUNES] for verdict in ("yes", "unknown")}
    result = Eligibility(output, store, info, peril, rule, periods[0]["year"], counts, listed)
    _keep(result)
    return result


def reopen(file: Path) -> Result | None:
    """The result that the dock left in this file, if any."""
    note = geopackage.read_note(file) or {}
    try:
        kind, stores = _KINDS[note.pop("kind")], note.pop("stores")
        places = [Path(os.path.normpath(file.parent / store)) for store in stores]
        store = next((place for place in places if (place / "manifest.json").exists()), places[0])
        return kind(file, store, **note)
    except (KeyError, TypeError):  # none, or that of another version
        return None


def _keep(result: Result) -> None:
    stores = [str(result.store)]
    with suppress(ValueError):  # on another drive
        stores.append(os.path.relpath(result.store, result.file.parent))  # for a folder that has moved
    rest = {key: value for key, value in vars(result).items() if key not in ("file", "store")}
    geopackage.write_note(result.file, {"kind": type(result).__name__, "stores": stores, **rest})


def _worst_sites(file: Path, peril: str) -> list[Row]:
    """By annual loss where there are sums insured, otherwise by score."""
    columns = geopackage.columns(file)
    ranking = [name for name in (f"{peril}_aal", f"{peril}_score") if name in columns]
    if not ranking:
        return []
    own = [name for name in columns if name not in catalogue.load("columns")]
    names = (name for pattern in _IDENTIFIERS for name in own if re.fullmatch(pattern, name, re.IGNORECASE))
    identifier = next(names, "")
    shown = [*ranking, f"{peril}_class", "commune_name", "gis_drivers"]
    # Rows that repeat one site would crowd the others out.
    distinct: dict[tuple[Any, ...], Row] = {}
    for row in geopackage.rows(file, columns, ranking, 100 * WORST):
        shape = [value for value in row.values() if isinstance(value, bytes)]
        if row[f"{peril}_score"] is not None:
            site = {name: row.get(name) for name in (*shown, "feature_id")}
            site["identifier"] = None if row.get(identifier) is None else str(row[identifier])
            distinct.setdefault((site["identifier"], row.get(f"{peril}_aal"), *shape), site)
    return list(distinct.values())[:WORST]
