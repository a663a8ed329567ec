import numpy as np
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from gistools.errors import InputError
from gistools.perils.drought.indices import (
    logistic_scores,
    reference_years,
    spei,
    spi,
    standardised,
    thornthwaite,
)
from gistools.perils.drought.magnitude import correlation_with_swi, magnitude, swi_magnitude
from gistools.perils.drought.monthly import three_month_swi
from tests.perils.drought.made import series


def rain(seed=0, cells=2, years=60):
    return np.random.default_rng(seed).gamma(2.5, 26, (cells, years, 12))


def test_spi_is_scipys_maximum_likelihood_gamma_with_a_mass_at_zero():
    values = rain(cells=1)
    values[0, [35, 41, 50], 6] = 0
    july, sample = values[0, :, 6], values[0, 30:, 6]
    shape, _, scale = stats.gamma.fit(sample[sample > 0], floc=0)
    expected = stats.norm.ppf(0.1 + 0.9 * stats.gamma.cdf(july, shape, scale=scale))
    np.testing.assert_allclose(spi(series(values), 1)[0, 6::12], expected, atol=1e-5)


@pytest.mark.filterwarnings("ignore")
def test_spi_agrees_with_xclim():
    indices = pytest.importorskip("xclim.indices")
    given = series(rain()).reset_coords(drop=True)
    theirs = indices.standardized_precipitation_index(
        given.assign_attrs(units="mm/d"),
        freq=None,
        window=6,
        dist="gamma",
        method="ML",
        fitkwargs={"floc": 0},
        cal_start="1971-01-01",
        cal_end="2000-12-31",
    ).transpose(*given.dims)
    usual = ~(np.abs(theirs) > 4)
    np.testing.assert_allclose(spi(given, 6, (1971, 2000)).where(usual), theirs.where(usual), atol=1e-3)


def test_spei_is_the_log_logistic_with_scipys_l_moments():
    balance = rain(3, cells=1) - 70
    sample = balance[0, 30:, 0]
    mean, spread, skew = stats.lmoment(sample, order=[1, 2, 3])
    shape = 1 / skew
    scale = spread * shape * np.sinc(skew)
    law = stats.fisk(shape, loc=mean - scale / np.sinc(skew), scale=scale)
    expected = stats.norm.ppf(law.cdf(balance[0, :, 0]))
    usual = np.abs(expected) < 3
    result = spei(series(balance + 70), xr.full_like(series(balance), 70), 1)[0, ::12].to_numpy()
    assert usual.sum() > 55
    np.testing.assert_allclose(result[usual], expected[usual], atol=1e-8)


def test_the_published_spei_value_is_found_from_a_sample_of_its_law():
    sample = stats.fisk(8, loc=-400, scale=300).ppf((np.arange(20_000) + 0.5) / 20_000)
    score = logistic_scores(np.full((1, 1, 1), -150.0), sample.reshape(1, -1, 1))
    assert score.item() == pytest.approx(-0.8827, abs=1e-3)


def test_rainless_and_record_months_are_finite():
    values = rain(cells=1)
    values[0, 5, 5:8], values[0, 8, 9] = 0, 5000
    given = series(values)
    for index in (spi(given), spei(given, xr.full_like(given, 60))):
        assert np.isfinite(index[0, 2:]).all()
        assert -5 <= index[0, 5 * 12 + 7] < -2
        assert 4 < index[0, 8 * 12 + 9] <= 5


@given(st.integers(0, 10_000), st.sampled_from([-1, 1]), st.floats(1, 8))
def test_spei_keeps_the_order_of_years_far_outside_its_reference(seed, skew, stretch):
    values = skew * rain(seed, cells=1)
    values[0, :30] = stretch * (values[0, :30] - values.mean())
    index = spei(series(values), 0, 1).to_numpy().reshape(60, 12)
    assert (np.abs(index) < 5).all()
    assert (stats.rankdata(index, axis=0) == stats.rankdata(values[0], axis=0)).all()


def test_a_gap_spoils_only_the_sums_that_hold_it_and_any_layout_works():
    given = series(rain())
    given[0, 100] = np.nan
    result = spi(given.T[4:-3], 3)
    assert result.dims == ("time", "mesh_cell")
    assert np.flatnonzero(np.isnan(result[:, 0])).tolist() == [0, 1, 96, 97, 98]


def test_the_reference_is_fixed_and_must_be_long_enough():
    given = series(rain(years=90))
    assert reference_years(given) == (1991, 2020)
    assert reference_years(given[:, :480]) == (1961, 1990)
    np.testing.assert_allclose(spi(given)[:, :720], spi(given[:, :720]))
    with pytest.raises(InputError, match="10 years of reference"):
        spi(given[:, :120])
    given[0, 30 * 12 : 50 * 12] = np.nan
    assert spi(given).isnull().all("time").to_numpy().tolist() == [True, False]


def test_thornthwaite_gives_the_worked_value_and_nothing_under_frost():
    months = np.array([[6, 7, 10, 12, 16, 20, 23, 23, 19, 15, 10, 7], [-5] * 12], dtype=float)
    pet = thornthwaite(series(np.repeat(months[:, None], 30, axis=1)), 43.6)
    assert pet[0, 6].item() == pytest.approx(141.35, abs=0.01)
    assert (pet[1] == 0).all()


def test_standardised_swi_is_a_z_score_by_calendar_month():
    values = np.random.default_rng(0).random((2, 30, 12))
    expected = stats.zscore(values, axis=1, ddof=1).reshape(2, -1)
    np.testing.assert_allclose(standardised(series(values)), expected)


@pytest.mark.parametrize(
    ("amplitude", "level", "expected"),
    [(0.4, 0.5, 0.182410), (0.3, 0.2, 1.145916), (0.05, 0.1, 1.2), (0, 0.1, 1.2), (0.1, 0.8, 0)],
)
def test_magnitude_gives_the_worked_values(amplitude, level, expected):
    months = amplitude * np.sin(2 * np.pi * np.arange(12) / 12 - 0.7) + level
    assert magnitude(months) == pytest.approx(expected, abs=1e-6)


def test_magnitude_smooths_plain_months_once():
    months = np.tile(0.4 * np.sin(2 * np.pi * np.arange(12) / 12) + 0.5, (1, 2, 1))
    plain, published = (three_month_swi(series(months).to_dataset(name=name)) for name in ("swi", "swi_3m"))
    np.testing.assert_allclose(swi_magnitude(plain)[0], [np.nan, 0.0981], atol=1e-4)
    np.testing.assert_allclose(swi_magnitude(published)[0], 0.18241, atol=1e-4)


def test_correlation_is_the_mean_of_capped_monthly_correlations():
    random = np.random.default_rng(0)
    index = random.normal(size=(1, 30, 12))
    swi = index + random.normal(size=index.shape) + np.arange(12)
    a, b = (np.minimum(each[0], np.quantile(each[0], 0.75, axis=0)) for each in (index, swi))
    expected = stats.pearsonr(a, b).statistic.mean()
    assert correlation_with_swi(series(index), series(swi)).item() == pytest.approx(expected)
