import json
import math
import pickle
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from gistools.errors import InputError
from gistools.perils.flood.model_file import model_text, read_model
from gistools.perils.flood.score import score_flood
from gistools.row_labels import RowLabels

FIXTURE = Path(__file__).parents[2] / "flood/model-format-1.json"
SITES = pd.DataFrame(
    {"twi": [5, 5, 20, 5], "hand_30km2_m": [2.5, 2.6, 50, np.nan], "line": ["Home", "Farm", "Shop", None]}
)
IF_EXPOSED = 1 / (1 + math.exp(6))


def scored(model, sites=SITES):
    flags, drivers = RowLabels(len(sites)), RowLabels(len(sites))
    return score_flood(sites, model, flags, drivers), list(flags.joined()), list(drivers.joined())


def edited(tmp_path, old, new):
    assert old in FIXTURE.read_text()
    (tmp_path / "model.json").write_text(FIXTURE.read_text().replace(old, new))
    return tmp_path / "model.json"


def test_format_1_opens_and_scores():
    scores, flags, drivers = scored(read_model(FIXTURE))
    np.testing.assert_allclose(scores["pluvial_rate"], np.exp([-11, -10, -8, -11]))
    np.testing.assert_allclose(scores["fluvial_probability"], [0.52, 0.03, 0.03, np.nan])
    np.testing.assert_allclose(scores["fluvial_rate"], scores["fluvial_probability"] * IF_EXPOSED)
    assert flags == ["", "", "outside_training:twi;outside_training:line", ""]
    assert (drivers[0], drivers[2]) == ("little height above the water", "water gathers here")


def test_a_model_survives_its_file_and_the_trip_to_a_worker(tmp_path):
    (tmp_path / "again.json").write_text(model_text(read_model(FIXTURE), {}))
    assert (
        json.loads((tmp_path / "again.json").read_text())["parts"] == json.loads(FIXTURE.read_text())["parts"]
    )
    again = pickle.loads(pickle.dumps(read_model(tmp_path / "again.json")))
    np.testing.assert_equal(scored(again), scored(read_model(FIXTURE)))


def test_the_cut_makes_exposure_all_or_nothing(tmp_path):
    scores, _, _ = scored(read_model(edited(tmp_path, '"cut": null', '"cut": 0.3')))
    np.testing.assert_allclose(scores["fluvial_rate"], [IF_EXPOSED, 0, 0, np.nan])


def test_a_missing_variable_takes_its_training_median_but_one_is_needed():
    scores, flags, _ = scored(read_model(FIXTURE), SITES[["hand_30km2_m"]][:1])
    assert (scores["pluvial_rate"][0], flags) == (pytest.approx(math.exp(-10.8)), ["assumed:twi"])
    with pytest.raises(InputError, match="twi, hand_30km2_m"):
        scored(read_model(FIXTURE), SITES[["line"]])


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ('"format_version": 1', '"format_version": 2', "newer"),
        ("gistools flood model", "other", "not a gistools flood model"),
        ("\n }\n}", "", "cut short"),
        ('"left": [1, -1, -1]', '"left": [0, -1, -1]', "tree shape"),
        ('"right": [2, -1, -1]', '"right": [9, -1, -1]', "tree shape"),
        ('"feature": [0, -2, -2]', '"feature": [1, -2, -2]', "tree feature"),
        ('"feature": [0, -2, -2]', '"feature": [0.5, -2, -2]', "tree index"),
        ("[0.1, 0.5, 0.01]", "[0.1, 0.5]", "tree size"),
        ("[0.1, 0.5, 0.01]", "[0.1, NaN, 0.01]", "tree value"),
        ('"intercept": -12', '"intercept": "a"', "number"),
        ('"link": "log"', '"link": "exp"', "link"),
        ('"twi": 0.2', '"slope": 0.2', "variables"),
        ('"cut": null,', "", "'cut' is missing"),
    ],
)
def test_a_damaged_model_is_refused(tmp_path, old, new, cause):
    with pytest.raises(InputError, match=cause):
        read_model(edited(tmp_path, old, new))


def test_a_pickle_is_not_a_model(tmp_path):
    (tmp_path / "model.pkl").write_bytes(pickle.dumps(read_model(FIXTURE)))
    with pytest.raises(InputError, match="not a gistools flood model"):
        read_model(tmp_path / "model.pkl")


def test_scoring_does_not_import_the_fitting_libraries():
    code = (
        "import sys, gistools.perils.flood.score as f; f.load_flood_model(sys.argv[1]); print(*sys.modules)"
    )
    loaded = subprocess.check_output([sys.executable, "-c", code, FIXTURE], text=True).split()
    assert "gistools.perils.flood.trees" in loaded
    assert not {"sklearn", "statsmodels"} & set(loaded)
