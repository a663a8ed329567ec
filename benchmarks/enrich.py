"""`enrich` of a million sites against geopandas and shapely, and the start-up times."""

from __future__ import annotations

import subprocess
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.harness import DATA, GISTOOLS, Row, measure, module

AREA = DATA / "val-d-oise"


def store(work: Path) -> Path:
    """Terrain, four classes of rivers and the communes of Val-d'Oise."""
    files = {"osm": "osm_waterways.geojson", "topage": "topage.gpkg", "communes": "communes.geojson"}
    lines = [f"{key} = '{AREA / name}'" for key, name in files.items()]
    dem = f"dem = {{ path = '{AREA / 'dem/*.asc'}', crs = 'EPSG:2154' }}"
    (work / "val-d-oise.toml").write_text("\n".join(["[sources]", dem, *lines]), encoding="utf-8")
    command = [GISTOOLS, "build", work / "val-d-oise.toml", "-o", work / "val-d-oise"]
    subprocess.run(command, check=True, capture_output=True)
    return work / "val-d-oise"


def sites(work: Path, count: int, suffix: str = ".parquet") -> Path:
    """Sites in random order, scattered by about 500 m around the real addresses."""
    path = work / f"sites-{count}{suffix}"
    if not path.exists():
        rng = np.random.default_rng(0)
        addresses = pd.read_csv(AREA / "addresses.csv", usecols=["longitude", "latitude"]).dropna().to_numpy()
        places = addresses[rng.integers(len(addresses), size=count)] + rng.normal(
            0, (0.007, 0.0045), (count, 2)
        )
        frame = pd.DataFrame(places.round(7), columns=["longitude", "latitude"])
        frame = frame.assign(id=np.arange(count), sum_insured=rng.lognormal(12.4, 0.6, count).round())
        (frame.to_csv if suffix == ".csv" else frame.to_parquet)(path, index=False)
    return path


def check_agreement(ours: Path, theirs: Path) -> int:
    """The number of columns compared. Heights may differ only where two points of a line are equally near."""
    expected = pd.read_parquet(theirs).drop(columns="geometry", errors="ignore")
    found = pd.read_parquet(ours, columns=list(expected))
    for name, column in expected.items():
        if pd.api.types.is_numeric_dtype(column):
            same = np.isclose(found[name].astype(float), column, rtol=1e-6, atol=0.051, equal_nan=True)
        else:
            same = found[name].fillna("") == column.fillna("")
        if same.mean() < (0.9999 if str(name).startswith("dz_") else 1):
            raise AssertionError(f"{name} differs at {(~same).sum()} sites")
    return expected.shape[1] - 4


def run(work: Path) -> list[Row]:
    layers, million, ours, theirs = (
        store(work),
        sites(work, 10**6),
        work / "ours.parquet",
        work / "peer.parquet",
    )
    small = [GISTOOLS, "score", sites(work, 100, ".csv"), "--layers", layers, "-o", work / "small.csv"]
    measure(small)  # compiles the kernels, if they are not on disk yet
    cost = measure([GISTOOLS, "enrich", million, "--layers", layers, "-o", ours], repeat=5)
    peer = measure(module("enrich_peer", million, layers, theirs))
    note = f"{check_agreement(ours, theirs)} columns agree"
    return [
        Row("`enrich`, 1 million sites", cost, "geopandas and shapely", peer, note),
        Row(
            "`score`, 1 million sites",
            measure([GISTOOLS, "score", million, "--layers", layers, "-o", ours], repeat=3),
        ),
        Row("`score`, 100 sites, warm", measure(small, repeat=5)),
        Row("`--help`", measure([GISTOOLS, "--help"], repeat=5)),
    ]
