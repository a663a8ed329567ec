"""The reference data of the default flood model: sites with official labels, and homes with claims."""

from __future__ import annotations

import json
import os
import zipfile
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely
from numpy.typing import NDArray

import gistools
from gistools.areas.codes import commune_codes, department_codes, parent_communes
from gistools.sources.onrn import parse_band
from gistools.store.store import Store
from scripts.national_data import write_communes

DATA = Path(os.environ.get("GISTOOLS_TEST_DATA", Path(__file__).parents[2] / "shared" / "data"))
RAIN = "france/drias/DRIAS_2020_REFERENCE.txt.gz"
DECREES = "france/decisions/decrees.parquet"
MESH = "france/mesh/modeles-caracteristiques-geographiques-mailles-swi-20260316.csv"
CLAIM_YEARS = 25


@dataclass(frozen=True)
class Area:
    name: str
    kind: str  # the flood that is mapped: river, runoff or sea
    sites: gpd.GeoDataFrame  # in Lambert-93
    flooded: NDArray[np.bool_]
    dem: Path  # the area's own DEM, which larger rivers enter unseen
    doubtful: gpd.GeoDataFrame | None = None  # low sites whose lack of a label may be an error

    def box(self, margin: float) -> list[float]:
        return (self.sites.total_bounds + margin * np.array([-1, -1, 1, 1])).tolist()


def build_store(folder: Path, sources: Mapping[str, Path], **options: object) -> Store:
    folder.mkdir(parents=True, exist_ok=True)
    sections = {"sources": {key: str(path) for key, path in sources.items()}, "options": options}
    with (folder / "recipe.toml").open("w", encoding="utf-8") as file:
        for section, entries in sections.items():
            print(f"[{section}]", file=file)
            file.writelines(f"{key} = {json.dumps(value)}\n" for key, value in entries.items())
    return gistools.build(folder / "recipe.toml", folder / "store")


def national_store(folder: Path, data: Path = DATA) -> Store:
    """All of France at 75 m, with communes, decrees and rain. A second call redoes only what changed."""
    folder.mkdir(parents=True, exist_ok=True)
    if not (outlines := folder / "communes.gpkg").exists():
        write_communes(data, outlines)
    sources = {"dem": "france-dem/*.tif", "rain": RAIN, "decisions": DECREES, "mesh": MESH}
    return build_store(folder, {key: data / path for key, path in sources.items()} | {"communes": outlines})


def all_areas(data: Path = DATA) -> list[Area]:
    rivers = {"Nice and Cannes": "nice-cannes", "Toulon and Hyères": "toulon-hyeres", "Fréjus": "frejus"}
    coasts = {
        "Arcachon": "arcachon",
        "Saint-Malo": "saint-malo",
        "Saint-Nazaire": "saint-nazaire",
        "Dunkerque and Calais": "dunkerque-calais",
        "Caen and Dives": "caen-dives",
        "Cherbourg": "cherbourg",
        "Agde": "herault",
    }
    return [
        val_d_oise(data),
        perigueux(data),
        *(sold_homes(name, data / "areas" / folder, "river") for name, folder in rivers.items()),
        *alps(data),
        arques(data),
        *scie(data),
        runoff_axes(data),
        flood_marks(data),
        xynthia(data),
        *(sold_homes(name, data / "areas" / folder, "sea") for name, folder in coasts.items()),
        frequent_sea("Bordeaux", data / "areas" / "bordeaux"),
        frequent_sea("La Rochelle", data / "areas" / "la-rochelle"),
    ]


def val_d_oise(data: Path = DATA) -> Area:
    """Distinct address points, against the flood prevention plans (PPRI)."""
    folder = data / "val-d-oise"
    points = pd.read_csv(folder / "addresses.csv", usecols=["longitude", "latitude"])
    sites = _projected(points.dropna().drop_duplicates())
    plans = gpd.read_file(folder / "ppri.geojson", columns=["nomass"])
    flooded = _inside(sites, plans[plans["nomass"].str.startswith("PM1_PPRI")])
    return Area("Val-d'Oise", "river", sites, flooded, folder / "dem" / "*.asc")


def perigueux(data: Path = DATA) -> Area:
    """One point in each building, against the Floods Directive map (TRI) of the frequent flood."""
    folder = data / "perigueux"
    points = gpd.read_file(folder / "osm_buildings.shp", columns=[]).to_crs(2154).representative_point()
    sites = gpd.GeoDataFrame(geometry=points)
    zones = gpd.read_file(folder / "n_tri_peri_inondable_01_01for_s_024.shp", columns=[])
    return Area("Périgueux", "river", sites, _inside(sites, zones), folder / "dem_75m.tif")


