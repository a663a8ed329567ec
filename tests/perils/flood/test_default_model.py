import math

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from gistools import catalogue
from gistools.perils.flood import default_model, valley_model
from gistools.perils.flood.scale import score_from_rate
from gistools.row_labels import RowLabels
from tests.store.terrain_cases import Area, valley

SITE = {
    "site_hand_30km2_m": 2.0,
    "site_hand_300km2_m": 4.0,
    "valley_height_m": 6.0,
    "submersion_m": 0.0,
    "site_slope": 0.03,
    "valley_depth_m": 0.0,
    "convergence": 1.0,
    "sea_freeboard_m": 6.0,
    "twi": 9.0,
    "dist_waterway_m": 300.0,
    "dist_drain_3km2_m": 500.0,
    "manning_n": 0.013,
    "rain_q99_mm": 22.0,
    "flood_frequency": 0.05,
    "flood_frequency_nearby": 0.1,
    "commune_population": 5000.0,
}
HILL = SITE | {"site_hand_30km2_m": 40, "site_hand_300km2_m": 60, "valley_height_m": 30, "convergence": 0}
BANK = SITE | {"site_hand_30km2_m": 0.5, "site_hand_300km2_m": 0.5, "valley_height_m": 0.5}


def scored(sites, model=default_model, **options):
    frame = pd.DataFrame(sites)
    flags, drivers = RowLabels(len(frame)), RowLabels(len(frame))
    columns = model.score(frame, flags, drivers, **options)
    return pd.DataFrame({**columns, "flags": flags.joined(), "drivers": drivers.joined()})


def test_a_site_worked_by_hand():
    curves = {
        "large_river": {"intercept": 0, "low_above_large_river": 2},  # odds of 1 / 3²
        "small_river": {"intercept": 0, "flatness": 1},  # odds of 1 / 4
        "runoff": {"intercept": -1 - math.log(19), "convergence": 1},
        "sea": {"intercept": 1, "low_above_sea": 1},
    }
    history = {"intercept": 0, "flood_frequency": 1, "flood_frequency_nearby": 0, "commune_population": 1}
    fit = {"exposure": curves, "level": {"history": history, "no_history": {"intercept": 0}}}
    site = scored([SITE | {"sea_freeboard_m": 1}], fit=fit).iloc[0]
    river, level = 1 - 0.9 * 0.8, 1 + 0.05 / 0.025
    # The study's worked example, without its contents and with 2 mm more rain.
    published = 3.9124e-5 * math.exp(-0.6222 * 0.2 + 0.06636 * 2)
    expected = {
        "fluvial_probability": river,
        "runoff_probability": 0.05,
        "coastal_probability": 0.5,
        "fluvial_rate": 6.9e-4 * (river + (level - 1) * river**2),
        "pluvial_rate": 1.06e-4 / 2 + 0.08 * published,
        "coastal_rate": 1.2e-3 * 0.5**2.5,
    }
    assert site[list(expected)].to_dict() == pytest.approx(expected, rel=1e-3)


def test_the_model_that_completes_fitted_ones_gives_the_values_of_the_first_release():
    site = scored([SITE | {"submersion_m": 4, "rain_q99_mm": 20, "contents_share": 0.2}], valley_model).iloc[
        0
    ]
    large = math.exp(0.53) * (3 * 4 / math.sqrt(3)) ** -1.95  # asinh(4 / 3) = ln 3
    small = math.exp(-3.94) * 2**-1.52
    probability = 1 - 1 / (1 + large) / (1 + small)
    assert site["fluvial_probability"] == pytest.approx(probability)
    # The two rates are those of the study's worked example.
    assert site["fluvial_rate"] == pytest.approx(probability * 1.6717e-3, rel=1e-4)
    assert site["pluvial_rate"] == pytest.approx(3.9124e-5, rel=1e-4)


def test_the_scale_is_fixed_and_keeps_unknown_unknown():
    scores = score_from_rate([0, 2e-5, math.sqrt(2e-5 * 5e-5), 5e-4, 1, np.nan])
    np.testing.assert_allclose(scores, [0, 20, 30, 80, 100, np.nan])


WORSE = {"submersion_m": 13, "valley_depth_m": 80, "convergence": 5, "rain_q99_mm": 80, "flood_frequency": 1}
WORSE["flood_frequency_nearby"] = 0.5
BETTER = {"site_hand_30km2_m": 30, "site_hand_300km2_m": 30, "valley_height_m": 30, "site_slope": 0.3}
BETTER["sea_freeboard_m"] = 6


