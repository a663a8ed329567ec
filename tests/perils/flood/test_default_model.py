import math

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from gistools import catalogue
from gistools.perils.flood import default_model, terrain_model
from gistools.perils.flood.scale import score_from_rate
from gistools.row_labels import RowLabels
from tests.store.terrain_cases import Area, valley

SITE = {
    "site_hand_30km2_m": 2.0,
    "site_hand_300km2_m": 4.0,
    "valley_height_m": 6.0,
    "submersion_m": 4.0,
    "twi": 9.0,
    "dist_waterway_m": 300.0,
    "dist_drain_3km2_m": 500.0,
    "manning_n": 0.013,
    "rain_q99_mm": 20.0,
    "contents_share": 0.2,
}


def scored(sites):
    frame = pd.DataFrame(sites)
    flags, drivers = RowLabels(len(frame)), RowLabels(len(frame))
    columns = default_model.score(frame, flags, drivers)
    return pd.DataFrame({**columns, "flags": flags.joined(), "drivers": drivers.joined()})


def test_a_site_worked_by_hand():
    curves = {"large_river": {"intercept": 1, "slope": -2}, "small_river": {"intercept": 0, "slope": -2}}
    site = default_model.score(pd.DataFrame([SITE]), RowLabels(1), RowLabels(1), curves)
    odds = math.e / (3 * 4) ** 2 * 3  # asinh(4 / 3) = ln 3
    probability = 1 - (1 - odds / (1 + odds)) * (1 - 1 / 5)
    assert site["fluvial_probability"][0] == pytest.approx(probability)
    # The two rates are those of the study's worked example.
    assert site["fluvial_rate"][0] == pytest.approx(probability * 1.6717e-3, rel=1e-4)
    assert site["pluvial_rate"][0] == pytest.approx(3.9124e-5, rel=1e-4)


def test_the_scale_is_fixed_and_keeps_unknown_unknown():
    scores = score_from_rate([0, 2e-5, math.sqrt(2e-5 * 5e-5), 5e-4, 1, np.nan])
    np.testing.assert_allclose(scores, [0, 20, 30, 80, 100, np.nan])


@given(
    st.sampled_from(["site_hand_30km2_m", "site_hand_300km2_m", "valley_height_m"]),
    st.floats(0, 500),
    st.floats(0.1, 500),
)
def test_higher_ground_always_scores_lower(name, height, rise):
    low, high = scored([SITE | {name: height}, SITE | {name: height + rise}])["flood_score"]
    assert 0 <= high < low <= 100


def test_a_larger_river_scores_higher():
    small, large = terrain_model.fluvial_probability(pd.DataFrame([SITE, SITE | {"submersion_m": 10}]))
    assert small < large


def test_a_gap_in_the_river_map_does_not_make_a_site_safe():
    rates = scored([SITE | {"dist_waterway_m": far} for far in (500, 12_000)])["pluvial_rate"]
    assert rates[0] == rates[1]


def test_a_site_off_the_dem_has_no_score_no_reason_and_no_stand_in():
    site = scored([dict.fromkeys(SITE, np.nan) | {"dist_waterway_m": 10.0}]).iloc[0]
    assert site[:4].isna().all()
    assert site["flags"] == site["drivers"] == ""


@pytest.mark.parametrize("columns", [["hand_30km2_m", "hand_300km2_m"], ["hand_30km2_m"], ["dz_river_m"]])
def test_plain_heights_stand_in_and_are_flagged(columns):
    sites = scored(dict.fromkeys(columns, (0, 4, 50)))
    assert sites["flood_score"][0] > 80 > sites["flood_score"][1] > 20 > sites["flood_score"][2]
    assert sites["flags"].str.contains("assumed:site_hand_300km2_m").all()


def test_without_terrain_the_distance_to_rivers_serves():
    sites = scored({"dist_river_m": [10, 5000, np.nan]})
    assert sites["flood_score"][0] > sites["flood_score"][1]
    assert np.isnan(sites["flood_score"][2])
    assert sites["flags"].str.contains("assumed:hand_300km2_m").tolist() == [True, True, False]


def test_without_terrain_or_rivers_there_is_no_score():
    assert default_model.score(pd.DataFrame({"rain_q99_mm": [20]}), RowLabels(1), RowLabels(1)) == {}


def test_reasons():
    high = {"site_hand_300km2_m": 60, "valley_height_m": 30, "submersion_m": 0.2, "twi": 4}
    sites = [SITE | {"site_hand_300km2_m": 1, "valley_height_m": 1}, SITE | high]
    sites.append(SITE | high | {"site_hand_30km2_m": 30, "twi": 12, "rain_q99_mm": 45})
    assert scored(sites)["drivers"].tolist() == [
        "low above a large river;on a valley floor",
        "low above a small river",
        "run-off gathers here;intense rain;well above rivers",
    ]
    assert all(phrase["fr"] for phrase in catalogue.load("drivers/flood").values())


@pytest.mark.parametrize("cell", [10, 100])
def test_a_small_dem_still_tells_the_valley_from_the_hill(tmp_path, cell):
    """A valley of 2 × 3 km, with no drain of 30 km², and sides of 5 %."""
    rows, cols = 3000 // cell, 2000 // cell + 1
    area = Area(tmp_path, valley(rows, cols, fall=0.001 * cell, side=0.05 * cell), cell)
    values, flags = area.sites([rows // 2] * 3, cols // 2 + np.array([0, 200, 800]) // cell)
    stream, bank, hill = scored(values)["flood_score"]
    assert stream > 60 > bank > hill
    assert hill < 20
    assert flags["edge:hand_300km2_m"].all()


def test_low_land_by_the_sea_scores_high_and_a_cliff_low(tmp_path):
    heights = np.zeros((30, 40), "float32")
    heights[:20, :20], heights[:20, 20:] = 1, 60 + np.arange(20, 0, -1)[:, None]
    values, _ = Area(tmp_path, heights).sites([25, 15, 15], [5, 5, 35])
    sites = scored(values)
    sea, marsh, _ = sites["flood_score"]
    assert sea > marsh > 75
    assert sites["fluvial_probability"][2] < 0.001
