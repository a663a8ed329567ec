import numpy as np
import pandas as pd
import pytest
import xarray as xr

import gistools
from gistools import InputError

MONTHS = pd.date_range("1981-01-01", periods=480, freq="MS")
RAIN = xr.DataArray(np.random.default_rng(0).gamma(2, 30, 480), {"time": MONTHS})


@pytest.mark.parametrize("years", [2022, "2022", [2022], np.int64(2022), range(2022, 2023), np.array([2022])])
def test_a_year_may_be_given_in_any_plain_form(demo, years):
    assert set(gistools.drought_eligibility(str(demo / "store"), "2024", years)["year"]) == {2022}


def test_the_summary_of_a_written_table_counts_its_rows(demo, tmp_path):
    summary = gistools.drought_eligibility(demo / "store", 2019, "2020-2022", output=tmp_path / "a.parquet")
    written = pd.read_parquet(tmp_path / "a.parquet")
    assert summary["eligible_periods"].sum() == written["eligible"].sum() > 0


def test_frames_give_what_their_files_give(demo):
    files = {"losses": demo / "examples/onrn.csv", "houses": demo / "examples/houses.csv"}
    frames = {name: pd.read_csv(file, sep=None, engine="python") for name, file in files.items()}
    frames["houses"].index += 7
    costs = gistools.drought_cost(demo / "store", "2019", "2018-2022", **frames)
    pd.testing.assert_frame_equal(costs, gistools.drought_cost(demo / "store", "2019", "2018-2022", **files))
    view = gistools.drought_insurer(costs, frames["houses"], years=(2018, 2022))
    assert view["claims"].tolist() == pytest.approx([costs["cost"].sum()])


def test_indices_take_files_series_and_arrays(demo):
    weather = demo / "examples/weather.parquet"
    indices = gistools.drought_indices(pd.read_parquet(weather), indices="spi")
    np.testing.assert_allclose(gistools.spi(weather), indices["spi_3"], atol=1e-5)
    np.testing.assert_array_equal(gistools.spi(RAIN.to_series()), gistools.spi(RAIN))
    ranked = gistools.drought_eligibility(demo / "store", 2019, 2050, index=indices)
    assert ranked["weather_met"].notna().all()


@pytest.mark.parametrize(
    "call",
    [
        lambda store: gistools.drought_eligibility(store, "2024", "last summer"),
        lambda store: gistools.drought_eligibility(store, "2024", 2022.5),
        lambda store: gistools.drought_eligibility(store, "2024", []),
        lambda store: gistools.drought_eligibility(store, None),
        lambda store: gistools.drought_eligibility(store, changes=["rank"]),
        lambda store: gistools.drought_eligibility(store, index=3),
        lambda store: gistools.drought_eligibility(store, output=3),
        lambda store: gistools.drought_eligibility(None),
        lambda store: gistools.drought_backtest(store, years=object()),
        lambda store: gistools.drought_cost(store),
        lambda store: gistools.drought_cost(store, losses=pd.DataFrame({"a": [1]})),
        lambda store: gistools.drought_compare(store, inflation="high"),
        lambda store: gistools.drought_compare(store, los="onrn.csv"),
        lambda store: gistools.drought_insurer(pd.DataFrame({"year": [2020]}), "houses.csv"),
        lambda store: gistools.drought_insurer("costs.csv", "houses.csv", claims_ceded=50),
        lambda store: gistools.drought_indices(store=store, indices="pdsi"),
        lambda store: gistools.drought_indices(store=store, scales=0),
        lambda store: gistools.drought_losses(pd.DataFrame({"loss": [1]}), store),
        lambda store: gistools.drought_rules(["2019"]),
        lambda store: gistools.spi([1, 2, 3]),
        lambda store: gistools.spi(RAIN.rename(time="month")),
        lambda store: gistools.spi(RAIN.drop_vars("time")),
        lambda store: gistools.spi(RAIN, 2.5),
        lambda store: gistools.spi(RAIN, 3, (2020, 1991)),
        lambda store: gistools.spei(RAIN[:240], RAIN[240:]),
        lambda store: gistools.thornthwaite(RAIN * 0 + 285, 45),
        lambda store: gistools.thornthwaite(RAIN * 0 + 12, 6_500_000),
        lambda store: gistools.thornthwaite(RAIN * 0 + 12, [45, 46]),
    ],
)
def test_a_bad_argument_raises_input_error(demo, call):
    with pytest.raises(InputError):
        call(demo / "store")
