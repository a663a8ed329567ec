import sys
import warnings

import numpy as np
import pandas as pd
import pytest
from pytest import approx

from gistools import reserve
from gistools.actuarial.reserves.separation import climate_trend, deflate, separate
from gistools.actuarial.reserves.simulation import simulate_reserves, with_skewness
from gistools.errors import InputError
from tests.actuarial.triangles import TAYLOR_ASHE

RESERVES = [0, 94634, 469511, 709638, 984889, 1419459, 2177641, 3920301, 4278972, 4625811, 18680856]


def test_taylor_ashe_gives_macks_figures():
    table = reserve(TAYLOR_ASHE, one_year=True)
    assert table["origin"].tolist() == [*map(str, range(2001, 2011)), "total"]
    assert table["reserve"].round().tolist() == RESERVES
    percent = (100 * table["standard_error"] / table["reserve"]).round(1)
    assert percent[1:].tolist() == [79.8, 25.9, 18.8, 26.5, 29.0, 25.6, 22.3, 22.7, 29.5, 13.1]
    assert round(table["standard_error"].iloc[-1]) == 2_447_095
    assert round(table["one_year_error"].iloc[-1]) == 1_778_968


def test_log_linear_sigma_gives_dal_moros_skewness():
    table = reserve(TAYLOR_ASHE, skewness=True, last_sigma="log-linear")
    assert round(table["standard_error"].iloc[-1]) == 2_441_364
    published = [0, -0.031, -0.046, -0.001, 0.180, 0.055, 0.268, 0.286, 0.314, 0.215]
    assert table["skewness"][1:].round(3).tolist() == published
    assert round(reserve(TAYLOR_ASHE, skewness=True)["skewness"].iloc[-1], 3) == 0.214


@pytest.mark.parametrize("name", ["raa", "mw2008"])
def test_agrees_with_chainladder(name):
    import chainladder as cl

    sample = cl.load_sample(name)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        peer = cl.MackChainladder().fit(cl.Development(sigma_interpolation="mack").fit_transform(sample))
        errors = np.nan_to_num(peer.mack_std_err_.values[0, 0, :, -1])
        total = float(np.ravel(peer.total_mack_std_err_)[0])
    table = reserve(pd.DataFrame(sample.values[0, 0]), one_year=True)
    assert table["reserve"].iloc[-1] == approx(peer.ibnr_.sum())
    assert table["standard_error"].tolist() == approx([*errors, total])
    if name == "mw2008":  # Merz and Wüthrich (2008), table 4
        assert table["one_year_error"].iloc[-1] == approx(81_080, abs=1)


def test_the_order_of_origins_does_not_matter():
    forward = reserve(TAYLOR_ASHE, one_year=True, skewness=True).set_index("origin")
    backward = reserve(TAYLOR_ASHE[::-1], one_year=True, skewness=True).set_index("origin")
    pd.testing.assert_frame_equal(backward.loc[forward.index], forward)


def test_more_origins_than_periods():
    table = reserve(pd.DataFrame([[100, 150], [100, 170], [50, None]]))
    # f = 1.6, sigma^2 = 100 x 0.01 x 2 = 2, and the error is 2 x 50 x (1 + 50 / 200).
    assert table.iloc[-1][["reserve", "standard_error"]].tolist() == approx([30, 125**0.5])


def test_an_origin_at_zero_has_no_reserve_and_spoils_no_total(caplog):
    triangle = TAYLOR_ASHE.copy()
    triangle.loc[2010, 1] = 0
    table = reserve(triangle, one_year=True, skewness=True)
    assert table["reserve"].iloc[-1] == approx(RESERVES[-1] - RESERVES[-2], abs=1)
    assert table.iloc[-1].notna().all()
    assert "2010 stands at zero" in caplog.text


def test_three_periods_give_a_reserve_but_no_error():
    table = reserve(pd.DataFrame([[100, 150, 165], [100, 170, None], [50, None, None]]))
    assert table["reserve"].iloc[-1] == approx(17 + 38)
    assert np.isnan(table["standard_error"].iloc[-1])


@pytest.mark.parametrize(("value", "message"), [(np.nan, "has no amount"), (-5, "is negative")])
def test_a_bad_cell_is_named(value, message):
    triangle = TAYLOR_ASHE.copy()
    triangle.loc[2003, 4] = value
    with pytest.raises(InputError, match=f"origin 2003, development 4 {message}"):
        reserve(triangle)


