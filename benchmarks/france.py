"""`score` of sites all over France, against a plain script. The store has the real national layers."""

from __future__ import annotations

import subprocess
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

from benchmarks.enrich import check_agreement
from benchmarks.harness import DATA, GISTOOLS, Row, measure, module
from scripts.national_data import write_communes

OFFICES = DATA / "points/laposte_poincont2.csv"


def sources(work: Path) -> dict[str, Path]:
    if not (communes := work / "france-communes.gpkg").exists():
        write_communes(DATA, communes)
    return {
        "dem": DATA / "france-dem/*.tif",
        "communes": communes,
        "mesh": DATA / "france/mesh/modeles-*.csv",
        "decisions": DATA / "france/decisions/decrees.parquet",
        "rain": DATA / "france/drias/DRIAS_2020_REFERENCE.txt.gz",
    }


def recipe(path: Path, entries: dict[str, Path]) -> Path:
    path.write_text("[sources]\n" + "".join(f"{key} = '{file}'\n" for key, file in entries.items()), "utf-8")
    return path


def store(work: Path, name: str = "france", **more: Path) -> Path:
    plan = recipe(work / f"{name}.toml", sources(work) | more)
    subprocess.run([GISTOOLS, "build", plan, "-o", work / name], check=True, capture_output=True)
    return work / name


def sites(work: Path, millions: int) -> Path:
    """Sites in no order, scattered by 1 km around the post offices of metropolitan France."""
    path = work / f"france-{millions}m.parquet"
    if path.exists():
        return path
    offices = (
        pd.read_csv(OFFICES, sep=";", usecols=["Longitude", "Latitude"]).query("Latitude > 41").to_numpy()
    )
    rng, count = np.random.default_rng(0), 10**6
    schema = pa.schema({"id": "int64", "longitude": "double", "latitude": "double", "sum_insured": "double"})
    with pq.ParquetWriter(path, schema) as file:
        for first in range(0, millions * count, count):
            places = offices[rng.integers(len(offices), size=count)] + rng.normal(
                0, (0.009, 0.013), (count, 2)
            )
            latitude, longitude = places.round(7).T
            values = rng.lognormal(12.4, 0.6, count).round()
            file.write_table(pa.table([first + np.arange(count), longitude, latitude, values], schema=schema))
    return path


def score(portfolio: Path, layers: Path, output: Path) -> list[str | Path]:
    return [GISTOOLS, "score", portfolio, "--layers", layers, "-o", output]


def run(work: Path) -> list[Row]:
    layers, million, ours = store(work), sites(work, 1), work / "ours.parquet"
    measure(score(OFFICES, layers, ours))  # compiles the kernels, if they are not on disk yet
    offices = measure(score(OFFICES, layers, ours), repeat=5)
    cached = measure(score(million, layers, ours), repeat=3)
    peer = measure(module("france_peer", million, layers, work / "peer.parquet"), repeat=3)
    note = f"{check_agreement(ours, work / 'peer.parquet')} columns agree"
    aside = (layers / "terrain/cache/cells1").rename(work / "cells-aside")
    try:
        plain = [measure(score(portfolio, layers, ours)) for portfolio in (million, OFFICES)]
    finally:
        aside.rename(layers / "terrain/cache/cells1")
    script = "the script, for a million"
    return [
        Row("`score`, 1 million national sites", cached, "rasterio and numpy", peer, note),
        Row("`score`, the 17,716 post offices", offices, script, peer),
        Row("`score`, 1 million, cache deleted", plain[0], script, peer),
        Row("`score`, the post offices, cache deleted", plain[1], script, peer),
    ]
