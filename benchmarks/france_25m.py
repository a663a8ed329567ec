"""`build` of all France at 25 m, from the 75 m tiles resampled. It needs 45 GB of free disk."""

from __future__ import annotations

import shutil
from pathlib import Path

from benchmarks.france_build import build, describe
from benchmarks.harness import Row


def run(work: Path) -> list[Row]:
    store = work / "france-25m"
    cost = build(work, store, options="resolution = 25")
    note = describe(store, cost)
    shutil.rmtree(store)
    return [Row("`build`, France at 25 m", cost, note=note)]
