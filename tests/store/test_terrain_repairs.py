"""Flaws of a few cells, and the layers for small rivers and the sea."""

import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays
from scipy import ndimage

from gistools.kernels.windows import depth_below_mean
from gistools.store.families._terrain_site import extreme_sea_level
from tests.store.terrain_cases import NORTH, WEST, Area, valley

GRIDS = arrays("float32", (7, 9), elements=st.sampled_from([0, 1, 2, 3, 5, 9, np.nan]), fill=st.nothing())


@pytest.fixture(scope="module")
def sound(tmp_path_factory):
    return Area(tmp_path_factory.mktemp("sound"), valley(rows=200, fall=0.05, side=0.5))


@pytest.mark.parametrize("depressions", ["fill", "breach"])
@pytest.mark.parametrize("col", [10, 13], ids=["on the river", "beside it"])
def test_a_quarry_does_not_raise_its_neighbours(tmp_path, sound, col, depressions):
    heights = valley(rows=200, fall=0.05, side=0.5)
    heights[168:173, col - 2 : col + 3] -= 1.9  # its banks
    heights[169:172, col - 1 : col + 2] -= 25
    dug = Area(tmp_path, heights, options=f'depressions = "{depressions}"')
    for name in ("hand_30km2_m", "valley_height_m"):
        assert (dug.layer(name) - sound.layer(name)).max() < 0.5
    assert dug.at(170, col)[0]["hand_30km2_m"] == 0


def test_a_valley_behind_an_embankment_keeps_its_heights(tmp_path, sound):
    heights = valley(rows=200, fall=0.05, side=0.5)
    heights[190] = np.maximum(heights[190], heights[190, 10] + 4.9)
    dammed = Area(tmp_path, heights)
    assert dammed.layer("valley_height_m")[170, 14] == sound.layer("valley_height_m")[170, 14]


@pytest.mark.parametrize("side", [1, 4, 15])
def test_a_river_crosses_a_void_which_stays_unknown(tmp_path, side):
    heights = valley()
    heights[30 : 30 + side, 10 - side // 2 : 10 - side // 2 + side] = np.nan
    area = Area(tmp_path, heights)
    assert area.layer("upstream_km2")[-1, 10] == pytest.approx(heights.size * 0.01)
    site, flags = area.at(30, 10)
    assert site.isna().all()
    assert "outside:dem" in flags


def test_convergence_and_slope_between_cells(sound):
    site, _ = sound.at(100, 14.5)  # the two cells drain 7 and 6 cells of 0.01 km², across 100 m
    assert site["convergence"] == pytest.approx(math.log(math.sqrt(42) * 0.01 * 0.75 / 0.005625))
    assert site["site_slope"] == pytest.approx(0.005, rel=1e-3)


@pytest.mark.parametrize("cell", [5, 25])
def test_on_a_fine_dem_a_site_beside_a_dry_valley_still_sees_it(tmp_path, cell):
    cols = 200 // cell + 1
    area = Area(tmp_path, valley(6000 // cell, cols, fall=0.001 * cell, side=0.05 * cell), cell)
    beside, far = area.sites([5900 // cell] * 2, cols // 2 + np.array([25, 75]) // cell)[0]["convergence"]
    assert beside == pytest.approx(0.75 * math.log(1 / 0.005625))  # over 1 km² passes 25 m away
    assert far < 0.1


@pytest.mark.parametrize("sea", [0, -8, np.nan])
def test_the_sea_reaches_a_marsh_but_not_ground_as_low_behind_a_ridge(tmp_path, sea):
    heights = np.repeat(np.float32([sea, 2, 3, 9, 2, 40]), 5)[:, None].repeat(10, axis=1)
    values, _ = Area(tmp_path, heights).sites([7, 12, 22, 27], [5] * 4)
    assert values["sea_reach_m"].tolist() == [2, 3, 8, 15]
    level = extreme_sea_level(np.array([WEST + 550.0]), np.array([NORTH - 750.0]))[0]
    np.testing.assert_allclose(values["sea_freeboard_m"], [2 - level, 3 - level, 8 - level, 6], atol=0.02)


def test_a_marsh_is_flagged_where_the_dem_shows_no_sea(tmp_path):
    heights = np.repeat(np.float32([1.5, 12]), 10)[:, None].repeat(10, axis=1)
    _, flags = Area(tmp_path, heights).sites([5, 15], [5, 5])
    assert flags["edge:sea_reach_m"].tolist() == [True, False]


def test_the_extreme_sea_level_is_regional():
    nice, saint_malo = extreme_sea_level(np.array([1_040_000.0, 331_000]), np.array([6_297_000.0, 6_850_000]))
    assert (nice, saint_malo) == pytest.approx((2, 7.4), abs=0.05)


@given(GRIDS, st.integers(1, 12))
def test_the_valley_depth_is_that_of_a_plain_mean_of_the_land(heights, reach):
    land, window = heights > 0, np.ones((2 * reach + 1,) * 2)
    total, count = (
        ndimage.convolve(v, window, mode="constant") for v in (np.where(land, heights, 0), 1.0 * land)
    )
    np.testing.assert_allclose(
        depth_below_mean(heights, reach), total / np.maximum(count, 1) - heights, atol=0.13
    )
