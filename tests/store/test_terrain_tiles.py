"""The terrain in tiny tiles: against one tile, against RichDEM, and against definitions applied naively."""

import numpy as np
import pytest
import richdem
from hypothesis import example, given, settings
from hypothesis import strategies as st
from scipy import ndimage

from gistools.kernels import d8
from tests.store.terrain_cases import by_tiles, rough_ground, valley

SQUARE = np.ones((3, 3))
SIDES = st.integers(2, 7)


@st.composite
def grids(draw):
    """Few distinct heights, in blocks, make pits, lakes, flats and ties common. Some have sea or voids."""
    rng, block = np.random.default_rng(draw(st.integers(0, 10**6))), draw(st.integers(1, 3))
    odd = draw(st.sampled_from([[], [np.nan], [0, -2], [np.nan, np.nan, np.nan, 0]]))
    rows, cols = rng.integers(1, 15, 2)
    heights = (
        rng.choice([*[1, 2, 3, 3, 4.5, 7, 20] * 2, *odd], (rows, cols)).repeat(block, 0).repeat(block, 1)
    )
    heights[0, 0] = 3
    return heights[:rows, :cols]


def assert_same(found, expected):
    for name in expected:
        np.testing.assert_array_equal(found[name], expected[name], name)


@settings(max_examples=30)
@given(grids(), SIDES, st.sampled_from([500, 2000]), st.sampled_from([False, False, False, True]))
@example(np.pad([[np.nan]], 2, constant_values=5), 1, 500, False)
def test_tiles_give_what_one_tile_gives(heights, side, cell, breach):
    assert_same(by_tiles(heights, side, cell, breach), by_tiles(heights, None, cell, breach))


def winding_flat():
    """One level channel, which crosses the same seams again and again."""
    heights = np.full((23, 24), 9.0)
    heights[1:-1:2, 1:-1] = heights[2:-1:4, 1] = heights[4:-1:4, -2] = 5
    heights[1, -1] = 4
    return heights


def lakes_in_steps():
    heights = valley(rows=40, cols=15, fall=0.5, side=3)
    heights[[14, 22, 31]] += 6
    return heights


@pytest.mark.parametrize("side", [4, 11])
@pytest.mark.parametrize("heights", [winding_flat(), lakes_in_steps()], ids=["flat", "lakes"])
def test_water_crosses_flats_and_lakes_that_span_many_tiles(heights, side):
    found = by_tiles(heights, side, 100)
    assert found["upstream_km2"].max() > 0.95 * heights.size * 0.01
    assert_same(found, by_tiles(heights, None, 100))


def test_a_rough_coast_with_voids_and_pits():
    heights = (rough_ground(90) - 485).round()
    heights[:30, :25] = heights[40:47, 58:66] = np.nan
    found = by_tiles(heights, 30, 150)
    assert (found["ground"] > heights.clip(0)).any()
    assert (found["sea_reach_m"] > found["ground"]).any()
    assert_same(found, by_tiles(heights, None, 150))


