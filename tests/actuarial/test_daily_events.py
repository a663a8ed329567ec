"""Methods A and B from daily totals: by hand, and against the claims that the totals come from."""

import numpy as np
import pandas as pd
import pytest
from pytest import approx

import gistools
from gistools import InputError
from gistools.actuarial.events.calendar import detect_events, match_claims
from gistools.actuarial.events.ledger import open_ledger
from gistools.demo_data.examples.methods import generated_claims

DAILY = pd.DataFrame(
    [
        ("old", 3, 60, 0, 70_000),
        ("old", 7, 100, 10, 90_000),
        ("old", 180, 200, 50, 120_000),
        ("new", 1, 100, 0, 100_000),
        ("new", 7, 300, 50, 500_000),
    ],
    columns=["event", "day", "claims", "nil", "cost"],
)
AMOUNTS = ["claims", "nil", "cost"]
DATES = pd.to_datetime(DAILY["event"].map({"old": "2021-01-01", "new": "2022-06-01"}))


@pytest.mark.parametrize(
    ("table", "options"),
    [
        (DAILY, {}),
        (DAILY.assign(event=["old", "Old", "OLD", "new", "new"]), {}),
        (DAILY.assign(start=DATES)[::-1], {}),
        (DAILY.assign(start=DATES, date=DATES + pd.to_timedelta(DAILY["day"], "D")).drop(columns="day"), {}),
        (DAILY.assign(cost=DAILY["cost"] / 1000).rename(columns={"cost": "Charge (k€)"}), {}),
        (DAILY.assign(**DAILY.groupby("event")[AMOUNTS].diff().fillna(DAILY)), {"incremental": True}),
    ],
)
def test_by_hand(table, options):
    new = gistools.event_cost(table, **options).set_index("event").loc["new"]
    assert new["cost_a"] == approx(300 * 2 * 0.75 * 2000)
    assert new["cost_b"] == approx(300 * 2 * 0.75 * 2000 * 800 / 1000)


def test_daily_totals_give_what_their_claims_give():
    places = pd.DataFrame({"department_code": ["16"], "x": 0.0, "y": 0.0})
    claims = generated_claims(places, np.random.default_rng(1), events=5)
    claims = claims[["loss_date", "report_date", "cost", "peril"]]
    claims = claims[(claims["report_date"] - claims["loss_date"]).dt.days <= 30]
    calendar = detect_events(claims)
    state = open_ledger(claims).state()
    keys = [
        match_claims(state, calendar).rename("event"),
        (state["report_date"] - state["loss_date"]).dt.days.rename("day"),
    ]
    daily = state.assign(claims=1).groupby(keys)[AMOUNTS].sum().reset_index()
    whole = gistools.event_cost(claims, calendar, horizon=30)
    short = gistools.event_cost(daily, calendar, horizon=30, incremental=True)
    assert whole["cost_b"].count() >= 3
    np.testing.assert_allclose(short[["cost_a", "cost_b"]], whole[["cost_a", "cost_b"]])


@pytest.mark.parametrize(
    ("table", "options", "cause"),
    [
        (DAILY.assign(claims=[60, 40, 100, 100, 200]), {}, "--incremental"),
        (DAILY.assign(cost=[1, None, 1, 1, 1]), {}, "no cost"),
        (DAILY.assign(nil=500), {}, "cannot go together"),
        (DAILY[DAILY["day"] <= 7], {}, "beyond day 7"),
        (DAILY, {"features": "rooms"}, "method C"),
    ],
)
def test_refusals(table, options, cause):
    with pytest.raises(InputError, match=cause):
        gistools.event_cost(table, **options)
