import gc
import zipfile

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import shapely
from shapely import box

import gistools
from gistools.sources import flood_maps
from gistools.store import polygon_parts
from gistools.store.store import let_go
from tests.store.area import at, build, layer, raster, values

STRIP = [(50, 50), (150, 50), (250, 50), (350, 50), (450, 50)]


def tri(folder, case=str.lower):
    """Nested floods from the west: frequent to 100 m, medium to 200, extreme to 300, studied to 400."""
    (folder := folder / "tri").mkdir()

    def write(name, shapes, **fields):
        fields = {
            case(key): value for key, value in (fields | {"id_tri": ["FRX_TRI_TEST"] * len(shapes)}).items()
        }
        layer(folder / f"{case(f'n_tri_test_{name}_030')}.shp", shapes, **fields)

    write("tri_s", [box(0, 0, 400, 100)])
    write("carte_inond_s", [box(0, 0, 500, 100)], id_carte=["1"], scenario=["01For"])
    write("enjeu_eco_s", [box(0, 0, 500, 100)])
    write("inondable_01_01for_s", [box(0, 0, 100, 100)])
    write("inondable_01_02moy_s", [box(0, 0, 200, 100)])
    write("inondable_03_04fai_s", [box(0, 0, 300, 100)])
    write("inondable_04_01for_s", [box(0, 0, 400, 100)])
    write("iso_ht_01_01for_s", [box(0, 0, 100, 100)], ht_min=[0.0], ht_max=[1.0])
    overlapping = [box(0, 0, 100, 100), box(0, 0, 120, 100)]
    write("iso_ht_01_02moy_s", overlapping, ht_min=[2.0, 0.5], ht_max=[9999.0, 1.0])
    return "tri/*.shp"


@pytest.mark.parametrize("case", [str.lower, str.upper])
def test_a_tri_delivery(tmp_path, case, caplog):
    found = at(build(tmp_path, flood_zones=tri(tmp_path, case)), *STRIP)
    assert values(found["flood_zone"]) == ["frequent", "medium", "extreme", "none", None]
    assert values(found["flood_zone_kind"]) == ["river", "river", "sea", None, None]
    assert values(found["flood_depth_frequent_m"]) == [0.5, 0, 0, 0, None]
    # The second site is in the medium zone, which the classes of depth do not fill.
    assert values(found["flood_depth_medium_m"]) == [2.5, None, 0, 0, None]
    assert found["gis_flags"].str.contains("outside:flood_zones").tolist() == [False] * 4 + [True]
    assert "groundwater" in caplog.text and "map sheets" in caplog.text


def test_the_national_delivery_is_in_degrees_and_its_future_floods_are_extreme_today(tmp_path):
    floods = {"inondable_02_01for": 100, "inondable_03_03mcc_ct": 200, "inondable_03_01forcc_ct": 300}
    for name, east in (floods | {"soust_inond": 400, "tri": 400}).items():
        layer(tmp_path / f"n_{name}_s.shp", [box(0, 0, east, 100)], crs=4326)
    with zipfile.ZipFile(tmp_path / "tri_2020_sig_di.zip", "w") as archive:
        for file in tmp_path.glob("n_*"):
            archive.write(file, f"tri_2020_sig_di/{file.name}")
    found = at(build(tmp_path, flood_zones="tri_2020_sig_di.zip"), *STRIP)
    assert values(found["flood_zone"]) == ["frequent", "extreme", "extreme", "none", None]
    assert values(found["flood_zone_kind"]) == ["runoff", "sea", "sea", None, None]


def test_plain_polygons_are_medium_and_river_unless_stated_and_never_say_none(tmp_path):
    bow_tie = shapely.Polygon([(100, 0), (300, 100), (300, 0), (100, 100)])
    stated = {
        "path": layer(tmp_path / "a.gpkg", [box(0, 0, 100, 100)]),
        "scenario": "frequent",
        "kind": "sea",
    }
    store = build(tmp_path, flood_zones=[stated, layer(tmp_path / "b.geojson", [bow_tie], crs=4326)])
    found = at(store, *STRIP[:4])
    assert values(found["flood_zone"]) == ["frequent", "medium", "medium", None]
    assert values(found["flood_zone_kind"]) == ["sea", "river", "river", None]


def test_an_unknown_scenario_is_refused(tmp_path):
    with pytest.raises(gistools.InputError, match=r"a\.gpkg.*scenario"):
        build(tmp_path, flood_zones=layer(tmp_path / "a.gpkg", [box(0, 0, 9, 9)], scenario=["B7"]))


