"""National sources that the fitting scripts and the benchmarks derive from the real data."""

from __future__ import annotations

import zipfile
from pathlib import Path

import geopandas as gpd
import pandas as pd


def write_communes(data: Path, path: Path) -> Path:
    """The communes of 2018 with today's population. A merged commune's is spread over its parts by area."""
    folder = data / "france/communes"
    with zipfile.ZipFile(folder / "communes-2018-by-department.zip") as archive:
        parts = [gpd.read_file(archive.open(name)) for name in sorted(archive.namelist())]
    communes = pd.concat(parts, ignore_index=True).to_crs(2154)
    today = pd.read_json(folder / "etalab-communes-2026.json.gz", dtype={"code": str})
    today = today[today["type"] == "commune-actuelle"].set_index("code")
    former = today["anciensCodes"].explode().dropna()
    successors = dict(zip(former, former.index, strict=True))
    owner = communes["code"].where(communes["code"].isin(today.index), communes["code"].map(successors))
    share = communes.area / communes.area.groupby(owner).transform("sum")
    communes["population"] = (share * owner.map(today["population"])).round()
    communes.to_file(path)
    return path