def sold_homes(name: str, folder: Path, kind: str) -> Area:
    """Homes in any scenario of a TRI for this kind of flood, against those in none of any kind."""
    homes = pd.read_csv(folder / "sites.csv", dtype={"typ_inond": str})
    flooded, doubtful = homes["typ_inond"] == {"river": "01", "sea": "03"}[kind], homes["doubtful"] == 1
    kept = flooded | (homes["typ_inond"].isna() & ~doubtful)
    sites, dem = _projected(homes[kept]), folder / "dem_75m.tif"
    return Area(name, kind, sites, flooded[kept].to_numpy(), dem, _projected(homes[doubtful]))


def scie(data: Path = DATA, count: int = 20_000) -> list[Area]:
    """Random points in the area of the Scie's prevention plan: its river zones, then its run-off zones."""
    folder = data / "areas" / "scie-dieppe"
    layer = f"zip://{folder / 'pprn_scie.zip'}!refonte_n_{{}}_pprn_20120001_s_076.shp"
    sites = _random_points(gpd.read_file(layer.format("perimetre"), columns=[]), count)
    zones = gpd.read_file(layer.format("zonealeareference"), columns=["typealea"])
    codes = {"river": "112", "runoff": "114", "sea": "117"}
    inside = {kind: _inside(sites, zones[zones["typealea"] == code]) for kind, code in codes.items()}
    dry = ~np.any(list(inside.values()), axis=0)
    return [
        Area(name, kind, sites[dry | inside[kind]], inside[kind][dry | inside[kind]], folder / "dem_75m.tif")
        for name, kind in (("Scie, river", "river"), ("Scie, run-off", "runoff"))
    ]


def alps(data: Path = DATA, count: int = 5000) -> list[Area]:
    """Random points in the areas of three prevention plans. The DEM moves in steps of about 10 m there."""
    folder, dem = data / "areas" / "isere-alps", data / "areas" / "isere-alps" / "dem_75m.tif"

    def layer(plan: str, part: str) -> gpd.GeoDataFrame:
        with zipfile.ZipFile(archive := folder / f"38DDT{plan}.zip") as members:
            name = next(n for n in members.namelist() if part in n.upper() and n.lower().endswith(".shp"))
        return gpd.read_file(f"zip://{archive}!{name}")

    sites = _random_points(layer("20130013", "PERIMETRE"), count)
    areas = [Area("Romanche", "river", sites, _inside(sites, layer("20130013", "ZONE_ALEA")), dem)]
    sites, zones = _random_points(layer("20170001", "PERIMETRE"), count), layer("20170001", "ZONE_ALEA")
    river, runoff = (
        _inside(sites, zones[zones["descript"].str.contains(code)]) for code in (r"[CT]\d", r"V\d")
    )
    areas.append(Area("Vercors, river", "river", sites[river | ~runoff], river[river | ~runoff], dem))
    areas.append(Area("Vercors, run-off", "runoff", sites[runoff | ~river], runoff[runoff | ~river], dem))
    zones = layer("20200002", "ZONE_ALEA")  # it leaves out the diked plain, so no point counts as dry
    return [*areas, _all_flooded("Oisans", "river", zones[zones["descript"].str.contains(r"C\d")], dem)]


def arques(data: Path = DATA) -> Area:
    """The flood plan of the Arques, without its grey zone, which lies on the slopes."""
    zones = gpd.read_file(data / "areas/scie-dieppe/ppri_arques.gpkg").query("nom != 'Zone grise'")
    return _all_flooded("Arques", "river", zones, data / "areas/scie-dieppe/dem_75m.tif")


def runoff_axes(data: Path = DATA, count: int = 5000) -> Area:
    """Points on the storm-water axes of the Val-d'Oise, and as many at random in the department."""
    folder = data / "val-d-oise"
    axes = gpd.read_file(folder / "runoff_axes.geojson", columns=[]).to_crs(2154).explode()
    random, lines = np.random.default_rng(0), axes.geometry[axes.length > 0]
    chosen = random.choice(lines.to_numpy(), count, p=lines.length / lines.length.sum())
    on_axes = shapely.line_interpolate_point(chosen, random.random(count), normalized=True)
    anywhere = _random_points(gpd.read_file(folder / "communes.geojson", columns=[]), count).geometry
    sites = gpd.GeoDataFrame(geometry=np.concatenate([on_axes, anywhere]), crs=2154)
    return Area("Val-d'Oise, axes", "runoff", sites, np.arange(len(sites)) < count, folder / "dem" / "*.asc")


def flood_marks(data: Path = DATA) -> Area:
    """The points of the Hérault that bear the mark of a past flood. None is dry."""
    folder = data / "areas" / "herault"
    marks = pd.read_csv(folder / "flood_marks.csv", usecols=["x", "y"]).drop_duplicates()
    sites = gpd.GeoDataFrame(geometry=gpd.points_from_xy(marks["x"], marks["y"]), crs=2154)
    return Area("Hérault, flood marks", "river", sites, np.ones(len(marks), bool), folder / "dem_75m.tif")


