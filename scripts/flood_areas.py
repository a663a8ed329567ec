"""The two areas with official flood zones, as sites, labels and layer stores."""

from __future__ import annotations

import json
import os
import tempfile
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely
from numpy.typing import NDArray

import gistools

DATA = Path(os.environ.get("GISTOOLS_TEST_DATA", Path(__file__).parents[2] / "shared" / "data"))


@dataclass
class Area:
    name: str
    sites: gpd.GeoDataFrame  # in Lambert-93
    flooded: NDArray[np.bool_]
    sources: dict[str, Path]

    def variables(self, *, dem_alone: bool = False, **options: Any) -> pd.DataFrame:
        """The enriched sites, from a store built with these recipe options."""
        sources = {key: str(path) for key, path in self.sources.items() if key == "dem" or not dem_alone}
        sections = {"sources": sources, "options": options}
        with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder:
            recipe = Path(folder, "recipe.toml")
            with recipe.open("w", encoding="utf-8") as file:
                for section, entries in sections.items():
                    print(f"[{section}]", file=file)
                    file.writelines(f"{key} = {json.dumps(value)}\n" for key, value in entries.items())
            return gistools.enrich(self.sites, gistools.build(recipe, Path(folder, "store")))

    def box(self, margin: float) -> list[float]:
        return (self.sites.total_bounds + margin * np.array([-1, -1, 1, 1])).tolist()


def val_d_oise(data: Path = DATA) -> Area:
    """Distinct address points, against the flood prevention plans (PPRI)."""
    folder = data / "val-d-oise"
    points = (
        pd.read_csv(folder / "addresses.csv", usecols=["longitude", "latitude"]).dropna().drop_duplicates()
    )
    sites = gpd.GeoSeries.from_xy(points["longitude"], points["latitude"], crs=4326).to_crs(2154)
    plans = gpd.read_file(folder / "ppri.geojson", columns=["nomass"])
    sources = {
        "dem": folder / "dem" / "*.asc",
        "osm": folder / "osm_waterways.geojson",
        "topage": folder / "topage.gpkg",
        "rain": data / "france" / "drias" / "DRIAS_2020_REFERENCE.txt.gz",
    }
    return _area("Val-d'Oise", sites, plans[plans["nomass"].str.startswith("PM1_PPRI")], sources)


def perigueux(data: Path = DATA) -> Area:
    """One point in each building, against the Floods Directive map (TRI) of the frequent flood."""
    folder = data / "perigueux"
    sites = gpd.read_file(folder / "osm_buildings.shp", columns=[]).to_crs(2154).representative_point()
    zones = gpd.read_file(folder / "n_tri_peri_inondable_01_01for_s_024.shp", columns=[])
    return _area("Périgueux", sites, zones, {"dem": folder / "dem_75m.tif"})


def _area(name: str, sites: gpd.GeoSeries, zones: gpd.GeoDataFrame, sources: dict[str, Path]) -> Area:
    zone = zones.to_crs(2154).make_valid().union_all()
    flooded = shapely.intersects_xy(zone, sites.x.to_numpy(), sites.y.to_numpy())
    return Area(name, gpd.GeoDataFrame(geometry=sites.reset_index(drop=True)), flooded, sources)
