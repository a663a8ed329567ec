import math

import numpy as np
import pytest
import rasterio
from pyproj import Transformer
from rasterio.transform import from_origin

from gistools.errors import InputError
from gistools.store.build import build
from tests.store.terrain_cases import NORTH, WEST, Area, valley, write_dem, write_lines, write_recipe


@pytest.fixture(scope="module")
def long_valley(tmp_path_factory):
    """Cells of 0.04 km², 21 to a row: row r of the middle column drains 0.84 × (r + 1) km²."""
    return Area(tmp_path_factory.mktemp("valley"), valley(rows=400, fall=0.125), cell=200)


def test_every_layer_of_a_valley_worked_by_hand(long_valley):
    site, _ = long_valley.at(1, 14)  # four cells east of the stream
    assert site["elevation_m"] == 50 + 398 * 0.125 + 20
    assert site["slope"] == pytest.approx(5 / 200)
    assert site["upstream_km2"] == pytest.approx(7 * 0.04)
    assert site["twi"] == pytest.approx(math.log(280_000 / 5900 / 0.025))
    assert site["dist_drain_0p3km2_m"] == 200
    for name, row in (("3", 3), ("30", 35), ("300", 357)):
        assert site[f"dist_drain_{name}km2_m"] == (4 + row - 1) * 200
    assert site["hand_30km2_m"] == 20 + 34 * 0.125
    assert site["hand_300km2_m"] == 20 + 356 * 0.125


def test_the_stream_itself(long_valley):
    site, _ = long_valley.at(399, 10)
    assert site["upstream_km2"] == pytest.approx(400 * 0.84)
    assert site["slope"] == pytest.approx(0.001)
    assert site["hand_300km2_m"] == site["dist_drain_300km2_m"] == 0
    assert site["submersion_m"] == pytest.approx(336**0.3, abs=0.04)


def test_heights_between_cells(long_valley):
    values, _ = long_valley.sites([380, 380, 380], [12, 12.5, 13])
    # Cells stand 10 and 15 m above the stream, less half their 5 m drop.
    expected = [7.5, 2 / (1 / 9.5 + 1 / 14.5) - 2, 12.5]
    np.testing.assert_allclose(values["site_hand_300km2_m"], expected, rtol=1e-5)
    assert values["valley_height_m"][0] == pytest.approx(7.5 + 5 * 0.125)


def test_a_metre_beyond_the_edge_is_unknown(long_valley):
    values, flags = long_valley.sites([-0.505, 399.505, 9, 9, 9], [9, 9, -0.505, 20.505, 20.495])
    assert values[:4].isna().all(axis=None)
    assert values.iloc[4].notna().all()
    assert flags["outside:dem"].tolist() == [True] * 4 + [False]


def test_a_path_that_leaves_the_dem_is_measured_to_there_and_flagged(tmp_path):
    site, flags = Area(tmp_path, valley(fall=0.25)).at(49, 12)
    assert site["hand_30km2_m"] == site["hand_300km2_m"] == 10 + 10 * 0.25
    assert site["dist_drain_300km2_m"] == 1200
    assert {"edge:hand_30km2_m", "edge:hand_300km2_m", "edge:upstream_km2"} <= flags


def test_a_whole_catchment_has_no_flag(tmp_path):
    heights = np.pad(valley(rows=400), ((2, 0), (2, 2)), constant_values=500)
    heights[0] = heights[:, 0] = heights[:, -1] = 0.5  # beyond the ridge, water runs away
    assert Area(tmp_path, heights, cell=200).at(100, 15)[1] == set()


@pytest.mark.parametrize("bed", [0, -40])
def test_the_sea_is_a_drain_of_every_size_at_level_zero(tmp_path, bed):
    heights = valley(fall=0.5, mouth=1)
    area = Area(tmp_path, np.vstack([heights, np.full((5, 21), bed, "float32")]))
    site, flags = area.at(55, 11)
    assert site["hand_300km2_m"] == site["elevation_m"] == 8
    assert site["dist_drain_300km2_m"] == 600
    assert "sea:hand_300km2_m" in flags
    shore, flags = area.at(62, 3)
    assert shore.notna().all()
    assert (shore["elevation_m"], shore["hand_300km2_m"]) == (bed, 0)
    assert "sea_level" in flags


def test_nodata_is_an_outlet(tmp_path):
    heights = valley()
    heights[30] = np.nan
    area = Area(tmp_path, heights)
    np.testing.assert_allclose(area.layer("upstream_km2")[[29, 30, 59], 10], [6.3, np.nan, 6.09], rtol=1e-6)
    assert area.at(30, 10)[0].isna().all()


@pytest.mark.parametrize("depressions", ["fill", "breach"])
def test_a_dam_a_pit_and_a_flat_do_not_swallow_the_stream(tmp_path, capfd, depressions):
    heights = valley(fall=0.5)
    heights[10, 10] -= 30
    heights[20:30, 7:14] = heights[29, 10]
    heights[40] = np.maximum(heights[40], heights[40, 10] + 8)
    area = Area(tmp_path, heights, options=f'depressions = "{depressions}"')
    assert area.layer("upstream_km2")[-1, 10] == pytest.approx(heights.size * 0.01)
    np.testing.assert_array_equal(area.layer("elevation_m"), heights)
    assert np.isfinite(area.layer("twi")).all()
    # Filling makes a lake behind the dam; breaching keeps the ground's slope.
    assert area.layer("slope")[37, 11] == pytest.approx(0.001 if depressions == "fill" else 0.05)
    assert capfd.readouterr() == ("", "")


