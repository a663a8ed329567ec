import json

import pandas as pd
import pytest

SITES = pd.DataFrame(
    {
        "x": [600_000 + 100 * site for site in range(7)],
        "y": 6_800_000,
        "sum_insured": [1000, 1000, 1000, 1000, 2000, 1000, 1000],
        "vendor": [0.9, 0.8, 0.7, 0.3, 0.2, 0.1, None],
        "vendor_aal": [9, 8, 7, 3, 4, 1, None],
        "wet": [1, 0, 1, 0, 0, 0, 1],
        "paid": [30, 0, 20, 0, 0, 0, 5],
    }
)


@pytest.fixture
def validate(run, tmp_path):
    def validate(table, *options, code=0):
        table.to_csv(tmp_path / "in.csv", index=False)
        result = run("validate", tmp_path / "in.csv", *options, "-o", tmp_path / "out.json", code=code)
        return result.output if code else json.loads((tmp_path / "out.json").read_text())

    return validate


def includes(found, **expected):
    assert {name: found[name] for name in expected} == pytest.approx(expected)


def test_classes_by_hand(validate):
    found = validate(SITES, "--exposed", "wet", "--score", "vendor")
    brier = (0.01 + 0.64 + 0.09 + 0.09 + 0.04 + 0.01) / 6
    includes(found, sites=6, auc=7 / 8, average_precision=5 / 6, cut=0.7, f1=0.8, brier=brier)
    includes(found, true_positives=2, false_positives=1, true_negatives=3, false_negatives=0)
    assert sum(band["observed"] * band["sites"] for band in found["calibration"]) == 2
    found = validate(SITES, "--exposed", "wet", "--score", "vendor", "--cut", 0.75)
    includes(found, precision=0.5, recall=0.5)


def test_a_reversed_score_keeps_its_own_sign(validate):
    found = validate(
        SITES.assign(height=1 - SITES["vendor"]), "--exposed", "wet", "--score", "height", "--reverse"
    )
    includes(found, auc=7 / 8, cut=0.3, true_positives=2, false_positives=1)


def test_losses_by_hand(validate, tmp_path):
    pictures = ["--charts", tmp_path / "charts.svg", "--map", tmp_path / "map.svg"]
    found = validate(SITES, "--losses", "paid", "--years", 2, "--expected", "vendor_aal", *pictures)
    # Ranks are 6 5 4 3 2 1 against 6 2.5 5 2.5 2.5 2.5.
    includes(
        found, observed_aal=25, expected_aal=32, total_aal_error_pct=28, spearman=10 / (17.5 * 12.5) ** 0.5
    )
    assert "Lorenz curves" in (tmp_path / "charts.svg").read_text()
    assert "false positive (1)" in (tmp_path / "map.svg").read_text()


def test_importance_finds_what_the_score_rests_on(validate):
    table = pd.DataFrame({"twi": range(400), "slope": [site * 37 % 101 for site in range(400)]})
    found = validate(
        table.assign(mine=table["twi"], wet=table["twi"] > 250), "--exposed", "wet", "--score", "mine"
    )
    assert found["importance"] == pytest.approx({"twi": 0.5, "slope": 0}, abs=0.1)


def test_real_flood_plans_give_the_figure_measured_elsewhere(run, data, val_d_oise, tmp_path):
    zones = ["--zones", data / "val-d-oise/ppri.geojson", "--zones-where", "nomass=PM1_PPRI*", "--distinct"]
    table = pd.read_csv(val_d_oise / "scored.csv", usecols=["longitude", "latitude", "elevation_m"])
    table.rename(columns={"elevation_m": "z"}).to_csv(tmp_path / "in.csv", index=False)
    run("validate", tmp_path / "in.csv", *zones, "--score", "z", "--reverse", "-o", tmp_path / "out.csv")
    found = pd.read_csv(tmp_path / "out.csv", index_col="measure")["value"]
    assert (found["sites"], found["flooded_sites"]) == (14_861, 493)
    assert (round(found["auc"], 3), round(found["average_precision"], 2)) == (0.963, 0.71)


def test_year_loss_table_by_hand(validate, tmp_path):
    events = pd.DataFrame(
        {"Année": [2, 2, 2, 5, 12], "EventID": [1, 1, 2, 3, 4], "Loss (€)": [30, 30, 40, 80, 20]}
    )
    pd.DataFrame({"year": [2011, 2020], "loss": [15, 10]}).to_csv(tmp_path / "history.csv", index=False)
    options = ["--history", tmp_path / "history.csv", "--charts", tmp_path / "curves.svg"]
    found = validate(events, "--year-losses", "--years", 20, *options)
    includes(found, aal=10, aep_20=100, aep_10=80, aep_5=0, oep_20=80, oep_10=60)
    # The eleven decades have means of 18, 18, 10, 10, 10 and six times 2.
    includes(found, windows=11, observed_mean=2.5, observed_percentile=600 / 11)
    assert "aep_50" not in found
    assert "Sliding 10-year means" in (tmp_path / "curves.svg").read_text()


@pytest.mark.parametrize(
    ("table", "options", "message"),
    [
        (SITES, [], "Give one of"),
        (SITES, ["--exposed", "wet"], "flood_score"),
        (SITES.assign(wet=0), ["--exposed", "wet", "--score", "vendor"], "both flooded and dry"),
        (SITES, ["--exposed", "wet", "--charts", "charts.txt"], "not a picture format"),
        (SITES, ["--year-losses"], "no column 'year'"),
        (pd.DataFrame({"year": [1, 50], "loss": 1}), ["--year-losses", "--years", 20], "runs over 50 years"),
        (pd.DataFrame({"year": [1, 50], "loss": -1}), ["--year-losses"], "0 or more"),
    ],
)
def test_refusals(validate, table, options, message):
    assert message in validate(table, *options, code=2)