@settings(max_examples=20)
@given(grids(), SIDES)
def test_every_layer_follows_its_definition(heights, side):
    found = by_tiles(heights, side, 1000)
    found = {name: np.pad(1.0 * values, 1, constant_values=np.nan) for name, values in found.items()}
    known, has_ground = ~np.isnan(found["elevation_m"]), ~np.isnan(found["ground"])
    floor = np.where(known & (found["surface"] > 0), found["elevation_m"], found["ground"])

    # Planchon and Darboux's filling: drain a flooded grid until nothing moves.
    water = np.where(has_ground, np.inf, -np.inf)
    for _ in range(water.size):
        water = np.fmax(floor, ndimage.minimum_filter(water, 3))
    np.testing.assert_array_equal(found["surface"][has_ground], water[has_ground])

    # The sea floods the ground that connects to it, and passes ground 1 m above its level.
    sea, barrier = np.pad(~has_ground[1:-1, 1:-1], 1) | (water <= 0) & has_ground, np.full(water.shape, 16.0)
    for level in np.unique(found["ground"][found["ground"] < 16])[::-1]:
        barrier[ndimage.binary_propagation(sea, SQUARE, sea | (found["ground"] <= level))] = level
    reach = np.maximum(barrier - 1, found["ground"]).clip(max=15)
    np.testing.assert_array_equal(found["sea_reach_m"][known], reach[known])

    steps, codes = (
        d8.offsets(water.shape[1]),
        np.nan_to_num(found["directions"]).astype(int).ravel() & d8.CODE,
    )
    paths, km2 = {}, np.zeros(water.size)
    for start in np.flatnonzero(has_ground):
        path = paths[start] = [start]
        while codes[path[-1]] != d8.OUTLET:
            path.append(path[-1] + steps[codes[path[-1]]])
            assert len(path) <= water.size
        assert (np.diff(water.ravel()[path]) <= 0).all()
        assert water.flat[path[-1]] == 0 or not has_ground.ravel()[path[-1] + steps].all()
        km2[path] += 1
    for start in np.flatnonzero(known):
        path = paths[start]
        drain = next((place for place, cell in enumerate(path) if km2[cell] > 30), len(path) - 1)
        metres = sum(1000 if codes[cell] < 4 else 1000 * 2**0.5 for cell in path[:drain])
        assert found["upstream_km2"].flat[start] == km2[start]
        assert found["dist_drain_30km2_m"].flat[start] == pytest.approx(metres)
        assert found["hand_30km2_m"].flat[start] == max(
            floor.flat[start] - found["ground"].flat[path[drain]], 0
        )


@pytest.mark.parametrize(("decimals", "side"), [(0, 128), (2, None)])
def test_filling_equals_richdem(decimals, side):
    heights = rough_ground(600).round(decimals)
    expected = richdem.FillDepressions(richdem.rdarray(heights, no_data=-9999), epsilon=False)
    assert (expected > heights).mean() > 0.1
    np.testing.assert_array_equal(by_tiles(heights, side)["surface"], expected)


def test_accumulation_equals_richdem_where_no_cell_is_flat():
    # A cone's steepest and lowest neighbours differ, so this one has sides along the axes and diagonals.
    row, col = np.mgrid[:300, :301]
    heights = (1000 - 2.0 * row + 2 * abs(col - 150)).astype(np.float32)
    expected = richdem.FlowAccumulation(richdem.rdarray(heights[:], no_data=-9999), method="D8")
    counts = by_tiles(heights[1:-1, 1:-1], 70, 1000)["upstream_km2"]
    np.testing.assert_array_equal(counts[:-1], expected[1:-2, 1:-1])


def test_flow_takes_the_steepest_neighbour_not_the_lowest():
    code = by_tiles([[20, 20, 20], [20, 10, 7], [20, 20, 6]], 2)["directions"][1, 1]  # 3 / 1 against 4 / 1.41
    assert d8.offsets(5)[code] == 1


def test_flow_gathers_in_the_middle_of_a_flat_valley_floor():
    heights = np.full((30, 11), 5.0)
    heights[:, [0, -1]] = heights[0] = 9
    heights[-1] = [9, 9, 9, 9, 9, 4, 9, 9, 9, 9, 9]
    counts = by_tiles(heights, 4, 1000)["upstream_km2"]
    assert counts[20].argmax() == 5
    assert counts[20, 5] > 150


def test_a_flat_that_touches_the_edge_drains_inwards_if_it_can():
    heights = np.full((20, 5), 9.0)
    heights[:, 2] = [5] * 19 + [4]
    assert by_tiles(heights, 4, 1000)["upstream_km2"].max() == heights.size


def test_the_sea_is_low_ground_joined_to_the_edge():
    surface = by_tiles([[0, 3, 3, 3, 3], [3, -2, 3, 0, 3], [3, 3, 3, 3, 3]], 1)["surface"]
    assert np.argwhere(surface == 0).tolist() == [[0, 0], [1, 1]]
