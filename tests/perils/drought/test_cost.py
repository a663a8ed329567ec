import numpy as np
import pandas as pd
import pytest

import gistools
from gistools.errors import InputError
from gistools.perils.drought.comparison import compare_rules
from gistools.perils.drought.cost import Pricing, Trends, calibrate, cost_table, quarters_a_year
from gistools.perils.drought.eligibility import assess
from gistools.perils.drought.insurer import Treaty, insurer_view, size_classes
from gistools.perils.drought.unit_costs import band_position, unit_costs
from tests.perils.drought.made import series, territory, wetting


def assessed(rule, years=(2023, 2024)):
    """A is dry through 2024, and B has no data."""
    values = wetting()
    values[0, -1] = -0.5
    return assess(territory({"A": [1], "B": [9]}), series(values).to_dataset(), rule, years)


def test_the_published_bands_reach_their_total_at_0_289():
    communes = [3508, 3503, 2438, 748, 272, 170, 8]
    limits = np.array([0, 0.1, 0.5, 2, 5, 10, 50, 50]) * 1e6
    low, high = (pd.Series(np.repeat(ends, communes)) for ends in (limits[:-1], limits[1:]))
    assert band_position(low, high, 11.1e9) == pytest.approx(0.289, abs=5e-4)
    assert (low + band_position(low, high) * (high - low)).sum() == pytest.approx(11.8e9, rel=5e-3)
    with pytest.raises(InputError, match="the bands allow"):
        band_position(low, high, 1e9)


def test_unit_costs_come_from_losses_then_the_regions_regression_under_the_cap():
    random = np.random.default_rng(0)
    houses, region = random.lognormal(6, 1, 1200).round(), np.repeat(["11", "53", "52"], [600, 300, 300])
    mean = np.where(region == "11", 900, 100) * (1 + houses) ** 0.8
    communes = pd.DataFrame({"houses": houses, "region_code": region, "recognitions": 2.0})
    communes = communes.assign(
        loss=2 * mean * random.lognormal(-0.32, 0.8, 1200), area_km2=random.random(1200)
    )
    communes = communes.assign(houses_medium_high=houses, houses_low=0.0)
    communes.loc[::10, "loss"] = 0
    communes.loc[1, ["loss", "houses_medium_high", "houses_low"]] = 1e9, 3, 2
    communes.loc[2, "houses"], communes.loc[3, "recognitions"] = 0, 0
    units, fits = unit_costs(communes)
    assert units["unit_cost_origin"][:5].tolist() == [
        "regression",
        "cap",
        "no houses",
        "regression",
        "losses",
    ]
    assert units["unit_cost"][[1, 2, 4]].tolist() == [400_000, 0, communes["loss"][4] / 2]
    # Without the variance term, the predictions would be 27 % too low.
    assert np.median(units["unit_cost"][::10] / mean[::10]) == pytest.approx(1, abs=0.15)
    assert fits["region"].tolist() == ["11", "52"]
    assert (fits["held_out_r2"] > 0.25).all()


def test_cost_is_periods_times_unit_cost_times_the_factor_and_unknown_stays_empty():
    pricing = Pricing(np.array([1000.0, 1000.0]), 0.51)
    np.testing.assert_allclose(cost_table(assessed(2019), pricing)["cost"], [0, 2040, np.nan, np.nan])
    assert cost_table(assessed("dismissals"), pricing)["cost"][1] == 2142
    assert calibrate(assessed(2019), pricing.unit_cost, 1000) == 0.25
    with pytest.raises(InputError, match="no commune is known to be eligible"):
        calibrate(assessed(2019, [2023]), pricing.unit_cost, 1000)


def test_the_same_drought_costs_the_same_under_a_yearly_rule():
    unit = np.array([1000.0, 1000.0])
    pricing = Pricing(unit, 0.51, quarters_a_year=quarters_a_year(assessed(2019), unit))
    assert pricing.costs(assessed(2024))[0].tolist() == [0, 2040]


def test_prevention_and_inflation_compound():
    years = [2020, 2030, 2050, 2085]
    np.testing.assert_allclose(Trends(0.01).factors(years), [1, 1, 0.81791, 0.57535], atol=1e-5)
    np.testing.assert_allclose(Trends(0.01, prevention_until=2050).factors(years)[3], 0.81791, atol=1e-5)
    np.testing.assert_allclose(Trends(inflation=0.025, base_year=2023).factors([2023, 2025]), [1, 1.050625])


def test_rules_are_compared_on_the_years_that_all_decide():
    rules = [assessed(rule, None) for rule in ("2019", "da", "dismissals")]
    table, communes = compare_rules(rules, pricing=Pricing(np.array([1000.0, 1.0]), 0.5))
    assert table["years"].tolist() == ["2010-2024"] * 3
    assert table[["periods", "commune_years", "communes", "cost"]].iloc[1].tolist() == [4, 1, 1, 2000]
    assert table["cost_ratio"].tolist() == [1, 1, 1.05]
    np.testing.assert_array_equal(communes["periods_da"], [4, np.nan])


def test_the_insurers_accounts_by_hand():
    costs = pd.DataFrame(
        {
            "rule": "r",
            "commune_code": list("AABB"),
            "year": [2020, 2021] * 2,
            "cost": [0, 40_000, 1000, np.nan],
        }
    )
    communes = pd.DataFrame({"houses": [100, 300], "group": "all"}, index=["A", "B"])
    spans = [range(2020, 2021), range(2021, 2022)]
    table = insurer_view(costs, communes, spans, Treaty(25, 0.5, 0))
    assert table["premiums"].tolist() == [10_000, 2500]
    assert table["loss_ratio"].tolist() == [0.05, 8]
    assert table["cumulative_loss_ratio"].tolist() == [0.05, 1.64]
    assert table["cumulative_balance"].tolist() == [9500, -8000]
    assert table["left_out"].tolist() == [0, 1]
    covered = insurer_view(costs, communes, spans, Treaty(25, 0.5, 0.5, stop_loss=2)).iloc[1]
    assert covered[["kept_claims", "ceded_claims", "balance"]].tolist() == [5000, 35_000, -3750]


def test_todays_regime_beside_the_studys():
    costs = pd.DataFrame({"commune_code": ["37132"], "year": 2022, "cost": 8200})
    houses = pd.DataFrame({"commune_code": ["37132"], "houses": 100})
    both = gistools.drought_insurer(costs, houses, regime="both").set_index("regime")
    assert both[["premiums", "kept_premiums", "kept_claims", "loss_ratio"]].T.to_dict("list") == {
        "study": [2500, 2500, 4100, 1.64],
        "today": [4100, 2050, 4100, 2],
    }
    assert gistools.drought_insurer(costs, houses)["loss_ratio"].tolist() == [1.64]
    assert gistools.drought_insurer(costs, houses, regime="today", premiums_ceded=0)["loss_ratio"].item() == 1
    with pytest.raises(InputError, match="no regime 'law'"):
        gistools.drought_insurer(costs, houses, regime="law")


def test_size_classes():
    assert size_classes(pd.Series([99, 100, 5000])).tolist() == ["under 100", "100 to 499", "5000 or more"]
