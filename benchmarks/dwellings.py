"""`score` of as many sites as France has dwellings."""

from __future__ import annotations

from pathlib import Path

import pyarrow.parquet as pq

from benchmarks import france
from benchmarks.harness import Row, measure


def run(work: Path) -> list[Row]:
    output = work / "dwellings.parquet"
    cost = measure(france.score(france.sites(work, 35), france.store(work), output))
    scores = pq.read_table(output, columns=["flood_score"])["flood_score"]
    output.unlink()
    if len(scores) != 35 * 10**6:
        raise AssertionError(f"{len(scores)} rows were written")
    return [
        Row("`score`, 35 million national sites", cost, note=f"{scores.null_count:,} without a flood score")
    ]
