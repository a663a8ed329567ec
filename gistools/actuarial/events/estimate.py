"""Each event's final cost as it could be estimated on the day, beside its observed cost."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from gistools import progress
from gistools.actuarial.events import aggregate
from gistools.actuarial.events.calendar import match_claims
from gistools.actuarial.events.claim_model import predict_costs, restatement
from gistools.actuarial.events.ledger import Ledger, open_ledger
from gistools.errors import InputError
from gistools.formats.inputs import check_choice, check_number
from gistools.language import tr

METHODS = ["cost_a", "cost_b", "cost_c"]
COLUMNS = [
    *["early_claims", "early_nil", "early_cost", "early_mean_cost", "development_a", "nil_rate_a", "cost_a"],
    *["development_b", "nil_rate_b", "drift_b", "cost_b", "mean_cost_c", "cost_c", "observed_cost", "note"],
]


@dataclass(frozen=True)
class Settings:
    day: int = 7  # calendar days from each claim's loss, inclusive
    horizon: int = 180  # days after which an event's claims are taken to be all in
    features: Sequence[str] = ()  # for method C, beside the opening reserve
    without: Sequence[str] = ()  # refinements of method B to leave out: clusters, perils, drift
    prices: pd.Series | None = None  # an index by year for method C; by default, each year's early mean cost

    def __post_init__(self) -> None:
        check_number("day", self.day, 0, 365, whole=True)
        check_number("horizon", self.horizon, 1, 3650, whole=True)
        for name in self.without:
            check_choice("without", name, ("clusters", "perils", "drift"))
        if self.horizon <= self.day:
            raise InputError("--horizon", tr("must come after --day"), tr("Give a larger number of days."))


def event_costs(
    claims: pd.DataFrame,
    calendar: pd.DataFrame,
    settings: Settings | None = None,
    *,
    today: pd.Timestamp | None = None,
    only: Sequence[str] | None = None,
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """One row per event of `calendar` (or those in `only`), and the early claims with their `predicted` cost.

    An event is estimated `day` days after its end, from a ledger cut at that date. `observed_cost` is today's
    cost of the events that are `horizon` days old. See `open_ledger` for the columns of `claims`.
    """
    settings = settings or Settings()
    ledger = open_ledger(claims, today)
    matched = ledger.claims.assign(event=match_claims(ledger.claims, calendar)).dropna(subset="event")
    if matched.empty:
        raise InputError(None, tr("no claim falls in an event"), tr("Check the calendar's dates and perils."))
    ledger = replace(ledger, claims=matched)
    events = (
        calendar.reindex(columns=["event", "peril", "start", "end"]).set_index("event").sort_values("end")
    )
    wanted = events.index if only is None else pd.Index(only)
    rows, early = {}, []
    for done, name in enumerate(wanted):
        progress.report(tr("Estimating events"), done, len(wanted))
        day = events.at[name, "end"] + pd.Timedelta(days=settings.day)
        rows[name], own = _estimate(name, events, ledger.until(min(day, ledger.today)), settings)
        early.append(own)
    progress.report(tr("Estimating events"), len(wanted), len(wanted))
    table = pd.DataFrame.from_dict(rows, orient="index").reindex(columns=COLUMNS)
    if ledger.dated:  # otherwise the estimates have seen later costs, and the comparison would flatter them
        over = (ledger.today - events["end"]).dt.days >= settings.horizon
        table["observed_cost"] = aggregate.totals(ledger.state())["cost"].reindex(events.index[over])
    else:
        progress.log.warning(
            tr("Without opening_reserve or dated snapshots, early costs are today's: no back-test.")
        )
    return events.loc[wanted].join(table).reset_index(names="event"), pd.concat(early)


def backtest_scores(table: pd.DataFrame) -> pd.DataFrame:
    """Each method's errors, on the same events: those with an observed cost and every available estimate."""
    methods = [name for name in METHODS if name in table and table[name].notna().any()]
    rows = table[table["observed_cost"] > 0].dropna(subset=methods)
    errors = rows[methods].sub(rows["observed_cost"], axis=0)
    return pd.DataFrame(
        {
            "events": len(rows),
            "bias_pct": 100 * errors.mean() / rows["observed_cost"].mean(),
            "rmse": np.sqrt((errors**2).mean()),
            "mape_pct": 100 * errors.abs().div(rows["observed_cost"], axis=0).mean(),
        }
    )


