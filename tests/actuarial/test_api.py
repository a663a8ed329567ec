"""The public functions take paths and frames alike, and refuse bad arguments with an InputError."""

import pandas as pd
import pytest
from pytest import approx

import gistools
from gistools import InputError
from tests.actuarial.triangles import TAYLOR_ASHE

CALLS = {
    "reserve": (["triangle.csv"], {}),
    "credibility": (["future-losses.csv"], {}),
    "events": (["claims.csv"], {}),
    "event_cost": (["claims.csv"], {"horizon": 1000}),
    "crops": (["yields.csv"], {"draws": 0, "pooled": True}),
    "loss_rates": (["yields.csv"], {}),
    "krige": (["stations.csv", "stations.csv"], {"value": "gust_kmh"}),
}


@pytest.mark.parametrize("name", CALLS)
def test_a_frame_gives_what_its_file_gives(name, demo):
    files, options = CALLS[name]
    paths = [demo / "examples" / file for file in files]
    from_files = getattr(gistools, name)(*map(str, paths), **options).select_dtypes("number")
    from_frames = getattr(gistools, name)(*map(pd.read_csv, paths), **options)
    assert from_files.size
    pd.testing.assert_frame_equal(from_frames[from_files.columns], from_files, check_dtype=False)


@pytest.mark.parametrize(
    "name", [*CALLS, "crop_risk", "affordability", "solidarity", "aggregate", "parangon"]
)
@pytest.mark.parametrize("wrong", [None, 3, "absent.csv", pd.DataFrame(), pd.DataFrame({"a": ["b", "c"]})])
def test_what_is_not_the_table_is_an_input_error(name, wrong, demo):
    areas = demo / "examples/departments.geojson"
    second = {"krige": [wrong], "affordability": [wrong], "aggregate": [areas], "parangon": [areas]}
    with pytest.raises(InputError):
        getattr(gistools, name)(wrong, *second.get(name, []))


@pytest.mark.parametrize(
    ("name", "options"),
    [
        ("reserve", {"last_sigma": "other"}),
        ("reserve", {"simulate": "normal"}),
        ("reserve", {"draws": "many"}),
        ("reserve", {"output": 3}),
        ("credibility", {"loss_ratio": 0}),
        ("events", {"split_km": -1}),
        ("event_cost", {"as_of": "soon"}),
        ("event_cost", {"without": "everything"}),
        ("crops", {"level": "canton"}),
        ("crops", {"threshold": "high"}),
        ("crops", {"covariates": ["absent"]}),
        ("loss_rates", {"reference": "mean"}),
        ("krige", {"model": "cubic"}),
        ("krige", {"value": "absent"}),
        ("krige", {"crs": "nowhere"}),
    ],
)
def test_a_bad_argument_is_an_input_error(name, options, demo):
    files, usual = CALLS[name]
    with pytest.raises(InputError):
        getattr(gistools, name)(*(demo / "examples" / file for file in files), **usual | options)


def test_a_column_of_origins_is_not_a_first_payment():
    table = TAYLOR_ASHE.set_axis(range(2001, 2011)).reset_index(names="survenance")
    assert gistools.reserve(table)["reserve"].iloc[-1] == approx(18_680_856, abs=1)


def test_the_loss_rates_that_crops_writes_can_be_fitted_again(demo, tmp_path):
    first = gistools.crops(demo / "examples/yields.csv", draws=0, loss_rates=tmp_path / "rates.csv")
    again = gistools.crop_risk(tmp_path / "rates.csv", draws=0)
    assert again["annual_probability"].tolist() == approx(first["annual_probability"].tolist(), rel=1e-3)


@pytest.mark.parametrize(
    ("options", "change"),
    [
        ({}, 10),
        ({"income_growth": 0.01}, 100 * (100 * 242 / (22_000 * 1.01**10) - 1)),
        ({"price_basis": "nominal"}, 0),
    ],
)
def test_a_premium_that_rises_in_constant_euros_weighs_more(options, change):
    premiums = pd.DataFrame({"department": ["01"], "premium": 242, "current_premium": 220})
    incomes = pd.DataFrame({"department": "01", "year": [2010, 2020], "Revenu (k€)": [20, 22]})
    row = gistools.affordability(premiums, incomes, year=2030, **options).iloc[0]
    assert row["change_bp"] == approx(change, abs=1e-9)
    assert row["price_basis"] == options.get("price_basis", "constant")
