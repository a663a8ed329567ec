import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.integrate import quad

import gistools
from gistools.perils.flood import depth_damage

RATES = ["fluvial_rate", "pluvial_rate", "coastal_rate"]


@pytest.fixture(scope="module")
def safest(demo):
    """The variables of the demo's least exposed site, without any map."""
    sites = gistools.score(demo / "portfolio.csv", demo / "store")
    site = sites.loc[[sites["flood_score"].idxmin()]]
    terrain = [
        n for n in gistools.info(demo / "store")["columns"] if not n.startswith(("flood_zone", "flood_dep"))
    ]
    return pd.DataFrame(site[terrain]).assign(sum_insured=100_000.0)


def scored(site, model=None, **columns):
    rows = max(np.size(values) for values in columns.values())
    return gistools.score(site.iloc[[0] * rows].reset_index(drop=True).assign(**columns), model=model)


@pytest.mark.parametrize(("kind", "rate"), list(zip(["river", "runoff", "sea"], RATES, strict=True)))
def test_a_zone_sets_the_least_class_and_being_outside_changes_nothing(safest, kind, rate):
    zones = ["frequent", "medium", "none", None]
    found = scored(safest, flood_zone=zones, flood_zone_kind=[kind, kind, None, None], flood_zone_map="tri")
    alone = scored(safest, floors=[0]).iloc[0]
    assert found["flood_class"][:2].tolist() == ["high", "medium"]
    assert found["flood_score"][2:].tolist() == [alone["flood_score"]] * 2
    assert found["gis_drivers"].str.contains("official TRI map").tolist() == [True, True, False, False]
    assert found[rate][0] > 0.8 * found[RATES].sum(axis=1)[0]
    assert found["flood_aal"].tolist() == pytest.approx(found[RATES].sum(axis=1) * 100_000, abs=0.01)


def test_a_zone_that_is_not_one_of_ours_is_flagged(safest):
    found = scored(safest, flood_zone=["rouge", " Frequent", ""])
    assert found["gis_flags"].str.contains("unreadable:flood_zone").tolist() == [True, False, False]
    assert found["flood_class"][1] == "high"


def test_a_curve_is_integrated_over_its_own_periods(safest):
    found = scored(safest, flood_depth_medium_m=1, flood_depth_curve=["10y=1;100y=1", None])
    assert found["fluvial_rate"].tolist() == pytest.approx([0.24 / 10, 0.24 / 100])


def test_defences_take_away_the_frequent_floods(safest):
    site = safest.assign(flood_depth_medium_m=1, flood_depth_curve="10y=0.5;20y=1;100y=1")
    found = gistools.score(site, assumptions={"flood": {"depth_defences_years": 50}})
    assert found["fluvial_rate"].item() == pytest.approx(0.24 / 50)


def test_depths_can_be_kept_out_of_the_annual_loss_and_the_summary_says_how_much_they_add(safest, tmp_path):
    sites = pd.concat([safest] * 2, ignore_index=True).assign(
        flood_depth_medium_m=[1, 0], flood_depth_curve=["10y=1;100y=1", None]
    )
    wet, dry = gistools.score(sites)["flood_aal"]
    summary = gistools.score(sites, output=tmp_path / "scored.csv")
    assert wet == pytest.approx(2400, abs=dry + 1)
    assert summary.as_dict()["perils"]["flood"]["aal_uncalibrated"] == pytest.approx(wet)
    assert f"of flood_aal, or {wet:,.0f} euros a year" in summary.text()

    without = gistools.score(sites, assumptions={"flood": {"depth_weight": 0}})
    assert without["flood_aal"].tolist() == pytest.approx([dry, dry])
    assert without["flood_loss_medium"].tolist() == pytest.approx([24_000, 0])
    assert not without["gis_flags"].str.contains("uncalibrated").any()


def test_other_models_do_not_read_the_maps(safest):
    found = scored(safest, "published", flood_zone=["frequent", None])
    assert found["flood_score"].nunique() == 1


def test_without_terrain_a_map_shows_exposure_but_never_safety():
    found = gistools.score(pd.DataFrame({"flood_zone": ["frequent", "extreme", "none"], "sum_insured": 1e5}))
    assert found["flood_class"][0] == "high" and found["flood_score"][1:].isna().all()


def test_losses_by_use_and_floors(safest):
    found = scored(
        safest,
        flood_depth_medium_m=[1, 1, 1, 0, np.nan],
        building_type=["house", "commercial", "house", "house", "house"],
        floors=[0, 0, 1, 0, 0],
    )
    # At 1 m, JRC gives 40 % for homes and 30 % for shops, of a maximum that is 60 % of the sum insured.
    assert found["flood_loss_medium"].tolist() == pytest.approx([24e3, 18e3, 12e3, 0, np.nan], nan_ok=True)
    assert found["fluvial_rate"][0] == pytest.approx(0.24 / 100)
    assert found["gis_flags"].str.contains("uncalibrated:depth_damage").tolist() == [True] * 3 + [False] * 2


def test_the_curves_are_those_published(data):
    published = pd.read_csv(data / "areas/damage/jrc_europe.csv")
    for use, kind in [("residential", "house"), ("commercial", "commercial"), ("industrial", "industrial")]:
        sites = pd.DataFrame({"building_type": [kind] * len(published)})
        shares = depth_damage.loss_share(published.iloc[:, 0].to_numpy(float), sites)
        assert shares / 0.6 == pytest.approx(published.filter(like=use).iloc[:, 0])


@given(st.lists(st.floats(0, 1), min_size=3, max_size=3))
def test_the_annual_rate_is_the_integral_over_probability(shares):
    periods, shares = np.array([10.0, 100, 500]), np.sort(shares)
    loss = lambda chance: np.interp(-np.log(chance), np.log(periods), shares)  # noqa: E731
    expected = quad(loss, 0, 0.1, points=1 / periods[1:])[0]
    assert depth_damage.annual_rate(periods, shares[:, None])[0] == pytest.approx(expected, abs=1e-8)