@pytest.mark.parametrize("shape", [(1, 1), (1, 5), (4, 4)])
@pytest.mark.parametrize("height", [0, 12])
def test_a_tiny_level_dem_has_every_value(tmp_path, shape, height):
    assert Area(tmp_path, np.full(shape, height, "int16")).at(0, 0)[0].notna().all()


def test_a_slope_is_the_same_in_degrees(tmp_path):
    transform = from_origin(1.66, 48.3, 1 / 3600, 1 / 3600)
    rows, cols = np.mgrid[:100, :100]
    x, _ = Transformer.from_crs(4326, 2154, always_xy=True).transform(*transform * (cols + 0.5, rows + 0.5))
    dem = write_dem(tmp_path / "a.tif", 200 + 0.05 * (x - WEST), transform=transform, crs="EPSG:4326")
    with rasterio.open(build(write_recipe(tmp_path, dem=dem), tmp_path / "store").file("slope")) as slope:
        np.testing.assert_allclose(slope.read(1)[8:-8, 8:-8], 0.05, rtol=0.01)


def test_bounds_and_resolution_come_from_the_recipe(tmp_path):
    box = [WEST + 200, NORTH - 2000, WEST + 1000, NORTH]
    area = Area(tmp_path, valley(), options=f"resolution = 200\nbounds = {box}")
    assert list(area.store.layers["twi"].bounds) == box
    assert area.layer("twi").shape == (10, 4)


def test_a_dem_without_heights_is_refused(tmp_path):
    with pytest.raises(InputError, match="no cell holds a height"):
        Area(tmp_path, np.full((5, 5), -9999, "int16"))


def course(north, south, offset=0):
    """A line down the valley, between two distances south of the DEM's northern edge."""
    return [(WEST + 1050 + offset, NORTH - north), (WEST + 1050 + offset, NORTH - south)]


RIVER = {"waterway": "river", "name": "La Vive"}


@pytest.mark.parametrize(
    "line",
    [course(-2000, 8000), course(8000, -2000), course(0, 6000), course(-2000, 3000, 100), course(2000, 8000)],
    ids=["crossing", "drawn upstream", "clipped", "beside the bed", "mapped from inside"],
)
def test_a_river_that_enters_counts_as_big(tmp_path, line):
    area = Area(tmp_path, valley(fall=1 / 16), osm=write_lines(tmp_path / "osm.geojson", (RIVER, line)))
    stream, flags = area.at(30, 10)
    assert 300 < stream["upstream_km2"] < 310
    assert "assumed:upstream_km2" in flags
    bank, flags = area.at(30, 12)
    assert (bank["hand_300km2_m"], bank["dist_drain_300km2_m"]) == (10, 200)
    assert bank["upstream_km2"] == pytest.approx(0.09)


@pytest.mark.parametrize(
    ("fields", "north", "km2"),
    [
        ({"TopoOH": "la Vive"}, -40_000, (40 / 1.4) ** (1 / 0.6)),
        ({"TopoOH": "la Vive", "ClasseLarg": "50"}, -500, (50 / 0.8) ** 2),
        ({"TopoOH": "le Ru"}, -500, 0),
        ({"TopoOH": "Canal de la Vive"}, -40_000, 0),
    ],
)
def test_inflow_follows_length_and_width(tmp_path, fields, north, km2):
    topage = write_lines(tmp_path / "topage.geojson", (fields, course(north, 9000)))
    upstream = Area(tmp_path, valley(), topage=topage).layer("upstream_km2")
    assert upstream[-1, 10] == pytest.approx(12.6 + km2, rel=0.01)


def test_a_watercourse_that_hardly_falls_is_a_large_river(tmp_path):
    topage = write_lines(tmp_path / "topage.geojson", ({"TopoOH": "la Lente"}, course(-2000, 9000)))
    assert Area(tmp_path, valley(fall=0.01), topage=topage).layer("upstream_km2")[5, 10] > 300


def test_a_river_in_both_layers_counts_once(tmp_path):
    osm = write_lines(tmp_path / "osm.geojson", (RIVER, course(-500, 3000)), (RIVER, course(3000, 9000)))
    topage = write_lines(tmp_path / "topage.geojson", ({"TopoOH": "la Vive"}, course(-40_000, 9000)))
    assert Area(tmp_path, valley(), osm=osm, topage=topage).layer("upstream_km2").max() == pytest.approx(
        312.6
    )


def test_a_river_that_rises_inside_and_leaves_brings_nothing(tmp_path):
    heights = np.pad(valley(), ((2, 0), (2, 2)), constant_values=500)
    heights[0] = heights[:, 0] = heights[:, -1] = 0.5
    osm = write_lines(tmp_path / "osm.geojson", (RIVER, course(1000, 60_000, 200)))
    assert Area(tmp_path, heights, osm=osm).layer("upstream_km2").max() < 16


def test_rivers_far_from_the_dem_change_nothing(tmp_path):
    osm = write_lines(tmp_path / "osm.geojson", (RIVER, course(-2000, 8000, 200_000)))
    assert Area(tmp_path, valley(), osm=osm).layer("upstream_km2").max() == pytest.approx(12.6)