def allocate(table: pd.DataFrame, early: pd.DataFrame, by: str) -> pd.DataFrame:
    """Spread each event's estimates over the areas in column `by`; claims with no area keep their own row.

    A and B follow the early cost, and C the predictions, so that areas add up to the event.
    """
    groups = early.groupby(["event", by], dropna=False)
    areas = groups[["cost", "predicted"]].sum()
    shares = areas / areas.groupby("event").transform("sum")
    result = pd.DataFrame({"early_claims": groups.size(), "early_cost": areas["cost"]})
    estimates = table.set_index("event").loc[areas.index.get_level_values("event")]
    for method, share in zip(METHODS, ["cost", "cost", "predicted"], strict=True):
        result[method] = shares[share] * estimates[method].to_numpy()
    return result.reset_index()


def _estimate(
    name: str, events: pd.DataFrame, known: Ledger, settings: Settings
) -> tuple[dict, pd.DataFrame]:
    event, ages = events.loc[name], (known.today - events["end"]).dt.days
    early_state = known.state(settings.day)
    own = early_state[early_state["event"] == name].assign(predicted=np.nan)
    early = aggregate.totals(early_state)
    if own.empty:
        return {"early_claims": 0, "note": tr("no claim by the day")}, own
    count = early.at[name, "claims"]
    row = {f"early_{column}": early.at[name, column] for column in ("claims", "nil", "cost", "mean_cost")}
    if ages[name] < settings.day:
        return row | {"note": tr("day {day} is not reached", day=settings.day)}, own
    state = known.state()
    mature = aggregate.totals(state).join(events[ages >= settings.horizon], how="inner")
    if mature.empty:
        return row | {"note": tr("no earlier event is {horizon} days old", horizon=settings.horizon)}, own

    curves = aggregate.count_curves(known.claims, ages, settings.horizon)
    mature["year"] = mature["start"].dt.year
    event = pd.Series({"peril": event["peril"], "year": event["start"].year}, name=name)
    row |= methods_a_and_b(event, early, mature, curves[ages > settings.day], curves, settings)

    features = [column for column in dict.fromkeys(["opening_reserve", *settings.features]) if column in own]
    if features:
        # Hail damages other things than wind and water do, so it has its own model.
        alike = events.index[(events["peril"] == "hail") == (event["peril"] == "hail")]
        past = state[state["event"].isin(alike) & (state["event"].map(ages) > settings.day)]
        factors = _money(early_state[early_state["event"].isin(alike)], event["year"], settings.prices)
        own["predicted"] = predict_costs(past, own[~own["nil"]], features, factors, known.today)
        row["mean_cost_c"] = own["predicted"].mean()
        row["cost_c"] = aggregate.final_cost(
            count, row["mean_cost_c"], row["development_b"], row["nil_rate_b"]
        )
    if not own["predicted"].notna().any():
        row["note"] = (
            tr("method C lacks settled claims")
            if features
            else tr("method C lacks an opening reserve or a feature")
        )
    return row, own


def methods_a_and_b(
    event: pd.Series,
    early: pd.DataFrame,
    mature: pd.DataFrame,
    earlier: pd.DataFrame,
    curves: pd.DataFrame,
    settings: Settings,
) -> dict[str, float]:
    """Terms and costs, from the totals of `early` and `mature` events and the `earlier` ones' curves."""
    name = event.name
    row: dict[str, float] = {}
    count, mean_cost = early.at[name, "claims"], early.at[name, "mean_cost"]
    yearly = mature.groupby(mature["year"].fillna(0))[["nil", "claims"]].sum()
    a = {
        "development": aggregate.development(earlier, settings.day),
        "nil_rate": aggregate.nil_trend(yearly["nil"] / yearly["claims"], event["year"]),
    }
    b = a | {"drift": 1.0}
    refinements = {
        ("clusters", "development"): lambda: aggregate.peer_development(
            earlier, curves.loc[[name]], settings.day
        ),
        ("perils", "nil_rate"): lambda: aggregate.nil_by_peril(mature, event["peril"]),
        ("drift", "drift"): lambda: aggregate.cost_drift(early.reindex(mature.index), mature),
    }
    for (refinement, term), measure in refinements.items():
        if refinement not in settings.without and np.isfinite(value := measure()):
            b[term] = value
    for letter, terms in (("a", a), ("b", b)):
        row |= {f"{term}_{letter}": value for term, value in terms.items()}
        row[f"cost_{letter}"] = aggregate.final_cost(count, mean_cost, **terms)
    return row


def _money(early: pd.DataFrame, year: int, prices: pd.Series | None) -> pd.Series:
    years = early["loss_date"].dt.year
    if prices is None:
        index = aggregate.totals(early, years)["mean_cost"]
        return restatement(index.where(index > 0).reindex(index.index.union([year])), year)
    if absent := sorted({year, *years} - set(prices.index)):
        raise InputError(
            "--prices",
            tr("there is no index for {absent}", absent=absent[0]),
            tr("Give one for every year of loss."),
        )
    return restatement(prices, year)
