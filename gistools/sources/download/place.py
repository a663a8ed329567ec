"""A named place and its waterways, through osmnx.

osmnx retries a busy server for ever and alters `socket` for its whole process, so it runs in a child process
that is ended at a deadline.
"""

from __future__ import annotations

import json
import subprocess
import sys
from pathlib import Path
from typing import Any

from gistools import progress
from gistools.errors import InputError
from gistools.formats.atomic import replacing
from gistools.language import about, noted, tr
from gistools.sources.download.area import Area, area_around
from gistools.sources.download.http import DownloadError
from gistools.sources.download.job import Job

SEARCH_DEADLINE_S, WATERWAYS_DEADLINE_S = 90.0, 900.0
_OTHERWISE = noted("Add its department, as in 'Cergy, Val-d'Oise', or use --department.")


def find_place(
    name: str, margin_km: float, url: str, memory: Path | None = None, refresh: bool = False
) -> Area:
    """`memory` keeps the answer, so that a second run resumes on the same area."""
    found = None if refresh or memory is None else _remembered(memory, name)
    if found is None:
        try:
            found = _ask({"place": name, "url": url}, SEARCH_DEADLINE_S)
        except DownloadError as error:
            raise InputError("--place", str(error), tr("Try again later, or use --department.")) from error
    if not found:
        raise InputError(
            "--place",
            tr("OpenStreetMap has no outline of a place called {name!r}", name=name),
            tr(_OTHERWISE),
        )
    area = area_around(found["bounds"], margin_km) if found["label"].endswith("France") else None
    if area is None:
        raise InputError(
            "--place",
            tr("{label} is not in mainland France or Corsica", label=found["label"]),
            tr(_OTHERWISE),
        )
    progress.log.info(tr("{name} is taken to be {label}.", name=name, label=found["label"]))
    if memory:
        with replacing(memory, rescue=False) as scratch:
            scratch.write_text(json.dumps({name: found}), "utf-8")
    return area


def fetch_waterways(job: Job) -> None:
    request = {"bounds": job.area.bounds, "url": job.url, "file": str(job.folder / "waterways.gpkg")}
    _ask(request, WATERWAYS_DEADLINE_S)


def _remembered(memory: Path, name: str) -> dict[str, Any] | None:
    try:
        return dict(json.loads(memory.read_text("utf-8"))[name])
    except (OSError, ValueError, KeyError, TypeError):
        return None


def _ask(request: dict[str, Any], deadline_s: float) -> dict[str, Any]:
    command = [sys.executable, "-P", "-X", "utf8", "-m", "gistools.sources.download._osmnx"]
    try:
        child = subprocess.run(
            command, input=json.dumps([request, deadline_s]).encode(), capture_output=True, timeout=deadline_s
        )
    except subprocess.TimeoutExpired as error:
        raise DownloadError(
            tr("{url}: no whole answer within {deadline_s:.0f} s", url=request["url"], deadline_s=deadline_s)
        ) from error
    if child.returncode:
        last_line = child.stderr.decode(errors="replace").strip().rpartition("\n")[2]
        raise DownloadError(about(request["url"], last_line[:300]))
    return dict(json.loads(child.stdout))
