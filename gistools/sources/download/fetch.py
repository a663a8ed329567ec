"""Fetch each source in turn, whatever happens to the others, then write the recipe."""

from __future__ import annotations

import glob
import re
from dataclasses import dataclass, field
from pathlib import Path, PurePosixPath
from typing import Any

from gistools import progress
from gistools.errors import InputError, os_cause
from gistools.formats.archives import is_archive
from gistools.language import tr
from gistools.sources.download.folder import RECEIPT, DownloadFolder
from gistools.sources.download.http import Client, DownloadError
from gistools.sources.download.job import DATA_FILE, Job
from gistools.sources.download.plan import WHOLE, Plan
from gistools.sources.download.recipe import read_recipe, update_recipe
from gistools.sources.download.services import SERVICES


@dataclass
class Outcome:
    plan: Plan
    failures: dict[str, str] = field(default_factory=dict)  # the cause, by part
    downloaded: bool = False
    paths: list[str] = field(default_factory=list)  # for the recipe
    is_own: bool = False  # the user put these files in the source's folder


def fetch_all(plans: list[Plan], folder: Path, *, refresh: bool = False) -> list[Outcome]:
    downloads, client = DownloadFolder(folder), Client()
    outcomes = [Outcome(plan) for plan in plans]
    with downloads.locked(), client.session:
        read_recipe(downloads.recipe)  # a faulty one is better refused before the downloads
        for outcome in outcomes:
            outcome.paths = _own_paths(outcome.plan, downloads)
            outcome.is_own = bool(outcome.paths)
            if outcome.plan.wanted and not outcome.is_own:
                _fetch_source(outcome, downloads, client, refresh)
            outcome.paths = outcome.paths or _fetched_paths(outcome.plan, downloads)
        layers = [outcome for outcome in outcomes if outcome.plan.dataset.in_recipe]
        if any(outcome.plan.wanted for outcome in layers):  # more addresses alone must not move the bounds
            sources = {outcome.plan.key: _recipe_value(outcome) for outcome in layers}
            tables = {"sources": sources, "options": {"bounds": list(plans[0].area.bounds)}}
            update_recipe(downloads.recipe, downloads.private / "recipe.json", tables)
    return outcomes


def _fetch_source(outcome: Outcome, downloads: DownloadFolder, client: Client, refresh: bool) -> None:
    plan = outcome.plan
    for part in plan.parts:
        receipt = downloads.receipt(plan.key, part)
        if receipt and receipt.get("request") == plan.request and not refresh:
            continue
        try:
            _fetch_part(plan, part, downloads, client, refresh)
            outcome.downloaded = True
        except (DownloadError, InputError) as error:
            outcome.failures[part] = str(error)
        except OSError as error:
            outcome.failures[part] = tr(
                "{root} cannot be written ({error})", root=downloads.root, error=os_cause(error)
            )
        if outcome.failures and not plan.dataset.usable_in_part:
            return


def _fetch_part(plan: Plan, part: str, downloads: DownloadFolder, client: Client, refresh: bool) -> None:
    task = tr("Fetching {key}", key=plan.key) + ("" if part == WHOLE else f" {part}")
    causes: list[str] = []
    for route in plan.routes:
        if causes:
            progress.log.info(
                tr("{causes}. Trying another address for {key}.", causes=causes[-1], key=plan.key)
            )
        progress.report(task, 0, None)
        try:
            with downloads.filling(plan.key, part, plan.request) as folder:
                job = Job(client, plan.area, part, route, folder, downloads.cache, task, refresh)
                SERVICES[route.service].fetch(job)
            if not plan.is_clipped:  # no other area will need the download again
                for file in job.cached:
                    file.unlink(missing_ok=True)
            return
        except DownloadError as error:
            causes.append(str(error))
        finally:
            progress.report(task, 1, 1)
    raise DownloadError(tr("; then ").join(causes))


def _fetched_paths(plan: Plan, downloads: DownloadFolder) -> list[str]:
    """Rivers with a hole would make sites look far from water, so most sources count only when whole."""
    paths = []
    # An earlier run may have got the source by another route, or as one file through --url.
    for parts in (plan.parts, *map(plan.parts_of, plan.dataset.routes), [WHOLE]):
        for part in parts:
            receipt = downloads.receipt(plan.key, part)
            if receipt and (plan.dataset.usable_in_part or _covers(receipt, plan)):
                paths += _patterns(f"{plan.key}/{part}", list(receipt["files"]))
            elif not plan.dataset.usable_in_part:
                paths = []
                break
        if paths:
            break
    return paths


def _covers(receipt: dict[str, Any], plan: Plan) -> bool:
    held, needed = receipt["request"]["bounds"], plan.area.bounds
    return not held or [*map(min, held[:2], needed[:2]), *map(max, held[2:], needed[2:])] == held


def _own_paths(plan: Plan, downloads: DownloadFolder) -> list[str]:
    """Files that the user put in a source's folder, which take the place of a download."""
    folder = downloads.root / plan.key
    if not plan.dataset.own_files:
        return []
    found = [path.relative_to(folder) for path in sorted(folder.rglob("[!.]*")) if path.is_file()]
    names = [path.as_posix() for path in found if not (folder / path.parts[0] / RECEIPT).exists()]
    data = [name for name in names if re.search(plan.dataset.own_files, name, re.IGNORECASE)]
    return _patterns(plan.key, data) or _patterns(plan.key, list(filter(is_archive, names)))


def _patterns(folder: str, names: list[str]) -> list[str]:
    """One path for each kind of data file in each sub-folder: its name if it is alone, or else a glob."""
    kinds: dict[str, list[str]] = {}
    for name in names:
        if is_archive(name):
            kinds[name] = [name]
        elif ending := DATA_FILE.search(name):
            parent = PurePosixPath(glob.escape(name)).parent
            kinds.setdefault(f"{folder / parent}/*{ending[0]}", []).append(name)
    return [kind if len(found) > 1 else f"{folder}/{glob.escape(found[0])}" for kind, found in kinds.items()]


def _recipe_value(outcome: Outcome) -> Any:
    if not outcome.paths:
        return None
    if outcome.plan.dataset.return_periods:
        return [{"path": path, "return_period": int(path.split("/")[1][2:])} for path in outcome.paths]
    path = outcome.paths if len(outcome.paths) > 1 else outcome.paths[0]
    if all(path.lower().endswith(".asc") for path in outcome.paths) and outcome.plan.dataset.crs:
        return {"path": path, "crs": outcome.plan.dataset.crs}
    return path
