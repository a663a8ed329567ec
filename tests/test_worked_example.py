"""Real data from end to end, against geopandas, shapely, rasterio and the files' own columns."""

import re
import shutil
from pathlib import Path

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import rasterio.merge
import shapely

import gistools
from tests.store.area import build


@pytest.fixture(scope="module")
def scored(val_d_oise):
    return pd.read_csv(val_d_oise / "scored.csv", dtype={"commune_code": str, "code_commune": str})


@pytest.fixture(scope="module")
def located(scored):
    sites = scored.dropna(subset="longitude").drop_duplicates(["longitude", "latitude"])
    return gpd.GeoDataFrame(
        sites, geometry=gpd.points_from_xy(sites.longitude, sites.latitude), crs=4326
    ).to_crs(2154)


def test_every_row_comes_out_in_order_and_unchanged(val_d_oise, data):
    given = pd.read_csv(data / "val-d-oise/addresses.csv", dtype=str)
    written = pd.read_csv(val_d_oise / "scored.csv", dtype=str)
    assert len(written) == 38_900
    pd.testing.assert_frame_equal(written.iloc[:, : given.shape[1]], given)


def test_rows_without_coordinates_are_null_and_flagged(scored):
    unplaced = scored[scored["longitude"].isna()]
    assert (len(unplaced), set(unplaced["gis_flags"])) == (238, {"no_position"})
    assert unplaced.loc[:, "commune_code":"gis_drivers"].isna().all(axis=None)
    assert scored[["flood_score", "drought_score"]].notna().sum().tolist() == [38_662] * 2


@pytest.mark.parametrize("name", ["waterway", "river", "stream", "topage"])
def test_distances_are_shapelys(located, data, name):
    lines = gpd.read_file(
        data / "val-d-oise" / ("topage.gpkg" if name == "topage" else "osm_waterways.geojson")
    )
    lines = lines[lines["waterway"] == name] if name in ("river", "stream") else lines
    tree = shapely.STRtree(lines.to_crs(2154).geometry)
    _, expected = tree.query_nearest(located.geometry, return_distance=True, all_matches=False)
    np.testing.assert_allclose(located[f"dist_{name}_m"], expected, atol=0.01, rtol=0)


def test_sites_east_of_the_osm_layer_are_flagged(located):
    assert (
        located.loc[located.geometry.x > 659_376, "gis_flags"].str.contains("edge:dist_river_m").tolist()
        == [True] * 1602
    )


def test_elevations_are_the_dems_cells(located, data):
    cells, transform = rasterio.merge.merge(sorted((data / "val-d-oise/dem").glob("*.asc")))
    rows, cols = rasterio.transform.rowcol(transform, located.geometry.x, located.geometry.y)
    np.testing.assert_array_equal(located["elevation_m"], cells[0, rows, cols])


def test_communes_are_the_files_own(located):
    assert (located["commune_code"] == located["code_commune"]).mean() > 0.99


def test_cahors_builds_from_degrees(tmp_path, data):
    store = build(tmp_path, dem=data / "cahors/srtm_wgs84.tif", land_cover=data / "cahors/clc2018_laea.tif")
    town = gistools.score(pd.DataFrame({"lon": [1.4409], "lat": [44.4475]}), store).iloc[0]
    assert 110 < town["elevation_m"] < 150  # the Lot flows at 110 m there
    assert town["land_cover_code"] in (111, 112)


def test_montpellier_from_zipped_shapefiles(tmp_path, data, run):
    rivers = {"path": data / "montpellier/rivers.zip", "exclude": {"SYM": "Fleche de cours d'eau"}}
    store = build(tmp_path, dem=data / "montpellier/dem_75m.tif", topage=rivers)
    run("score", data / "montpellier/addresses.zip", "--layers", store.path, "-o", tmp_path / "out.parquet")
    scored = gpd.read_parquet(tmp_path / "out.parquet")
    assert (len(store.vector("topage")), scored["flood_score"].count()) == (841 - 124, 36_395)
    sample = scored[::50].to_crs(2154)
    expected = sample.sjoin_nearest(store.vector("topage"), distance_col="d").groupby(level=0)["d"].first()
    np.testing.assert_allclose(sample["dist_topage_m"], expected, atol=0.01, rtol=0)


def test_the_pages_python_gives_the_commands_values(val_d_oise, scored, data, tmp_path, monkeypatch):
    def saved_sources(department, folder, **_):  # the live services are out of reach
        Path(folder).mkdir()
        shutil.copy(val_d_oise / "recipe.toml", folder)

    page = (Path(__file__).parents[1] / "docs/example.md").read_text(encoding="utf-8")
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(gistools, "fetch", saved_sources)
    for name in ("addresses.csv", "ppri.geojson"):
        shutil.copy(data / "val-d-oise" / name, name)
    exec(re.search(r"```py\n(.*?)```", page, re.DOTALL)[1], found := {})
    columns = ["flood_score", "drought_score", "fluvial_rate", "drought_rate"]
    pd.testing.assert_frame_equal(found["scored"][columns], scored[columns])
    assert found["skill"].loc["auc", "value"] > 0.96
    assert "38,900" in Path("report.html").read_text(encoding="utf-8")
