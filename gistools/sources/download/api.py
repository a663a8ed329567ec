"""`fetch`: plan, download, and say how it went."""

from __future__ import annotations

import os
from collections.abc import Mapping, Sequence
from pathlib import Path

import pandas as pd

from gistools import progress
from gistools.errors import InputError
from gistools.formats.inputs import as_path, as_words, check_number
from gistools.sources.download.area import parse_area
from gistools.sources.download.fetch import Outcome, fetch_all
from gistools.sources.download.plan import make_plans


def fetch(
    departments: str | int | Sequence[str | int],
    output: str | Path,
    *,
    margin: float = 10,
    only: str | Sequence[str] = (),
    skip: str | Sequence[str] = (),
    urls: Mapping[str, str] | None = None,
    refresh: bool = False,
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
    margin : float
        Kilometres of ground taken around the area, 200 at most.
    only, skip : str or list of str
        Fetch just these sources, or leave them out. They are named as in the recipe, plus "ban".
    urls : dict, optional
        Another address for some sources: a mirror of the service, or a file.
    refresh : bool
        Download again what is already there.

    Returns
    -------
    DataFrame
        One row per `source` asked for, with its `status` and its `paths` under `output`.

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
        raise InputError("urls", "this is not a dictionary", "Give an address for each source's key.")
    folder, area = as_path("output", output), parse_area(as_words("--department", departments), margin)
    if folder.is_file():
        raise InputError(folder, "this is a file", "Give a folder for the sources.")
    plans = make_plans(area, urls or {}, _keys("--only", only), _keys("--skip", skip))
    if area.is_scattered:
        progress.log.warning(
            "these departments lie far apart: a folder and a store for each would be lighter."
        )
    outcomes = [outcome for outcome in fetch_all(plans, folder, refresh=refresh) if outcome.plan.wanted]
    rows = [(outcome.plan.key, _status(outcome, folder), outcome.paths) for outcome in outcomes]
    progress.log.info("".join(f"\n{key:16} {status}" for key, status, _ in rows))
    if failed := [outcome.plan.key for outcome in outcomes if outcome.failures]:
        cure = (
            "Run the same command again for what is missing, or give another address with --url KEY=ADDRESS."
        )
        raise InputError(folder, f"{', '.join(failed)} could not be fetched", cure)
    return pd.DataFrame(rows, columns=["source", "status", "paths"])


def _keys(option: str, given: object) -> list[str]:
    return " ".join(as_words(option, given)).split()


def _status(outcome: Outcome, folder: Path) -> str:
    plan = outcome.plan
    if outcome.failures:
        cause = next(iter(outcome.failures.values()))
        parts = ", ".join(part for part in outcome.failures if part != "france")
        return f"FAILED for {parts}: {cause}" if parts else f"FAILED: {cause}"
    if outcome.paths:
        return "downloaded" if outcome.downloaded else "already there"
    if plan.routes:
        return "nothing is published for this area"
    return f"optional: put {plan.dataset.advice} in {folder / plan.key}{os.sep}"