def frequent_sea(name: str, folder: Path) -> Area:
    return _all_flooded(name, "sea", gpd.read_file(folder / "sea_frequent.gpkg"), folder / "dem_75m.tif")


def _all_flooded(name: str, kind: str, zones: gpd.GeoDataFrame, dem: Path) -> Area:
    """Random points in the zones of a map that does not say what is dry."""
    sites = _random_points(zones, 2000, tries=200)
    return Area(name, kind, sites, np.ones(len(sites), bool), dem)


def xynthia(data: Path = DATA, count: int = 4000) -> Area:
    """Random points in the communes around Rochefort, against the extent of the storm of February 2010."""
    import rasterio

    folder = data / "areas" / "rochefort"
    with rasterio.open(folder / "dem_20m_rochefort.tif") as fine:
        sites = _random_points(gpd.GeoSeries([shapely.box(*fine.bounds)], crs=2154), count)
    archive = data / "france/communes/communes-2018-by-department.zip"
    with zipfile.ZipFile(archive) as members:
        land = gpd.read_file(members.open(next(name for name in members.namelist() if "-17-" in name)))
    sites = sites[_inside(sites, land)]  # tidal flats have a height, and lie outside the survey
    flooded = _inside(sites, gpd.read_file(folder / "xynthia_rochefort.gpkg", columns=[]))
    return Area("Rochefort, storm Xynthia", "sea", sites, flooded, folder / "dem_75m.tif")


def homes(outlines: gpd.GeoDataFrame, data: Path = DATA) -> gpd.GeoDataFrame:
    """Where France lives: points about 500 m around each commune's post offices, or else its centre.

    Each bears its `commune`, its `department` and the `inhabitants` that it stands for.
    """
    offices = pd.read_csv(data / "points/laposte_poincont2.csv", sep=";", dtype={"Code_INSEE": str})
    offices = offices.rename(columns=str.lower).dropna(subset="latitude")
    seeds = _projected(offices).assign(code=parent_communes(commune_codes(offices["code_insee"])).to_numpy())
    others = outlines[~outlines["code"].isin(seeds["code"])]
    seeds = pd.concat([seeds, others.set_geometry(others.representative_point())[["code", "geometry"]]])
    population = seeds["code"].map(outlines.set_index("code")["population"])
    people = (population / seeds.groupby("code")["code"].transform("size")).fillna(0).to_numpy()
    counts = np.ceil(np.sqrt(people) / 5).astype(int)
    rows = np.repeat(np.arange(len(seeds)), counts)
    x, y = (
        seeds.get_coordinates().to_numpy()[rows] + np.random.default_rng(0).normal(0, 500, (len(rows), 2))
    ).T
    columns = {
        "commune": seeds["code"].to_numpy()[rows],
        "department": department_codes(seeds["code"]).to_numpy()[rows],
        "inhabitants": people[rows] / counts[rows],
    }
    return gpd.GeoDataFrame(columns, geometry=gpd.points_from_xy(x, y), crs=2154)


def claims(data: Path = DATA) -> pd.Series:
    """ONRN's yearly flood claims by commune: each band a third of the way up, the open one as EUR 150 M."""
    file = data / "france/onrn/onrn-inondation-64-departments-reworked.xlsx"
    table = pd.read_excel(file, dtype=str, engine="calamine")
    low, high = np.array([parse_band(label) for label in table["Coût inondation "]]).T
    cost = np.where(low == high, 1.5 * low, low + (high - low) / 3)
    return pd.Series(cost / CLAIM_YEARS, index=commune_codes(table["Code INSEE"]))


def _projected(points: pd.DataFrame) -> gpd.GeoDataFrame:
    degrees = gpd.points_from_xy(points["longitude"], points["latitude"], crs=4326)
    return gpd.GeoDataFrame(geometry=degrees.to_crs(2154))


def _random_points(within: gpd.GeoDataFrame | gpd.GeoSeries, count: int, tries: int = 5) -> gpd.GeoDataFrame:
    shape = within.to_crs(2154).make_valid().union_all()
    x, y = np.random.default_rng(0).uniform(shape.bounds[:2], shape.bounds[2:], (tries * count, 2)).T
    kept = np.flatnonzero(shapely.contains_xy(shape, x, y))[:count]
    return gpd.GeoDataFrame(geometry=gpd.points_from_xy(x[kept], y[kept]), crs=2154)


def _inside(sites: gpd.GeoDataFrame, zones: gpd.GeoDataFrame) -> NDArray[np.bool_]:
    found = sites.sindex.query(zones.to_crs(2154).geometry, "intersects")[1]
    return np.isin(np.arange(len(sites)), found)
