import geopandas as gpd
import pandas as pd
import pytest

from gistools import InputError
from gistools.areas.levels import area_codes, departments
from gistools.store.outlines import read_outlines


def test_codes_go_up_the_levels():
    communes = pd.Series(["1053", "2a004", "75104", "97411", "none", None])
    assert area_codes(communes, "commune", "department").fillna("").tolist() == [
        "01",
        "2A",
        "75",
        "974",
        "",
        "",
    ]
    assert area_codes(communes, "commune", "region").fillna("").tolist() == ["84", "94", "11", "04", "", ""]
    assert area_codes(pd.Series([1.0, 95.0, None]), "department", "region").fillna("").tolist() == [
        "84",
        "11",
        "",
    ]
    assert len(departments()) == 101 and departments()["region_code"].nunique() == 18


def test_dissolved_communes_make_the_published_department(data):
    folder = data / "france/communes"
    ((_, department),) = read_outlines(folder / "communes-37-indre-et-loire.geojson", "department").iterrows()
    published = (
        read_outlines(folder / "departements.geojson.gz", "department").set_index("code").geometry["37"]
    )
    assert department["name"] == "Indre-et-Loire"
    assert department.geometry.symmetric_difference(published).area < 0.002 * published.area


def test_a_file_of_regions_is_not_taken_for_departments(data):
    regions = data / "france/communes/regions.geojson.gz"
    assert read_outlines(regions, "region").set_index("code")["name"]["53"] == "Bretagne"
    with pytest.raises(InputError, match="no department outlines"):
        read_outlines(regions, "department")


def test_admin_express_layers_and_a_store_agree(demo, tmp_path):
    expected = read_outlines(demo / "store", "department")
    layer = gpd.GeoDataFrame(
        {"code_insee": ["36", "37"], "code_insee_de_la_region": "24"}, geometry=expected.geometry
    )
    layer.to_file(tmp_path / "admin.gpkg", layer="departement")
    layer.to_file(tmp_path / "admin.gpkg", layer="canton")
    assert read_outlines(tmp_path / "admin.gpkg", "department")["name"].tolist() == [
        "Indre",
        "Indre-et-Loire",
    ]
    assert read_outlines(tmp_path / "admin.gpkg", "region").area.sum() == pytest.approx(
        read_outlines(demo / "store").area.sum()
    )
