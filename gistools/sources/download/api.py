"""`fetch`: plan, download, and say how it went."""

from __future__ import annotations

import shutil
from collections.abc import Mapping, Sequence
from pathlib import Path

import pandas as pd

from gistools import progress
from gistools.errors import InputError
from gistools.formats.archives import GB
from gistools.formats.inputs import as_path, as_words, check_number
from gistools.language import tr
from gistools.sources.download.area import Area, all_of_france, parse_area
from gistools.sources.download.check import USABLE, check_addresses
from gistools.sources.download.datasets import place_search_url
from gistools.sources.download.fetch import Outcome, fetch_all
from gistools.sources.download.folder import DownloadFolder
from gistools.sources.download.place import find_place
from gistools.sources.download.plan import WHOLE, Plan, check_request, make_plans

_CHECKED_DEPARTMENT = "95"


def fetch(
    departments: str | int | Sequence[str | int] = (),
    output: str | Path | None = None,
    *,
    france: bool = False,
    place: str | None = None,
    margin: float = 10,
    only: str | Sequence[str] = (),
    skip: str | Sequence[str] = (),
    urls: Mapping[str, str] | None = None,
    overpass: bool = False,
    refresh: bool = False,
    check: bool = False,
) -> pd.DataFrame:
    """Download the open data of an area, and write its recipe for `build`.

    Call it again to finish an interrupted download: what is there is kept, and so are edits to the recipe.
    If a source fails, the others are still fetched, and `InputError` is raised at the end.

    Parameters
    ----------
    departments : str, int or list
        Codes such as 95, "01" or "2A".
    output : path
        The folder for the sources and `recipe.toml`.
    france : bool
        Take all of mainland France and Corsica in place of `departments`. The size is logged first.
    place : str, optional
        Or a place that OpenStreetMap knows, such as "Cergy". Its waterways then come through osmnx.
    margin : float
        Kilometres of ground taken around the area, 200 at most.
    only, skip : str or list of str
        Fetch just these sources, or leave them out. They are named as in the recipe, plus "ban".
    urls : dict, optional
        Another address for some sources: a mirror of the service, or a file.
    overpass : bool
        Ask Overpass for OpenStreetMap's waterways, in place of Geofabrik's extracts.
    refresh : bool
        Download again what is already there.
    check : bool
        Download nothing: try each address with a small request, log what was found, and raise `InputError`
        if a source has none that works. No area or `output` is needed.

    Returns
    -------
    DataFrame
        One row per `source` asked for, with its `status` and its `paths` under `output`. With `check`,
        one row per address: `source`, `status`, `url` and `advice`.

    Examples
    --------
    >>> gistools.fetch(95, "sources")
    >>> gistools.build("sources/recipe.toml", "store")

    References
    ----------
    `layers/sources.toml` gives each source's publisher, licence and addresses.
    """
    check_number("--margin", margin, 0, 200)
    if not isinstance(urls, Mapping | None):
        raise InputError("urls", tr("this is not a dictionary"), tr("Give an address for each source's key."))
    urls, wanted, skipped = urls or {}, _keys("--only", only), _keys("--skip", skip)
    check_request(urls, wanted, skipped)
    codes = as_words("--department", departments)
    if not isinstance(place, str | None):
        raise InputError(
            "--place",
            tr("{place!r} is not a name", place=place),
            tr("Give the name of a place, such as Cergy."),
        )
    if sum(map(bool, (codes, france, place))) not in ((0, 1) if check else (1,)):
        raise InputError(
            None, tr("There must be one area"), tr("Give one of --department, --france and --place.")
        )
    if france and overpass:
        raise InputError(
            "--overpass", tr("its operators forbid downloads of a whole country"), tr("Leave it out.")
        )
    if output is None and not check:
        raise InputError("--output", tr("no folder was given"), tr("Name one for the sources with -o."))
    folder = Path() if check else as_path("output", output)
    if folder.is_file():
        raise InputError(folder, tr("this is a file"), tr("Give a folder for the sources."))
    area: Area
    if place:
        memory = None if check else DownloadFolder(folder).private / "place.json"
        area = find_place(place, margin, urls.get("place") or place_search_url(), memory, refresh)
    else:
        area = all_of_france(margin) if france else parse_area(codes or [_CHECKED_DEPARTMENT], margin)
    plans = make_plans(area, urls, wanted, skipped, "overpass" if overpass else "place" if place else "")
    if france:
        _announce_size(plans, None if check else folder)
    return _check(plans) if check else _download(plans, folder, refresh)


