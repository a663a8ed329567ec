import math

import numpy as np
import pandas as pd
import pytest

from gistools.perils.flood import published
from gistools.perils.flood.score import load_flood_model, score_flood
from gistools.row_labels import RowLabels

EXAMPLE = {
    "contents_share": 0.2,
    "dist_waterway_m": 300,
    "twi": 9,
    "manning_n": 0.013,
    "rain_q99_mm": 20,
    "dist_river_m": 400,
    "dist_wide_river_m": 1500,
    "dz_wide_river_m": 5,
    "imperviousness_pct": 60,
}


def sites(*changes, without=()):
    return pd.DataFrame([EXAMPLE | change for change in changes or [{}]]).drop(columns=list(without))


def scored(variables):
    flags, drivers = RowLabels(len(variables)), RowLabels(len(variables))
    return score_flood(variables, load_flood_model("published"), flags, drivers), flags, drivers


def test_worked_example():
    scores, flags, _ = scored(sites())
    assert scores["pluvial_rate"] == pytest.approx([3.9124e-5], rel=1e-4)
    assert scores["fluvial_probability"] == pytest.approx([0.12322], rel=1e-4)
    assert scores["fluvial_rate"] == pytest.approx([2.0599e-4], rel=1e-4)
    assert published.rate_if_exposed(sites(), flags) == pytest.approx([1.6717e-3], rel=1e-4)
    assert not flags.masks


def test_worked_example_from_a_file_without_positions_or_store(run, tmp_path):
    sites({"sum_insured": 1e6}).to_csv(tmp_path / "sites.csv", index=False)
    run("score", tmp_path / "sites.csv", "--model", "published", "-o", tmp_path / "out.csv")
    row = pd.read_csv(tmp_path / "out.csv").iloc[0]
    assert row["pluvial_rate"] == pytest.approx(3.9124e-5, rel=1e-4)
    assert row["fluvial_probability"] == pytest.approx(0.12322, rel=1e-4)
    assert row["flood_aal"] == pytest.approx(39.124 + 205.99, rel=1e-4)


def test_floors_count_unless_the_building_is_known_not_to_be_flats():
    kinds = ["flat", None, "house", "commercial"]
    rate = published.pluvial_rate(
        sites(*[{"floors": 3, "building_type": kind} for kind in kinds]), RowLabels(4)
    )
    assert rate / 3.9124e-5 == pytest.approx([math.exp(-1.218), math.exp(-1.218), 1, 1], rel=1e-4)


def test_business_interruption_terms():
    scores, _, _ = scored(sites({}, {"bi_share": 0.5}))
    odds = scores["fluvial_probability"] / (1 - scores["fluvial_probability"])
    assert scores["pluvial_rate"][1] / scores["pluvial_rate"][0] == pytest.approx(math.exp(-0.3447))
    assert odds[1] / odds[0] == pytest.approx(math.exp(0.0769))


def test_a_null_in_a_column_is_unknown():
    scores, flags, _ = scored(sites({}, {"twi": np.nan}, {"dist_river_m": np.inf}))
    assert np.isnan(scores["pluvial_rate"]).tolist() == [False, True, False]
    assert np.isnan(scores["fluvial_rate"]).tolist() == [False, False, True]
    assert np.isnan(scores["flood_score"]).tolist() == [False, True, True]
    assert not flags.masks


def test_an_absent_column_takes_its_stand_in_and_is_flagged():
    scores, flags, _ = scored(sites({"hand_300km2_m": 5}, without=["rain_q99_mm", "dz_wide_river_m"]))
    assert scores["pluvial_rate"] == pytest.approx([3.9124e-5 * math.exp(2 * 0.06636)], rel=1e-4)
    assert scores["fluvial_probability"] == pytest.approx([0.12322], rel=1e-4)
    assert set(flags.masks) == {"assumed:rain_q99_mm", "assumed:dz_wide_river_m"}


def test_stand_ins_alone_give_no_score():
    assert scored(pd.DataFrame({"floors": [1.0], "clay_exposure": [2]}))[0] == {}
    scores, _, _ = scored(pd.DataFrame({"twi": [9, np.nan], "hand_300km2_m": [2, np.nan]}))
    assert all(np.isnan(values).tolist() == [False, True] for values in scores.values())


def test_drivers_name_what_raises_the_rate():
    far = {"dist_river_m": 9000, "dist_waterway_m": 3000, "twi": 4}
    _, _, drivers = scored(sites({}, far | {"rain_q99_mm": 60}, far))
    assert "near a river" in drivers.joined()[0]
    assert list(drivers.joined()[1:]) == ["intense rain", ""]
