"""Mack's assumptions, against his own example of 1994; and the kurtosis of Ganon's table 6.5."""

import numpy as np
import pandas as pd
import pytest
from pytest import approx
from scipy.stats import norm

import gistools
from gistools.actuarial.reserves.chain_ladder import chain_ladder
from gistools.actuarial.reserves.checks import residuals
from tests.actuarial.triangles import TAYLOR_ASHE


def checks(triangle):
    return pd.DataFrame(gistools.reserve(triangle).attrs["checks"]).set_index("test")


def test_macks_tests_on_the_raa_triangle():
    chainladder = pytest.importorskip("chainladder")
    raa = pd.DataFrame(chainladder.load_sample("raa").values[0, 0])
    for table in (checks(raa), checks(raa[::-1])):
        assert table.at["calendar effect", "statistic"] == 14
        assert table.at["calendar effect", "p_value"] == approx(2 * norm.sf(1.125 / 3.9785**0.5), abs=1e-4)
        assert table.at["correlation of successive factors", "statistic"] == approx(0.070, abs=5e-4)


def test_box_pierce_is_statsmodels():
    from statsmodels.stats.diagnostic import acorr_ljungbox

    means = residuals(chain_ladder(TAYLOR_ASHE)).groupby("calendar")["residual"].mean()
    expected = acorr_ljungbox(means, 1, boxpierce=True)["bp_pvalue"].iloc[0]
    assert checks(TAYLOR_ASHE).at["Box-Pierce by calendar", "p_value"] == approx(expected)


def test_a_burst_of_inflation_is_seen_and_a_small_triangle_is_not_passed(run, tmp_path):
    diagonal = np.add.outer(np.arange(14), np.arange(14))
    paid = 1000 * 0.8 ** np.arange(14) * np.random.default_rng(0).normal(1, 0.02, (14, 14))
    paid = np.where(diagonal < 14, paid * np.where(diagonal >= 10, 1.5, 1), np.nan)
    pd.DataFrame(paid.cumsum(axis=1)).to_csv(tmp_path / "t.csv", index_label="origin")
    options = ["--checks", tmp_path / "c.csv", "--diagnostics", tmp_path / "d.png", "-o", tmp_path / "r.csv"]
    assert "calendar effect" in run("actuarial", "reserve", tmp_path / "t.csv", *options).output
    assert pd.read_csv(tmp_path / "c.csv")["rejected"][0]
    assert (tmp_path / "d.png").stat().st_size
    assert checks(TAYLOR_ASHE.iloc[7:, :3])["rejected"].isna().all()


@pytest.mark.parametrize(
    ("method", "printed"),
    [
        ("gpd", [1.77, 2.10, 2.29, 2.08, 2.59, 2.45, 2.76, 2.71, 2.88, 3.07]),
        ("bootstrap", [2.71, 3.46, 2.86, 2.77, 2.90, 3.10, 3.03, 3.22, 2.92, 2.89]),
    ],
)
def test_kurtosis_is_near_the_studys(method, printed):
    kurtosis = gistools.reserve(TAYLOR_ASHE, simulate=method)["simulated_kurtosis"].to_numpy()
    assert np.isnan(kurtosis[0])
    assert kurtosis[-1] == approx(printed[-1], abs=0.3)  # 1,000 draws have a standard error of 0.15
    assert np.abs(kurtosis[1:] - printed).mean() < 0.35
