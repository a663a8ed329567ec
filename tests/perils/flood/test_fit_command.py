import json

import numpy as np
import pandas as pd
import pytest
from scipy.special import expit

from gistools.perils.flood import valley_model
from gistools.row_labels import RowLabels

ROWS = 3000


@pytest.fixture(scope="module")
def sites():
    random = np.random.default_rng(3)
    table = pd.DataFrame(
        {
            "zone": random.integers(0, 12, ROWS),
            "sum_insured": random.uniform(1e5, 1e6, ROWS).round(),
            "line": random.choice(["Home", "Farm"], ROWS, p=[0.7, 0.3]),
            "twi": random.normal(7, 3, ROWS),
            "hand_30km2_m": random.uniform(0, 12, ROWS),
        }
    )
    pluvial = np.exp(-12 + 0.2 * table["twi"] + 0.7 * (table["line"] == "Farm"))
    exposed = random.random(ROWS) < expit(2 - 0.5 * table["hand_30km2_m"])
    noise = random.gamma(4, 1 / 4, (2, ROWS)) * table["sum_insured"].to_numpy() * 5
    fluvial = exposed * np.exp(-6 - 0.1 * table["hand_30km2_m"])
    return table.assign(
        runoff=pluvial * noise[0], river=fluvial * noise[1], wet=np.where(exposed, "Oui", "non")
    )


@pytest.fixture
def fit(run, tmp_path):
    def fit(table, *options, code=0):
        table.to_csv(tmp_path / "sites.csv", index=False)
        result = run("fit", tmp_path / "sites.csv", "-o", tmp_path / "model.json", *options, code=code)
        return result.output if code else json.loads((tmp_path / "model.json").read_text())

    return fit


def rescored(run, folder):
    run("score", folder / "sites.csv", "--model", folder / "model.json", "-o", folder / "scored.csv")
    return pd.read_csv(folder / "scored.csv")


def test_coefficients_come_back_and_the_model_scores(fit, sites, run, tmp_path):
    options = [
        "--pluvial",
        "runoff",
        "--fluvial",
        "river",
        "--years",
        5,
        "--group",
        "zone",
        "--candidates",
        "glm",
    ]
    parts = fit(sites, *options)["parts"]
    for part, (intercept, coefficients) in {
        "pluvial_rate": (-12, {"twi": 0.2, "line=Farm": 0.7}),
        "fluvial_probability": (2, {"hand_30km2_m": -0.5}),
        "rate_if_exposed": (-6, {"hand_30km2_m": -0.1}),
    }.items():
        assert parts[part]["intercept"] == pytest.approx(intercept, abs=0.25)
        assert {name: parts[part]["coefficients"][name] for name in coefficients} == pytest.approx(
            coefficients, rel=0.1
        )
    scored = rescored(run, tmp_path)
    assert scored["flood_aal"].sum() == pytest.approx((sites["runoff"] + sites["river"]).sum() / 5, rel=0.05)
    assert not scored["gis_flags"].astype("str").str.contains("outside_training").any()


def test_every_candidate_is_compared_and_the_best_is_kept(fit, sites, tmp_path):
    options = [
        "--fluvial",
        "river",
        "--group",
        "zone",
        "--folds",
        2,
        "--variables",
        "hand_30km2_m",
        "--use-cut",
    ]
    model = fit(sites[:400], *options)
    table = pd.read_csv(tmp_path / "model.comparison.csv").groupby("part")
    classifiers, rates = table.get_group("fluvial_probability"), table.get_group("rate_if_exposed")
    assert list(classifiers["candidate"]) == ["logit", "forest", "boosting"]
    assert list(rates["candidate"]) == ["gamma", "beta", "forest", "boosting"]
    for rows in (classifiers, rates):
        assert rows["chosen"].tolist() == (rows["rmse"] == rows["rmse"].min()).tolist()
    assert classifiers["auc"].between(0.75, 0.92).all()  # the true model has 0.86
    assert model["cut"] == pytest.approx(classifiers.query("chosen")["cut"].item())
    assert "(cut)" in table.get_group("fluvial_rate").query("chosen")["candidate"].item()


def test_flood_zones_alone_replace_the_probability_and_keep_the_fixed_rates(fit, sites, run, tmp_path):
    assert list(fit(sites, "--exposed", "wet", "--group", "zone", "--candidates", "glm")["parts"]) == [
        "fluvial_probability"
    ]
    fitted = rescored(run, tmp_path)
    default = valley_model.score(sites, RowLabels(ROWS), RowLabels(ROWS))
    assert fitted["fluvial_probability"].mean() == pytest.approx((sites["wet"] == "Oui").mean(), rel=1e-3)
    np.testing.assert_allclose(fitted["pluvial_rate"], default["pluvial_rate"])
    np.testing.assert_allclose(*(t["fluvial_rate"] / t["fluvial_probability"] for t in (fitted, default)))


def test_the_example_of_the_manual_finds_its_own_areas(demo, run, tmp_path):
    options = ["--layers", demo / "store", "--exposed", "in_flood_zone", "--candidates", "glm"]
    result = run("fit", demo / "examples/flood-losses.csv", *options, "-o", tmp_path / "model.json")
    assert "10 folds by 10 km square" in result.output
    assert pd.read_csv(tmp_path / "model.comparison.csv")["auc"].item() > 0.85


@pytest.mark.parametrize(
    ("dropped", "options", "message"),
    [
        ([], [], "Say what to learn"),
        ([], ["--pluvial", "runoff"], "--group"),
        ([], ["--pluvial", "nothing", "--group", "zone"], "'nothing'"),
        ([], ["--pluvial", "twi", "--group", "zone"], "negative"),
        ([], ["--pluvial", "runoff", "--rates", "--group", "zone"], "above the sum insured"),
        ([], ["--pluvial", "river", "--group", "zone", "--candidates", "beta"], "beta regression cannot"),
        ([], ["--exposed", "zone", "--group", "zone"], "not a yes/no column"),
        ([], ["--fluvial", "river", "--group", "wet"], "in 1 of the folds"),
        ([], ["--pluvial", "runoff", "--variables", "river"], "not among the variables"),
        (["sum_insured"], ["--pluvial", "runoff", "--group", "zone"], "--rates"),
        (["twi", "hand_30km2_m"], ["--pluvial", "runoff"], "--layers"),
    ],
)
def test_refusals(fit, sites, tmp_path, dropped, options, message):
    assert message in fit(sites[:300].drop(columns=dropped), *options, code=2)
    assert [path.name for path in tmp_path.iterdir()] == ["sites.csv"]