@pytest.mark.parametrize("method", ["bootstrap", "gpd", "gev"])
def test_simulations_recover_macks_moments(method):
    total = simulate_reserves(TAYLOR_ASHE, method, draws=20_000)["total"]
    assert total.mean() == approx(18_680_856, rel=0.004)
    assert total.std() == approx(2_447_095, rel=0.03)


def test_independent_steps_understate_the_total_error():
    total = simulate_reserves(TAYLOR_ASHE, "gpd", draws=20_000, correlated=False)["total"]
    assert total.std() / 18_680_856 == approx(0.109, abs=0.002)


def test_gpd_shape_follows_the_skewness_formula():
    assert with_skewness("gpd", 0).args[0] == approx(-1)  # the uniform distribution
    assert with_skewness("gpd", 2 * 1.1 * 0.8**0.5 / 0.7).args[0] == approx(0.1)


def test_poisson_bootstrap_is_near_england_and_verralls():
    total = simulate_reserves(TAYLOR_ASHE, "odp", draws=1000)["total"]
    assert total.mean() == approx(18_680_856, rel=0.03)
    assert total.std() / total.mean() == approx(0.16, abs=0.02)


def test_a_missing_extra_is_named(monkeypatch):
    monkeypatch.setitem(sys.modules, "chainladder", None)
    with pytest.raises(InputError, match=r"catnat-gistools\[methods\]"):
        simulate_reserves(TAYLOR_ASHE, "odp")


def test_separation_with_constant_counts_is_the_chain_ladder():
    table, shares = separate(TAYLOR_ASHE, pd.Series(100.0, TAYLOR_ASHE.index), draws=100)
    assert table["separation_reserve"].round().tolist() == RESERVES
    assert table["climate_index"].iloc[9] == approx((344_014 + 4_625_811) / 100, abs=0.01)
    assert shares.sum() == approx(1)


def growing_book(random, dispersion=0.0):
    years, shares = np.arange(2010, 2020), 0.5 ** np.arange(1, 11)
    counts = random.poisson(np.outer(np.linspace(2e4, 6e4, 10), shares)).astype(float)
    paid = counts * years[:, None]
    if dispersion:
        paid = random.gamma(counts.sum(axis=1)[:, None] / dispersion, np.outer(years, shares) * dispersion)
    known = np.add.outer(np.arange(10), np.arange(10)) < 10
    frames = [pd.DataFrame(cells.cumsum(axis=1), index=years).where(known) for cells in (paid, counts)]
    return *frames, paid[~known].sum()


def test_separation_tells_cost_from_growth():
    # The book triples while a claim costs its origin year. Poisson counts leave a little noise.
    payments, counts, _ = growing_book(np.random.default_rng(0))
    table, shares = separate(payments, counts, draws=100)
    assert table["climate_index"][:10].tolist() == approx(list(range(2010, 2020)), rel=0.001)
    assert shares[:3].tolist() == approx([0.5, 0.25, 0.125], abs=0.003)


def test_separation_error_is_that_of_repeated_books():
    random, misses, errors = np.random.default_rng(1), [], []
    for _ in range(60):
        payments, counts, truth = growing_book(random, dispersion=50)
        total = separate(payments, counts, draws=100)[0].iloc[-1]
        misses.append(total["separation_reserve"] - truth)
        errors.append(total["separation_error"])
    assert np.mean(errors) == approx(np.std(misses), rel=0.25)


def test_deflation_follows_calendar_years():
    triangle = pd.DataFrame([[100, 210], [110, None]], index=["2019", "2020"])
    restated = deflate(triangle, pd.Series({2019: 100, 2020: 110}))
    np.testing.assert_allclose(restated, [[110, 220], [110, np.nan]])
    with pytest.raises(InputError, match="no index"):
        deflate(triangle, pd.Series({2020: 110}))


def test_climate_trend_finds_its_coefficients():
    climate = pd.DataFrame({"swi": np.random.default_rng(0).uniform(0.5, 1.1, 12)}, index=range(2008, 2020))
    terms, _ = climate_trend(-112_500 + 56.55 * climate.index - 836.9 * climate["swi"], climate)
    assert terms["coefficient"].to_dict() == approx({"swi": -836.9, "year": 56.55, "constant": -112_500})