def test_zones_read_and_indexed_in_parts_agree_with_shapely(tmp_path, monkeypatch):
    monkeypatch.setattr(polygon_parts, "_PART_VERTICES", 1000)
    monkeypatch.setattr(flood_maps, "_BATCH_BYTES", 50_000)
    random, names = np.random.default_rng(1), np.array(["frequent", "medium", "extreme", None])
    discs = shapely.buffer(shapely.points(random.uniform(0, 2000, (200, 2))), random.uniform(20, 150, 200))
    scenario, sites = random.integers(3, size=200), random.uniform(0, 2000, (2000, 2))
    store = build(tmp_path, flood_zones=layer(tmp_path / "a.gpkg", discs, scenario=names[scenario]))
    assert len(store.parameters("flood_zones")["parts"]) > 3
    expected = np.where(shapely.contains_xy(discs[:, None], *sites.T), scenario[:, None], 3).min(axis=0)
    assert values(at(store, *sites)["flood_zone"]) == names[expected].tolist()
    let_go(store.path)  # Windows removes no mapped file
    gc.collect()
    for index in (store.folder("flood_zones") / "cache").iterdir():
        index.unlink()
    assert values(at(gistools.open_store(store.path), *sites)["flood_zone"]) == names[expected].tolist()


def test_rasters_by_return_period(tmp_path):
    rare = raster(tmp_path / "Europe_RP100_filled_depth.tif", np.float32([[1.25, 0.5, -9999]]))
    often = {"path": raster(tmp_path / "a.tif", np.float32([[0.5, -9999, -9999]])), "return_period": 10}
    found = at(build(tmp_path, flood_depth=[rare, often]), *STRIP[:4])
    assert values(found["flood_depth_frequent_m"]) == [0.5, 0, None, None]
    assert values(found["flood_depth_medium_m"]) == [1.25, 0.5, None, None]
    assert values(found["flood_depth_curve"]) == ["10y=0.5;100y=1.25", "10y=0;100y=0.5", None, None]


@pytest.mark.parametrize(
    ("name", "depth", "cause"), [("a.tif", 1, "return period"), ("RP10.tif", 80, "centim")]
)
def test_rasters_that_cannot_be_trusted_are_refused(tmp_path, name, depth, cause):
    with pytest.raises(gistools.InputError, match=cause):
        build(tmp_path, flood_depth=raster(tmp_path / name, np.float32([[depth]])))


@pytest.mark.parametrize(
    ("file", "square_km", "studied"),
    [
        ("areas/isere-alps/38DDT20130013.zip", {"river": 4.0}, True),
        ("areas/scie-dieppe/ppri_arques.gpkg", {"river": 10.5 - 6.7}, False),
        ("areas/rochefort/xynthia_rochefort.gpkg", {"river": 53}, False),
    ],
)
def test_real_plans_cover_their_known_areas(tmp_path, data, file, square_km, studied):
    store = build(tmp_path, flood_zones=data / file)
    zones = store.vector("flood_zones")
    assert (zones.area / 1e6).groupby(zones["flood_zone_kind"]).sum().to_dict() == pytest.approx(
        square_km, 0.04
    )
    assert store.has("flood_study_areas") == studied


def test_only_the_flood_plans_of_a_layer_of_all_plans(tmp_path, data):
    addresses = pd.read_csv(data / "val-d-oise/addresses.csv", sep=None, engine="python", dtype=str)
    plans = gpd.read_file(data / "val-d-oise/ppri.geojson")
    store = build(tmp_path, flood_zones=data / "val-d-oise/ppri.geojson")
    assert len(store.vector("flood_zones")) == plans["nomass"].str.startswith("PM1_PPRI").sum() == 9
    assert set(values(gistools.enrich(addresses, store)["flood_zone"])) == {"medium", None}


def test_the_standards_test_delivery(tmp_path, data):
    store = build(tmp_path, flood_zones=data / "areas/tri-format/TRI_JTEST_TOPO_SIG_DI.zip")
    assert set(store.vector("flood_zones")["flood_zone_map"]) == {"tri"}
    assert store.has("flood_depth_medium_m") and store.has("flood_study_areas")


def test_map_sheets_are_refused(tmp_path, data):
    with pytest.raises(gistools.InputError, match="map sheets"):
        build(tmp_path, flood_zones=data / "areas/tri-format/carte_inond_030.zip")