def _announce_size(plans: list[Plan], folder: Path | None) -> None:
    """Stop at once if the disk cannot take what is still to come."""
    sizes = {plan.key: plan.dataset.france_gb for plan in plans if plan.wanted}
    download, disk = (sum(size[side] for size in sizes.values()) for side in (0, 1))
    progress.log.info(
        tr(
            "All of France is about {download:.1f} GB to download, and {disk:.1f} GB on disk:",
            download=download,
            disk=disk,
        )
    )
    for key, size in sizes.items():
        progress.log.info(
            tr(
                "{key:16} {download:5.2f} GB, then {on_disk:5.2f} GB",
                key=key,
                download=size[0],
                on_disk=size[1],
            )
        )
    if folder is None:
        return
    folder.mkdir(parents=True, exist_ok=True)
    files = (file for name in (*sizes, ".fetch") for file in (folder / name).rglob("*") if file.is_file())
    held, free = sum(file.stat().st_size for file in files) / GB, shutil.disk_usage(folder).free / GB
    if held > 0.05:
        progress.log.info(tr("{held:.1f} GB are already there.", held=held))
    if disk - held > free:
        cause = tr(
            "about {disk:.1f} GB are still needed, and {free:.1f} GB are free", disk=disk - held, free=free
        )
        raise InputError(
            folder, cause, tr("Make room, choose another disk, or leave sources out with --skip.")
        )


def _check(plans: list[Plan]) -> pd.DataFrame:
    findings = check_addresses(plans)
    for source, status, url, advice in findings:
        progress.log.info(f"{source:16} {status:12} {url}" + (f"\n    {advice}" if advice else ""))
    working = {finding.source for finding in findings if finding.status in USABLE}
    if failed := dict.fromkeys(finding.source for finding in findings if finding.source not in working):
        cure = tr("Follow the advice above, or leave them out with --skip.")
        raise InputError("--check", tr("no address works for {names}", names=", ".join(failed)), cure)
    return pd.DataFrame(findings)


def _download(plans: list[Plan], folder: Path, refresh: bool) -> pd.DataFrame:
    if plans[0].area.is_scattered:
        progress.log.warning(
            tr("these departments lie far apart: a folder and a store for each would be lighter.")
        )
    outcomes = [outcome for outcome in fetch_all(plans, folder, refresh=refresh) if outcome.plan.wanted]
    rows = [(outcome.plan.key, _status(outcome), outcome.paths) for outcome in outcomes]
    progress.log.info("".join(f"\n{key:16} {status}" for key, status, _ in rows))
    if failed := [outcome.plan.key for outcome in outcomes if outcome.failures]:
        cure = tr(
            "Run the same command again for what is missing, or give another address with --url KEY=ADDRESS."
        )
        raise InputError(folder, tr("{names} could not be fetched", names=", ".join(failed)), cure)
    return pd.DataFrame(rows, columns=["source", "status", "paths"])


def _keys(option: str, given: object) -> list[str]:
    return " ".join(as_words(option, given)).split()


def _status(outcome: Outcome) -> str:
    if outcome.failures:
        cause = next(iter(outcome.failures.values()))
        parts = ", ".join(part for part in outcome.failures if part != WHOLE)
        return (
            tr("FAILED for {parts}: {cause}", parts=parts, cause=cause)
            if parts
            else tr("FAILED: {cause}", cause=cause)
        )
    if outcome.is_own:
        return tr("your own files")
    if outcome.paths:
        return tr("downloaded") if outcome.downloaded else tr("already there")
    return tr("nothing is published for this area")
