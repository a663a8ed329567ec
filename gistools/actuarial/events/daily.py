"""Methods A and B from each event's daily counts and costs, with no file of claims."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path

import numpy as np
import pandas as pd

from gistools.actuarial.events.calendar import peril_names
from gistools.actuarial.events.estimate import COLUMNS, Settings, methods_a_and_b
from gistools.errors import InputError
from gistools.formats.column_names import listed, words
from gistools.language import tr
from gistools.progress import log
from gistools.sources.method_tables import has, refuse_rows, require_filled, select

_AMOUNTS = ["claims", "nil", "cost"]
_LAST_DAY = 3650


def is_daily(table: pd.DataFrame) -> bool:
    return (
        has(table, "event")
        and has(table, "claims")
        and not (has(table, "loss_date") and has(table, "report_date"))
    )


def read_daily(
    table: pd.DataFrame, path: Path, calendar: pd.DataFrame | None, incremental: bool
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Running totals by `event` and `day`, and the events, the oldest first."""
    clock = "date" if has(table, "date") and not has(table, "day") else "day"
    optional = ["nil", "peril", "start", "end", "year"]
    rows = select(table, path, ["event", clock, "claims", "cost"], optional, key=["event", clock])
    rows["event"] = (
        rows["event"].groupby(rows["event"].map(lambda name: " ".join(words(name)))).transform("first")
    )
    refuse_rows(
        rows.duplicated(["event", clock]), path, tr("repeats an event's day"), tr("Give one row for each.")
    )
    rows["nil"] = rows.get("nil", 0.0)
    require_filled(rows, path, *_AMOUNTS)
    events = (
        rows.reindex(columns=["event", "peril", "start", "end", "year"]).groupby("event", sort=False).first()
    )
    if calendar is not None:
        if len(absent := events.index.difference(calendar["event"])):
            raise InputError(
                path, tr("the calendar lacks the events {names}", names=listed(absent)), tr("Add them to it.")
            )
        events = events.assign(**calendar.set_index("event").filter(["peril", "start", "end"]))
    events["peril"] = peril_names(events["peril"].astype("str").fillna("unknown"))
    events[["start", "end"]] = events[["start", "end"]].apply(pd.to_datetime)
    if clock == "date":
        events["start"] = events["start"].fillna(rows.groupby("event")["date"].min())
        rows["day"] = (rows["date"] - events["start"].loc[rows["event"]].to_numpy()).dt.days
    events["end"] = events["end"].fillna(events["start"])
    events["year"] = events["start"].dt.year.fillna(events["year"])
    if 0 < events["end"].count() < len(events) or 0 < events["year"].count() < len(events):
        raise InputError(path, tr("only some events have a date"), tr("Give every event its start, or none."))
    wrong = ~rows["day"].between(0, _LAST_DAY) | (rows["day"] % 1 > 0)
    refuse_rows(
        wrong, path, tr("has a day that cannot be right"), tr("Count whole days from the loss, from 0.")
    )
    rows = rows.astype({"day": int}).sort_values("day", kind="stable")
    changes = rows.groupby("event")["claims"].diff()
    if incremental:
        if changes.count() >= 10 and (changes.dropna() >= 0).all():
            raise InputError(
                path, tr("the counts never fall, as running totals do"), tr("Leave out --incremental.")
            )
        rows[_AMOUNTS] = rows.groupby("event")[_AMOUNTS].cumsum()
    else:
        cure = tr("Give running totals, or add --incremental if each row holds one day's claims.")
        refuse_rows((changes < 0).sort_index(), path, tr("has fewer claims than the day before"), cure)
    impossible = (
        (rows["nil"] > rows["claims"]) | (rows["cost"] < 0) | ((rows["claims"] == 0) & (rows["cost"] > 0))
    )
    refuse_rows(
        impossible.sort_index(), path, tr("has counts and a cost that cannot go together"), tr("Correct it.")
    )
    return rows[["event", "day", *_AMOUNTS]], events.sort_values(["end", "year"], kind="stable")


def daily_costs(
    rows: pd.DataFrame,
    events: pd.DataFrame,
    settings: Settings,
    today: pd.Timestamp | None,
    only: Sequence[str],
) -> pd.DataFrame:
    """As `event_costs`. Without dates, an event learns from all that the table says of those above it."""
    day, dated = settings.day, events["end"].notna().all()
    last = rows.groupby("event")["day"].max().reindex(events.index)
    horizon = min(settings.horizon, int(last.max()))
    if horizon <= day:
        raise InputError(
            None, tr("no event goes beyond day {day}", day=day), tr("Add the later days of past events.")
        )
    if horizon < settings.horizon:
        log.warning(
            tr(
                "The table stops at day {horizon}: claims and costs are taken to be final by then.",
                horizon=horizon,
            )
        )
    ages = last
    if dated:
        today = today or (events["start"] + pd.to_timedelta(last, "D")).max()
        ages = (today - events["end"]).dt.days.where(last > day, last)
        ages = np.minimum(ages, (today - events["start"]).dt.days)
        if len(quiet := events.index[(last < horizon) & (ages >= horizon)]):
            log.warning(
                tr(
                    "These events stop before day {horizon}, and are taken to be over: {names}.",
                    horizon=horizon,
                    names=listed(quiet),
                )
            )
    elif today:
        raise InputError(
            "--as-of", tr("the events have no dates"), tr("Add a column start, or give --calendar.")
        )
    counts = rows.pivot(index="event", columns="day", values="claims").reindex(events.index)
    counts = counts.reindex(columns=range(horizon + 1)).ffill(axis=1).fillna(0)
    early, found = _totals(rows[rows["day"] <= day]), {}
    for name in only or events.index:
        if name not in early.index or not early.at[name, "claims"]:
            found[name] = {"early_claims": 0, "note": tr("no claim by the day")}
            continue
        row = found[name] = early.loc[name, [*_AMOUNTS, "mean_cost"]].add_prefix("early_").to_dict()
        if dated:
            then = np.minimum(ages, (events.at[name, "end"] - events["end"]).dt.days + day)
        else:
            then = ages.where(np.arange(len(ages)) < events.index.get_loc(name), day)
        known = rows[rows["day"].to_numpy() <= then.loc[rows["event"]].to_numpy()]
        mature = _totals(known).join(events[then >= horizon], how="inner")
        if ages[name] < day:
            row["note"] = tr("day {day} is not reached", day=day)
        elif mature.empty:
            row["note"] = tr("no earlier event is {horizon} days old", horizon=horizon)
        else:
            curves = counts.where(np.arange(horizon + 1) <= then.to_numpy()[:, None])
            row |= methods_a_and_b(events.loc[name], early, mature, curves[then > day], curves, settings)
    table = pd.DataFrame.from_dict(found, orient="index").reindex(columns=COLUMNS)
    final = _totals(rows[rows["day"].to_numpy() <= np.maximum(ages, 0).loc[rows["event"]].to_numpy()])
    table["observed_cost"] = final["cost"].reindex(events.index[ages >= horizon])
    return events.loc[table.index, ["peril", "start", "end"]].join(table).reset_index(names="event")


def _totals(rows: pd.DataFrame) -> pd.DataFrame:
    """Each event's last row, as `aggregate.totals` gives it."""
    table = rows.groupby("event")[_AMOUNTS].last()
    valued = table["claims"] - table["nil"]
    return table.assign(valued=valued, mean_cost=table["cost"] / valued.where(valued > 0))
