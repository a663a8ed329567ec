"""A user's assumptions change the run that they are given to, and no other."""

import json

import pandas as pd
import pytest

import gistools
from gistools import InputError, catalogue
from gistools.scoring import assumptions

SITES = pd.DataFrame({"clay_exposure": [1, 3], "hand_30km2_m": 1.0, "sum_insured": 2e5})
CURVE = {
    "curve.x": assumptions.Assumption("flood/scale", "rates", "", 0, 1, order="increasing"),
    "curve.y": assumptions.Assumption("flood/scale", "scores", "", 0, 100, same_length_as="curve.x"),
}


@pytest.fixture
def with_a_curve(monkeypatch):
    monkeypatch.setattr(assumptions, "offered", lambda known=assumptions.offered(): known | CURVE)  # noqa: B008


def test_a_level_is_applied_recorded_and_forgotten(run, tmp_path):
    plain = gistools.score(SITES)
    SITES.to_csv(tmp_path / "in.csv", index=False)
    (tmp_path / "é.toml").write_text("# Sécheresse\r\n[drought]\r\nlevel = 1.5\r\n", encoding="utf-8-sig")
    options = ["--assumptions", tmp_path / "é.toml", "--summary", tmp_path / "s.json"]
    assert (
        "drought.level = 1.5"
        in run("score", tmp_path / "in.csv", "-o", tmp_path / "out.csv", *options).stderr
    )
    changed = pd.read_csv(tmp_path / "out.csv")
    for column, factor in {
        "drought_aal": 1.5,
        "drought_rate": 1.5,
        "drought_score": 1,
        "flood_aal": 1,
    }.items():
        assert list(changed[column]) == pytest.approx(list(factor * plain[column]), rel=1e-3)
    recorded = json.loads(changed["gis_assumptions"][1])
    assert recorded == json.loads((tmp_path / "s.json").read_text())["assumptions"] == {"drought.level": 1.5}
    again = gistools.score(changed)
    assert "gis_assumptions" not in again and again["drought_aal"].equals(plain["drought_aal"])


def test_a_curve_may_change_its_length(with_a_curve):
    scored = gistools.score(SITES, assumptions={"curve": {"x": [1e-9, 1], "y": [42, 42]}})
    assert list(scored["flood_score"]) == [42, 42] != list(gistools.score(SITES)["flood_score"])


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({"drought": {"levle": 2}}, "Did you mean 'drought.level'"),
        ({"drought.level": 2, "drought": {"level": 3}}, "twice"),
        *(({"drought.level": bad}, "cannot be") for bad in (-1, "2", True, float("nan"), [1, 2], 10**400)),
        ({"flood.deductibles": "net"}, "'before' or 'after'"),
        ({"curve.x": 0.5}, "must be a list"),
        ({"curve.x": [0.5, 0.1], "curve.y": [1, 2]}, "out of order"),
        ({"curve.y": [1, 2]}, "as many numbers"),
        ("absent.toml", "no such file"),
        (__file__, "not valid TOML"),
        (3, "does not hold assumptions"),
    ],
)
def test_bad_assumptions(with_a_curve, given, message):
    with pytest.raises(InputError, match=message):
        gistools.score(SITES, assumptions=given)


def test_every_assumption_names_a_value_of_the_catalogue_and_accepts_it():
    defaults = {name: entry.default for name, entry in assumptions.offered().items()}
    unset = {name for name, value in defaults.items() if value is None}
    assert {name.partition(".")[2] for name in unset} == {"level", "deductibles"}
    same = gistools.score(SITES, assumptions={name: defaults[name] for name in defaults.keys() - unset})
    pd.testing.assert_frame_equal(same.drop(columns="gis_assumptions"), gistools.score(SITES))
    assert "level" not in catalogue.load("drought/peril")
