import shutil
import zipfile

import numpy as np
import pyogrio
import pytest
import shapely
from hypothesis import given
from hypothesis import strategies as st

import gistools
from gistools import InputError
from gistools.sources.clay import read_clay_shares
from gistools.sources.source import Source
from gistools.store.indexes import polygons_of
from gistools.store.overlay import class_shares
from tests.store.area import at, build, layer, three_communes, values

STRIPS = [shapely.box(0, 0, 100, 1000), shapely.box(100, 0, 300, 1000), shapely.box(300, 0, 600, 1000)]
LAYOUTS = {
    "2020": {"DPT": ["31"] * 3, "NIVEAU": [1.0, 2.0, 3.0], "ALEA": ["Faible", "Moyen", "Fort"]},
    "2026": {
        "gid": [1, 2, 3],
        "insee_dep": ["31"] * 3,
        "niveau": [1.0, 2.0, 3.0],
        "surf_m2": [1e5, 2e5, 3e5],
    },
    "words only": {"alea": ["Faible", "moyen", "FORT"]},
}


@pytest.mark.parametrize("layout", LAYOUTS)
def test_class_and_share(tmp_path, layout):
    clay = layer(tmp_path / "clay.shp", STRIPS, **LAYOUTS[layout])
    store = build(tmp_path, clay=clay, communes=three_communes(tmp_path))
    found = at(store, (50, 500), (200, 500), (300, 500), (800, 500), (1500, 500), (2500, 500), (9000, 500))
    assert values(found["clay_exposure"]) == [1, 2, 3, 0, None, None, None]
    assert values(found["commune_clay_share"]) == [0.5, 0.5, 0.5, 0.5, None, None, None]
    assert found["gis_flags"].str.contains("outside:clay").tolist() == [False] * 4 + [True] * 3


@pytest.mark.parametrize("name", ["ExpoArgile_13_L93", "AleaRG31_L93", "AleaRG44_L93"])
def test_generated_shapes_under_the_real_attributes(tmp_path, data, name):
    real = data / "france/clay/attributes-only"
    levels = pyogrio.read_dataframe(real / f"{name}.dbf").rename(columns=str.lower)["niveau"]
    west = np.arange(len(levels)) * 10
    layer(tmp_path / f"{name}.shp", shapely.box(west, 0, west + 10, 10))
    for file in real.glob(f"{name}.*"):
        shutil.copyfile(file, tmp_path / file.name)
    store = build(tmp_path, clay=f"{name}.shp")
    assert at(store, *[(x + 5, 5) for x in west])["clay_exposure"].tolist() == levels.tolist()


def test_without_communes_a_gap_is_unknown(tmp_path):
    store = build(tmp_path, clay=layer(tmp_path / "clay.gpkg", STRIPS, **LAYOUTS["2020"]))
    assert values(at(store, (50, 500), (800, 500))["clay_exposure"]) == [1, None]


@pytest.mark.parametrize(
    "text",
    [
        "code_insee;part_alea_moyen_fort (%)\n31001;0,9\n31002;0,2\n",
        "commune_code,commune_clay_share\n31001,0.009\n31002,0.002\n",
        "insee_com,part_faible,part_moyen,part_fort\n31001,50,0.4,0.5\n31002,0,0.2,0\n",
    ],
)
def test_a_table_of_shares(tmp_path, text):
    (tmp_path / "shares.csv").write_text(text)
    store = build(tmp_path, clay="shares.csv", communes=three_communes(tmp_path))
    found = at(store, (50, 500), (1500, 500), (2500, 500))
    assert values(found["commune_clay_share"]) == [0.009, 0.002, None]
    assert "clay_exposure" not in found


def test_an_unknown_level_is_refused(tmp_path):
    with pytest.raises(InputError, match=r"clay.gpkg.*'7'.*Levels are"):
        build(tmp_path, clay=layer(tmp_path / "clay.gpkg", STRIPS, niveau=[1, 2, 7]))


def test_shares_of_huge_and_overlapping_polygons():
    disc = shapely.Point(0, 0).buffer(1000, quad_segs=5000)
    polygons, classes = np.array([disc, shapely.box(0, 0, 500, 500)]), np.array([2, 3])
    areas = np.array([shapely.box(-1000, -1000, 0, 0), shapely.box(0, 0, 1000, 1000)])
    shares = class_shares(areas, polygons, classes, polygons_of(polygons, classes))
    np.testing.assert_allclose(shares, [[0, 0, np.pi / 4, 0], [0, 0, np.pi / 4 - 0.25, 0.25]], atol=1e-6)


def grid_of_communes(folder):
    """Six rows of eight squares of 5 km, all in one department."""
    x, y = np.mgrid[0:40_000:5000, 0:30_000:5000].reshape(2, -1)
    codes = [f"31{number + 1:03}" for number in range(len(x))]
    return layer(folder / "communes.gpkg", shapely.box(x, y, x + 5000, y + 5000), code=codes, nom=codes)


