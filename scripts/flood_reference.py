"""The variables of the reference sites and of France's homes, computed once and kept in a working folder."""

from __future__ import annotations

from dataclasses import dataclass
from pathlib import Path

import geopandas as gpd
import pandas as pd

import gistools
from gistools.store.store import Store
from scripts import flood_areas
from scripts.flood_areas import DATA


@dataclass(frozen=True)
class Reference:
    # A row for each site of each `area`, with its `kind` of flood, `flooded` and `doubtful`.
    national: pd.DataFrame  # from all of France's DEM, rain, communes and decrees
    local: pd.DataFrame  # from the area's own DEM, and nothing else
    homes: pd.DataFrame  # with `department`, `inhabitants` and the `claims` of the whole commune

    @classmethod
    def load(cls, work: Path, data: Path = DATA) -> Reference:
        """The first call builds a national store in `work`: 8 GB of memory, and a few minutes."""
        files = [work / f"{name}.parquet" for name in ("national", "local", "homes")]
        if not all(file.exists() for file in files):
            for frame, file in zip(_compute(work, data), files, strict=True):
                frame.to_parquet(file)
        return cls(*map(pd.read_parquet, files))


def _compute(work: Path, data: Path) -> list[pd.DataFrame]:
    france = flood_areas.national_store(work / "national", data)
    national, local = [], []
    for area in flood_areas.all_areas(data):
        national.append(labelled(area, france))
        local.append(
            labelled(area, flood_areas.build_store(work / "own" / area.dem.parent.name, {"dem": area.dem}))
        )
    points = flood_areas.homes(gpd.read_file(work / "national" / "communes.gpkg"), data)
    homes = _variables(points, france)
    claims = flood_areas.claims(data)
    listed = homes["department"].isin(set(claims.index.str[:2]))
    homes["claims"] = homes["commune"].map(claims).fillna(0).where(listed)
    homes = homes[homes["elevation_m"].notna() & (homes["inhabitants"] > 0)]
    return [pd.concat(national, ignore_index=True), pd.concat(local, ignore_index=True), homes]


def labelled(area: flood_areas.Area, store: Store | Path) -> pd.DataFrame:
    """The area's sites that lie on the DEM, with their variables and labels."""
    sites = area.sites.assign(flooded=area.flooded, doubtful=False)
    if area.doubtful is not None:
        sites = pd.concat([sites, area.doubtful.assign(flooded=False, doubtful=True)], ignore_index=True)
    return _variables(sites, store).assign(area=area.name, kind=area.kind).dropna(subset="elevation_m")


def _variables(sites: gpd.GeoDataFrame, store: Store | Path) -> pd.DataFrame:
    return pd.DataFrame(gistools.enrich(sites, store).drop(columns="geometry")).astype({"gis_flags": "str"})
