"""`build` of all France at 25 m, from the 75 m tiles resampled, then `score`. It needs 45 GB of free disk."""

from __future__ import annotations

import shutil
from pathlib import Path

from benchmarks import france
from benchmarks.france_build import build, describe
from benchmarks.harness import Row, measure


def run(work: Path) -> list[Row]:
    store = work / "france-25m"
    cost = build(work, store, options="resolution = 25")
    rows = [Row("`build`, France at 25 m", cost, note=describe(store, cost))]
    millions = {f"{count} million": france.sites(work, count) for count in (1, 10)}
    for name, sites in {"the post offices": france.OFFICES, **millions}.items():
        rows.append(
            Row(f"`score`, {name}, at 25 m", measure(france.score(sites, store, work / "ours.parquet")))
        )
    shutil.rmtree(store)
    return rows
