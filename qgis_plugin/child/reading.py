"""Ask the toolkit what it understands of some sites, and have it geocode them. No widget here."""

from __future__ import annotations

import json
from pathlib import Path
from typing import Any

from qgis.core import QgsProcessingFeedback

from . import toolkit
from .exchange import Table, scratch_folder
from .geopackage import count_by

Corrections = dict[str, str]  # the value of each reading option, such as "--unit"
Understood = dict[str, Any]  # what `gistools inspect` prints

_OF_THE_FILE = ("--sheet", "--header-row", "--encoding", "--delimiter")


def as_options(corrections: Corrections) -> list[str]:
    return [f"{flag}={value}" for flag, value in corrections.items() if value]


def for_output(corrections: Corrections) -> Corrections:
    """Those that still hold once the rows have been written to a GeoPackage."""
    return {flag: value for flag, value in corrections.items() if flag not in _OF_THE_FILE}


def understand(table: Table, corrections: Corrections, feedback: QgsProcessingFeedback) -> Understood:
    with scratch_folder() as folder:
        sites, reading = table.as_file(folder, feedback, sheets=True)
        understood = json.loads(toolkit.run(["inspect", sites, *reading, *as_options(corrections)], feedback))
    if understood["problem"]:
        understood["problem"] = understood["problem"].replace(str(sites), table.name)
    return understood


def geocode(
    table: Table, options: list[str], output: Path, feedback: QgsProcessingFeedback
) -> dict[str, int]:
    """The number of rows at each precision; "" for those that were not found."""
    with scratch_folder() as folder:
        sites, reading = table.as_file(folder, feedback, sheets=True)
        toolkit.run(["geocode", sites, f"--output={output}", *reading, *options], feedback)
    return count_by(output, "geocode_precision")