@given(st.fixed_dictionaries({name: st.floats(0, top) for name, top in (WORSE | BETTER).items()}))
def test_every_effect_goes_the_way_of_physics(values):
    steps = WORSE | dict.fromkeys(BETTER, 0)
    scores = scored([SITE | values, *(SITE | values | {name: to} for name, to in steps.items())])[
        "flood_score"
    ]
    assert (scores[1:] >= scores[0] - 1e-4).all()
    assert scores.between(0, 100).all()


def test_a_small_mediterranean_river_can_score_very_high():
    floor = HILL | {"site_hand_30km2_m": 1, "valley_height_m": 2, "site_slope": 0.005, "valley_depth_m": 25}
    sites = scored([floor | {"rain_q99_mm": 36, "flood_frequency": 0.3}, floor | {"rain_q99_mm": 17}])
    assert sites["flood_score"][0] >= 80 > sites["flood_score"][1]


def test_ground_seven_metres_above_a_great_river_is_not_called_safe_even_after_quiet_years():
    quiet = {"flood_frequency": 0, "flood_frequency_nearby": 0, "commune_population": 2e6, "rain_q99_mm": 17}
    quay = SITE | quiet | dict.fromkeys(["site_hand_30km2_m", "site_hand_300km2_m", "valley_height_m"], 7)
    great, modest = scored([quay | {"submersion_m": 6}, quay])["flood_score"]
    assert great >= 40 > modest


def test_decrees_count_only_with_the_population():
    sites = scored([BANK | {"flood_frequency": often, "commune_population": np.nan} for often in (0, 1)])
    assert sites["fluvial_rate"][0] == sites["fluvial_rate"][1]
    assert sites["flags"].tolist() == ["assumed:flood_frequency;assumed:commune_population"] * 2


def test_a_gap_in_the_river_map_does_not_make_a_site_safe():
    rates = scored([SITE | {"dist_waterway_m": far} for far in (500, 12_000)])["pluvial_rate"]
    assert rates[0] == rates[1]


def test_a_site_off_the_dem_has_no_score_no_reason_and_no_stand_in():
    site = scored([dict.fromkeys(SITE, np.nan) | {"dist_waterway_m": 10.0, "rain_q99_mm": 40}]).iloc[0]
    assert site[:-2].isna().all()
    assert site["flags"] == site["drivers"] == ""


@pytest.mark.parametrize("columns", [["hand_30km2_m", "hand_300km2_m"], ["hand_30km2_m"], ["dz_river_m"]])
def test_plain_heights_stand_in_and_are_flagged(columns):
    sites = scored(dict.fromkeys(columns, (0, 4, 50)))
    assert sites["flood_score"][0] > 70 > sites["flood_score"][1] > 40 > sites["flood_score"][2]
    assert sites["flags"].str.contains("assumed:site_hand_300km2_m").all()
    assert "coastal_rate" not in sites  # unknown, which is not 0


def test_without_terrain_the_distance_to_rivers_serves():
    sites = scored({"dist_river_m": [10, 5000, np.nan]})
    assert sites["flood_score"][0] > sites["flood_score"][1]
    assert np.isnan(sites["flood_score"][2])
    assert sites["flags"].str.contains("assumed:hand_300km2_m").tolist() == [True, True, False]


def test_without_terrain_or_rivers_there_is_no_score():
    assert default_model.score(pd.DataFrame({"rain_q99_mm": [20]}), RowLabels(1), RowLabels(1)) == {}


def test_reasons():
    cases = {
        "low above a large river;on a valley floor": BANK,
        "low above a small river": HILL | {"site_hand_30km2_m": 1, "valley_depth_m": 20},
        "run-off gathers here;intense rain": HILL | {"convergence": 5, "rain_q99_mm": 45},
        "low above the sea": HILL | {"sea_freeboard_m": 0},
        "well above rivers": HILL,
    }
    assert scored(list(cases.values()))["drivers"].tolist() == list(cases)
    assert "often recognised" in scored([BANK | {"flood_frequency": 0.5}])["drivers"][0]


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


@pytest.mark.parametrize("sea", [0, np.nan])
def test_a_marsh_is_coastal_but_not_a_cliff_nor_ground_as_low_inland(tmp_path, sea):
    heights = np.repeat(np.float32([sea, 2, 60, 2, 60]), 20)[:, None].repeat(30, axis=1)
    sites = scored(Area(tmp_path, heights).sites([30, 50, 70], [15] * 3)[0])
    assert sites["coastal_probability"][0] > 0.8
    assert sites["flood_score"][0] > 80
    assert sites["coastal_probability"][1:].tolist() == [0, 0]
    assert sites["flags"].str.contains("defences_unseen").tolist() == [True, False, False]


def test_the_shipped_curves_are_monotone():
    curves = catalogue.load("flood/default-fit")["exposure"].values()
    assert all(beta > 0 for curve in curves for term, beta in curve.items() if term != "intercept")