def bands(east):
    """Bands of clay from the west to `east`. The third row of communes has none."""
    south = np.array([0, 6000, 16_000, 21_000, 29_000])
    return shapely.box(0, south, east, south + 1000)


def test_a_map_cut_inside_a_department_leaves_the_rest_unknown(tmp_path, caplog):
    clay = layer(tmp_path / "AleaRG31_L93.shp", bands(22_000), dpt=["31"] * 5, niveau=[2] * 5)
    communes = grid_of_communes(tmp_path)
    # On a band, beside it, in a commune without clay, on each side of the cut in one commune, and far off.
    sites = [(12_000, 6500), (12_000, 8000), (12_000, 12_000), (21_000, 6500), (24_000, 6500), (38_000, 6500)]
    found = at(build(tmp_path, clay=clay, communes=communes), *sites)
    assert values(found["clay_exposure"]) == [2, 0, 0, 2, None, None]
    assert values(found["commune_clay_share"]) == [0.2, 0.2, 0, None, None, None]
    assert 'covers = "departments"' in caplog.text
    whole = build(tmp_path, clay={"path": clay, "covers": "departments"}, communes=communes)
    assert values(at(whole, *sites)["clay_exposure"]) == [2, 0, 0, 2, 0, 0]

    # A store from before the extent was checked has those zeros too.
    manifest = tmp_path / "store/manifest.json"
    manifest.write_text(manifest.read_text("utf-8").replace("extent_checked", "other"), "utf-8")
    assert values(at(tmp_path / "store", sites[1], sites[-1])["clay_exposure"]) == [0, None]


@pytest.mark.parametrize(("name", "corner"), [("AleaRG_2025_31_L93.gpkg", 0), ("extract.gpkg", None)])
def test_a_blank_corner_is_unexposed_in_the_publishers_whole_department(tmp_path, name, corner):
    shape = shapely.box(0, 0, 40_000, 30_000) - shapely.box(30_000, 20_000, 40_000, 30_000)
    store = build(
        tmp_path, clay=layer(tmp_path / name, [shape], niveau=[1]), communes=grid_of_communes(tmp_path)
    )
    assert values(at(store, (39_000, 29_000))["clay_exposure"]) == [corner]


def test_the_real_map_of_one_commune(tmp_path, data):
    with zipfile.ZipFile(data / "france/communes/communes-2018-by-department.zip") as archive:
        communes = archive.extract(next(name for name in archive.namelist() if "-79-" in name), tmp_path)
    store = build(tmp_path, clay=data / "france/clay/AleaRG_2025_79_Brulain.geojson", communes=communes)
    found = gistools.enrich(store.communes()[["x", "y"]], store).dropna(subset="clay_exposure")
    assert found["commune_code"].tolist() == ["79058"]
    assert found["commune_clay_share"].item() == pytest.approx(0.72, abs=0.01)


@pytest.mark.parametrize("field", [None, "pct_moyen_fort_2020"])
def test_the_real_table_of_shares(data, caplog, field):
    file = data / "france/clay/clay-shares-by-commune-2020-2026.csv.gz"
    shares = read_clay_shares(Source("clay", [file], field=field)).set_index("commune_code")
    assert len(shares) == 34_745
    assert shares["share_low"].isna().all()
    assert (
        shares["commune_clay_share"].max() == shares["commune_clay_share"]["54108" if field else "33398"] == 1
    )
    assert shares["commune_clay_share"]["01001"] == (0.09 if field else 1)
    assert ("shares of 2026 are used" in caplog.text) == (field is None)
    assert "taken as overlaps" in caplog.text


@given(
    st.lists(st.integers(0, 100), max_size=40),
    st.sampled_from(
        [("part_argile", "{:.2f}", 1), ("pct_moyen_fort_2026", "{:.0f}", 100), ("Part (%)", "{:.0f} %", 100)]
    ),
)
def test_one_overlap_never_changes_the_unit_of_a_table(tmp_path, percents, form):
    (header, cell, scale), percents = form, [*percents, 113]
    rows = [f"31{row + 1:03};{cell.format(scale * percent / 100)}" for row, percent in enumerate(percents)]
    (tmp_path / "shares.csv").write_text("\n".join([f"insee;{header}", *rows]))
    shares = read_clay_shares(Source("clay", [tmp_path / "shares.csv"]))
    np.testing.assert_allclose(shares["commune_clay_share"], np.minimum(percents, 100) / 100)


@pytest.mark.parametrize(
    ("rows", "message"),
    [("31001;640", "exceed 100 %"), ("31001;-4", "negative"), ("31001;4\n31001;9", "two different")],
)
def test_impossible_shares_are_refused(tmp_path, rows, message):
    (tmp_path / "shares.csv").write_text(f"insee;part_argile\n{rows}\n")
    with pytest.raises(InputError, match=message):
        read_clay_shares(Source("clay", [tmp_path / "shares.csv"]))
