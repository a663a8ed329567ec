"""Past years replayed on a result, and its Solvency II capital. The tables stay beside its file."""

from __future__ import annotations

import csv
from pathlib import Path

from qgis.core import QgsProcessingFeedback

from ..errors import PluginError
from . import reading, toolkit
from .outcome import Scored

Rows = list[dict[str, str]]


def work_out(scored: Scored, feedback: QgsProcessingFeedback) -> None:
    """The standard formula needs no decrees, so either half may come without the other."""
    replay = [f"--layers={scored.store}", f"--return-periods={scored.beside('periods')}"]
    failures = []
    for command, table, options in (("as-if", "years", replay), ("solvency", "solvency", [])):
        options = [*options, f"--output={scored.beside(table)}", *reading.as_options(scored.corrections)]
        try:
            toolkit.run(["actuarial", command, scored.file, *options], feedback)
        except PluginError as error:
            failures.append(error)
    if len(failures) == 2:
        raise failures[0]
    for failure in failures:
        feedback.pushWarning(str(failure))


def read(file: Path) -> Rows:
    """No rows if it has not been worked out, or if a spreadsheet has saved it again in its own way."""
    try:
        with file.open(encoding="utf-8", newline="") as text:
            rows = csv.DictReader(text)
            return list(rows) if "peril" in (rows.fieldnames or ()) else []
    except (OSError, ValueError):
        return []
