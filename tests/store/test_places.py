"""Communes, neighbours and the mesh, against the facts published with the data."""

import numpy as np
import pandas as pd
import pytest
import shapely
from pyproj import Transformer

import gistools
from gistools.sources.mesh import cell_centres, cell_key, read_mesh, to_lambert2
from gistools.sources.source import Source
from tests.store.area import at, build, layer, three_communes

MESH = "france/mesh/modeles-caracteristiques-geographiques-mailles-swi-20260316.csv"


def test_communes_and_cells(national):
    pairs = national.table("commune_cells")
    assert (len(national.communes()), len(pairs), pairs["mesh_cell"].nunique()) == (35_228, 89_244, 8_977)
    assert set(national.communes()["commune_code"]) - set(pairs["commune_code"]) == {"29155", "29083"}
    loches = pairs[pairs["commune_code"] == "37132"]
    assert loches["share"].tolist() == pytest.approx([0.058, 0.334, 0.343, 0.265], abs=1e-3)


def test_neighbours(national):
    pairs = national.table("neighbours")
    assert len(pairs) == 2 * 105_171
    assert (pairs["commune_code"].str[:2] != pairs["neighbour_code"].str[:2]).sum() == 2 * 7_724
    assert 35_228 - pairs["commune_code"].nunique() == 12


def test_loches_and_ouessant(national):
    sites = pd.DataFrame({"longitude": [0.995, -5.09], "latitude": [47.128, 48.46]})
    loches, ouessant = gistools.enrich(sites, national).to_dict("records")
    assert loches["commune_cells"] == "4390;4391;4506;4507"
    assert loches["commune_neighbours"] == "37020;37049;37053;37108;37162;37183;37238;37265"
    assert (ouessant["commune_code"], ouessant["commune_cells"], ouessant["gis_flags"]) == (
        "29155",
        "",
        "outside:mesh",
    )


def test_post_offices_all_come_out(national, data, tmp_path, run):
    run(
        "enrich", data / "points/laposte_poincont2.csv", "--layers", national.path, "-o", tmp_path / "out.csv"
    )
    found = pd.read_csv(tmp_path / "out.csv", dtype=str)
    assert len(found) == 17_716
    assert found["gis_flags"].str.contains("no_position").sum() == 13
    assert found.loc[found["Code_INSEE"].str.match("9[78]"), "commune_code"].isna().all()
    assert set(found.loc[found["Code_INSEE"].str.match("2[AB]"), "department_code"].dropna()) == {"2A", "2B"}


def test_lambert_2_is_projs():
    x, y = np.random.default_rng(0).uniform((100e3, 6050e3), (1250e3, 7120e3), (2000, 2)).T
    expected = Transformer.from_crs(2154, 27572, always_xy=True).transform(x, y)
    np.testing.assert_allclose(to_lambert2(x, y), expected, atol=0.01, rtol=0)


def test_every_edition_of_the_mesh_gives_the_published_centres(data, tmp_path):
    published = pd.read_csv(data / MESH, sep=";").set_index("#num_maille")
    commented = tmp_path / "metadonnees.csv"
    commented.write_bytes(
        "#num_maille : numéro\n#lambx; lamby : hm\n#\n#\n".encode("cp1252") + (data / MESH).read_bytes()
    )
    for file in (data / MESH, commented, data / "france/mesh/coordonnees_grille_safran_lambert-2-etendu.csv"):
        cells = read_mesh(Source("mesh", [file])).set_index("mesh_cell").loc[published.index]
        assert np.hypot(cells["x"] - published["lambx93"], cells["y"] - published["lamby93"]).max() < 5.5
    loches = cells.loc[[4390, 4391, 4506, 4507]]
    assert cell_key(loches["x"], loches["y"]).tolist() == [11208, 11209, 11065, 11066]
    np.testing.assert_allclose(cell_centres([11208]), [loches["x"][:1], loches["y"][:1]], atol=0.01, rtol=0)


def test_a_site_on_a_border_has_one_commune(tmp_path):
    found = at(build(tmp_path, communes=three_communes(tmp_path)), (1000, 500), (1500, 500), (5000, 500))
    assert found["commune_code"].tolist()[:2] == ["31001", "31002"]
    assert found["commune_neighbours"].tolist()[:2] == ["31002", "31001;32001"]
    assert found["gis_flags"].tolist() == ["", "", "outside:communes"]


def test_admin_express_names_lost_zeros_and_districts(tmp_path):
    squares = [shapely.box(1000 * n, 0, 1000 * (n + 1), 1000) for n in range(3)]
    (tmp_path / "ign").mkdir()
    layer(tmp_path / "ign/COMMUNE.shp", squares, INSEE_COM=[1053, 75101, 75102], NOM=["Bourg", "1er", "2e"])
    layer(tmp_path / "ign/COMMUNE_ASSOCIEE_OU_DELEGUEE.shp", squares[:1], INSEE_COM=["01001"])
    communes = build(tmp_path, communes="ign").communes()
    assert communes[["commune_code", "commune_name", "area_km2"]].to_numpy().tolist() == [
        ["01053", "Bourg", 1],
        ["75056", "Paris", 2],
    ]
