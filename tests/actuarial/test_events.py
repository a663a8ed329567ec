"""Published figures are those of Chahwane's study; the others are worked by hand."""

import numpy as np
import pandas as pd
import pytest
from pytest import approx

from gistools.actuarial.events import aggregate
from gistools.actuarial.events.calendar import detect_events, match_claims
from gistools.actuarial.events.claim_model import censoring_weights, restatement
from gistools.actuarial.events.estimate import METHODS, Settings, allocate, backtest_scores, event_costs
from gistools.actuarial.events.ledger import open_ledger
from gistools.demo_data.examples.methods import generated_claims
from gistools.errors import InputError

DAY = pd.Timedelta(days=1)
START = pd.Timestamp("2022-06-01")


@pytest.fixture(scope="module")
def claims():
    places = pd.DataFrame({"department_code": ["16", "17", "33"], "x": [0, 5e4, 1e5], "y": 0.0})
    return generated_claims(places, np.random.default_rng(1), events=9)


@pytest.fixture(scope="module")
def estimates(claims):
    return event_costs(claims, detect_events(claims), Settings(features=["rooms"]))


def test_the_hail_of_june_2022():
    nil = np.arange(5628) < 804
    state = pd.DataFrame({"event": "hail", "nil": nil, "cost": np.where(nil, 0, 66_831_000 / 4824)})
    mean_cost = aggregate.totals(state).at["hail", "mean_cost"]
    assert mean_cost == approx(13_854, abs=0.5)
    assert aggregate.final_cost(5628, mean_cost, 2.216, 0.2773) == approx(124_871_933, rel=2e-4)
    assert aggregate.final_cost(5628, mean_cost, 2.009, 0.1697, 0.8481) == approx(110_315_068, rel=2e-4)


def test_development_reads_observed_cells_only():
    curves = pd.DataFrame([[10, 20, 30], [30, 40, np.nan]])
    assert aggregate.development(curves, 0) == approx(60 / 40 * 30 / 20)


def test_nil_rates():
    assert aggregate.nil_trend(pd.Series({2019: 0.20, 2020: 0.22, 2021: 0.24}), 2022) == approx(0.26)
    events = pd.DataFrame(
        {"peril": ["flood", "thunderstorm", "hail"], "nil": [3, 50, 1], "claims": [10, 100, 10]}
    )
    assert aggregate.nil_by_peril(events, "thunderstorm") == approx(0.4)


def test_an_event_develops_like_those_that_began_like_it():
    def curve(growth, after):
        early = 100 * growth ** np.arange(4)
        return [*early, early[-1] * after]

    families = [(1.1, 1.5), (1.5, 2.0), (2.0, 3.0)]
    past = pd.DataFrame(
        [curve(growth + jitter, after) for growth, after in families for jitter in (0, 0.01, 0.02)]
    )
    own = pd.DataFrame([curve(1.48, np.nan)])
    assert aggregate.peer_development(past, own, 3) == approx(2.0)
    assert np.isnan(aggregate.peer_development(past[:4], own, 3))


def test_kaplan_meier_weights():
    weights = censoring_weights(np.array([1, 2, 3, 4]), np.array([True, False, True, True]))
    assert weights == approx([1 / 4, 0, 3 / 8, 3 / 8])


def test_restatement():
    index = pd.Series({2014: 930.8, 2018: 1200, 2022: 1137})
    assert restatement(index, 2022).tolist() == approx([1.22, 0.9475, 1], abs=2e-3)
    assert restatement(index, 2022, floor=True)[2018] == 1


def test_a_claim_is_worth_its_opening_reserve_until_it_closes():
    rows = {
        "loss_date": START,
        "report_date": START + DAY,
        "closed_date": [START + 5 * DAY, START + 30 * DAY],
    }
    ledger = open_ledger(pd.DataFrame({**rows, "opening_reserve": [100, 200], "cost": [0, 900]}))
    assert ledger.state(7)[["cost", "nil"]].to_numpy().tolist() == [[0, True], [200, False]]
    assert ledger.state()["cost"].tolist() == [0, 900]
    assert ledger.state(0).empty


def test_events_stand_out_from_daily_claims_and_far_places_part():
    days = np.r_[np.repeat(np.arange(100), 2), np.repeat([40, 41, 70], 60)]
    table = pd.DataFrame({"loss_date": START + days * DAY, "x": np.arange(len(days)) % 2 * 4e5, "y": 0.0})
    events = detect_events(table)
    assert ((events["start"] - START).dt.days.tolist(), events["claims"].tolist()) == ([40, 70], [124, 62])
    assert match_claims(table, events).notna().sum() == 186
    assert detect_events(table, split_km=50)["claims"].tolist() == [62, 62, 31, 31]
    with pytest.raises(InputError, match="no day stands out"):
        detect_events(table[:200])


def test_nothing_learnt_after_the_day_changes_an_estimate(claims, estimates):
    calendar, table = detect_events(claims), estimates[0]
    event = table.iloc[6]
    day = event["end"] + 7 * DAY
    rewritten = claims.assign(cost=claims["cost"].where(claims["closed_date"] <= day, 1e6))
    rewritten = pd.concat([rewritten, rewritten[rewritten["report_date"] > day]])
    again, _ = event_costs(rewritten, calendar, Settings(features=["rooms"]), only=[event["event"]])
    assert again.loc[0, METHODS].tolist() == approx(event[METHODS].tolist())
    assert event[METHODS].notna().all()


def test_the_drift_corrects_reserves_that_open_too_high(estimates):
    table = estimates[0]
    # Reserves open at 1.15 times the damage, by a log-normal factor of mean exp(0.3² / 2).
    assert table["drift_b"].mean() == approx(1 / (1.15 * np.exp(0.045)), rel=0.05)
    assert table["note"][0] == "no earlier event is 180 days old" and np.isnan(table["cost_a"][0])


def test_areas_add_up_to_their_event(estimates):
    table, early = estimates
    sums = allocate(table, early, "department_code").groupby("event")[METHODS].sum(min_count=1)
    np.testing.assert_allclose(sums, table.set_index("event").loc[sums.index, METHODS])


def test_backtest_scores():
    table = pd.DataFrame({"cost_a": [110, 160, 5], "observed_cost": [100, 200, np.nan]})
    assert backtest_scores(table).loc["cost_a"].tolist() == approx([2, -10, 850**0.5, 15])
