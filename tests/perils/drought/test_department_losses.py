import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import shapely
from pytest import approx

from gistools.errors import InputError
from gistools.perils.drought.department_losses import features, validation
from gistools.perils.drought.department_losses.model import SWI_MONTHS, fit_losses, restate, usable
from gistools.perils.drought.department_losses.projection import project_losses, return_periods


@pytest.fixture(scope="module")
def panel():
    random = np.random.default_rng(0)
    table = pd.MultiIndex.from_product(
        [[f"{code:02}" for code in range(1, 21)], range(2000, 2021)], names=["department_code", "year"]
    ).to_frame(index=False)
    table["spei_summer"], table["spei_winter"] = random.standard_normal((2, len(table)))
    table["clay_share"], table["exposure"] = np.repeat(random.uniform(0.1, 0.9, 20), 21), 1e10
    table["truth"] = 1e6 * table["clay_share"] * np.maximum(-table["spei_summer"] - 0.3, 0)
    return table.assign(loss=table["truth"] * random.gamma(20, 0.05, len(table)))


@pytest.mark.parametrize("loss_weight", [1, 5])
def test_the_law_of_generated_losses_is_found_and_totals_hold(panel, loss_weight):
    predicted = fit_losses(panel, loss_weight).predict(panel)
    assert predicted.corr(panel["truth"]) > 0.95
    assert predicted.sum() == approx(panel["loss"].sum())


@pytest.mark.parametrize(("name", "sign"), [("spei_summer", -1), ("spei_winter", -1), ("clay_share", 1)])
def test_each_feature_moves_losses_one_way(panel, name, sign):
    rows = panel.loc[panel.index[:50].repeat(30)].assign(**{name: np.tile(np.linspace(-3, 3, 30), 50)})
    assert (sign * np.diff(fit_losses(panel).predict(rows).to_numpy().reshape(50, 30)) >= 0).all()


def test_a_year_without_weather_is_unknown(panel):
    assert fit_losses(panel).predict(panel[:2].assign(spei_summer=[np.nan, -2])).isna().tolist() == [
        True,
        False,
    ]
    with pytest.raises(InputError, match="needs 30"):
        usable(panel[:10])


def test_losses_are_restated_to_the_last_exposure():
    history = pd.DataFrame(
        {"department_code": "31", "year": [2000, 2020], "loss": [10, 30], "exposure": [50, 200]}
    )
    assert restate(history)["loss"].tolist() == [40, 30]


def test_folds_hold_out_the_future_and_the_neighbours(panel):
    for train, test in validation.temporal_folds(panel["year"]):
        assert panel["year"][train].max() < panel["year"][test].min()
    codes = ["01", "02", "03", "04"]
    row = gpd.GeoDataFrame(
        {"code": codes}, geometry=[shapely.box(n * 1e4, 0, n * 1e4 + 9950, 1e4) for n in range(4)]
    )
    train, test = validation.spatial_folds(pd.Series(codes), validation.neighbours(row))[1]
    assert (train.tolist(), test.tolist()) == ([False, False, False, True], [False, True, False, False])


def test_importance_finds_the_features_that_make_the_losses(panel):
    odd = (panel["year"] % 2 == 1).to_numpy()
    table = validation.importance(validation.cross_predict(panel, [(odd, ~odd), (~odd, odd)]))
    assert table["feature"].tolist() == ["spei_summer", "clay_share", "spei_winter"]
    # Drawing a factor afresh costs twice its variance, times the mean square of the other.
    drought, clay = np.maximum(-panel["spei_summer"] - 0.3, 0), panel["clay_share"]
    rises = np.array([drought.var() * (clay**2).mean(), clay.var() * (drought**2).mean(), 0])
    assert table["importance_pct"].tolist() == approx(100 * rises / rises.sum(), abs=6)


def test_scores_by_hand():
    tested = pd.DataFrame(
        {"fold": [0, 0, 1, 1], "loss": [100, 300, 0, 0], "predicted": [150, 240, 10, 0], "extreme": 200}
    )
    scores = validation.scores(tested)
    assert (scores["mapex_pct"], scores["mae"], scores["r2"]) == approx((20, 30, 1 - 6200 / 60_000))
    assert (scores["folds_without_r2"], scores["folds_without_mapex"]) == (1, 1)


def test_drivers_compound():
    predicted = pd.DataFrame({"department_code": "31", "year": [2020, 2022], "predicted": [100, 150]})
    growth = pd.DataFrame({"population_growth": [0.1], "value_growth": [0.2]}, ["31"])
    total = project_losses(predicted, (2020, 2020), (2022, 2022), growth).iloc[-1]
    assert total["projected_loss"] == approx(150 * 1.21 * 1.44)
    names = ["climate_pct", "population_pct", "value_pct", "interaction_pct"]
    assert total[names].tolist() == approx([50, 21, 44, 161.36 - 115])


def test_return_periods_are_years_over_exceedances():
    periods = return_periods(pd.Series([80, 55, 40, *[1] * 18]), [80, 55, 40, 99])["return_years"]
    assert periods.tolist() == approx([21, 10.5, 7, np.nan], nan_ok=True)


def test_clay_is_summed_before_it_is_divided():
    communes = pd.DataFrame({"department_code": "31", "area_km2": [10, 30], "commune_clay_share": [1, 0.2]})
    assert features.clay_shares(communes).at["31", "clay_share"] == approx(0.4)


def test_a_climate_models_bias_in_swi_is_removed():
    index = pd.MultiIndex.from_product([["31"], range(2000, 2020)], names=["department_code", "year"])
    observed = pd.DataFrame(np.random.default_rng(0).random((20, 12)), index, SWI_MONTHS)
    np.testing.assert_allclose(features.align_swi(0.8 * observed + 0.1, observed), observed)
