from __future__ import annotations

from datetime import datetime
from pathlib import Path

import click

from gistools.cli import _methods as shared
from gistools.errors import InputError


@click.command()
@click.argument("claims", type=shared.FILE)
@shared.output_option
@click.option(
    "--calendar", type=shared.FILE, help="Table of event, start, end and peril.  [default: detected]"
)
@click.option(
    "--event", "only", multiple=True, metavar="NAME", help="Estimate this event alone; may be repeated."
)
@click.option(
    "--day", type=click.IntRange(0, 365), default=7, show_default=True, help="Days after each loss."
)
@click.option(
    "--horizon",
    type=click.IntRange(1, 3650),
    default=180,
    show_default=True,
    help="Days until all claims are in.",
)
@click.option(
    "--as-of",
    type=click.DateTime(["%Y-%m-%d"]),
    metavar="DAY",
    help="Date of the extract.  [default: its last]",
)
@click.option("--feature", "features", multiple=True, metavar="COLUMN", help="For method C; may be repeated.")
@click.option("--prices", type=shared.FILE, help="Table of year and index, to restate costs for method C.")
@click.option(
    "--without",
    type=click.Choice(["clusters", "perils", "drift"]),
    multiple=True,
    help="Leave out a refinement of B.",
)
@click.option("--by-area", type=shared.FILE, help="Also write each event's cost by area.")
@click.option(
    "--level", type=click.Choice(["commune", "department", "region"]), default="department", show_default=True
)
@shared.areas_option
@shared.map_option
def command(
    claims: Path,
    output: Path,
    calendar: Path | None,
    only: tuple[str, ...],
    day: int,
    horizon: int,
    as_of: datetime | None,
    features: tuple[str, ...],
    prices: Path | None,
    without: tuple[str, ...],
    by_area: Path | None,
    level: str,
    areas: Path | None,
    picture: Path | None,
) -> None:
    """Estimate each event's final cost from its first week of claims.

    CLAIMS has loss_date, report_date and cost, with closed_date, opening_reserve and peril if known. Every
    event is estimated from what was known on its day, so old events make a back-test. The map is of the
    last event that has an estimate.
    """
    import pandas as pd

    from gistools.actuarial.events.calendar import detect_events
    from gistools.actuarial.events.estimate import METHODS, Settings, allocate, backtest_scores, event_costs
    from gistools.cli.actuarial._claims import read_calendar, read_claims
    from gistools.formats.column_names import listed
    from gistools.formats.tables import write_table
    from gistools.sources.method_tables import read_prices

    shared.check_outputs([claims, calendar, prices, areas], [output, by_area], [picture])
    shapes, events = shared.outlines(areas, level, picture), read_calendar(calendar) if calendar else None
    placed = events is not None and "geometry" in events
    required = ["loss_date", "report_date", "cost"]
    rows = read_claims(claims, required, features, placed=placed, level=level if by_area or picture else None)
    columns = [name for name in rows if name.startswith("feature ")]
    settings = Settings(day, horizon, columns, without, read_prices(prices) if prices else None)
    with shared.about(claims):
        if events is None:
            events = detect_events(rows.drop_duplicates("claim_id") if "claim_id" in rows else rows)
        if unknown := set(only) - set(events["event"]):
            cure = f"The latest are {listed(events['event'].iloc[::-1], limit=5)}."
            raise InputError("--event", f"there is no event {listed(unknown)}", cure)
        today = pd.Timestamp(as_of) if as_of else None
        table, early = event_costs(rows, events, settings, today=today, only=[*dict.fromkeys(only)] or None)
    estimated = table.dropna(subset="cost_a")
    if by_area or picture:
        spread = allocate(table, early, "area").rename(columns={"area": f"{level}_code"})
    if picture and estimated.empty:
        raise InputError(
            "--map", f"no event has an estimate ({table['note'].iloc[-1]})", "Leave out the map."
        )
    if picture and shapes is not None:
        last = estimated.iloc[-1]
        panels = {name: f"Method {name[-1].upper()}" for name in METHODS if pd.notna(last[name])}
        drawn = spread[spread["event"] == last["event"]].dropna(subset=f"{level}_code").rename(columns=panels)
        title = f"{last['event']}: final cost, estimated on day {day}"
        shared.draw_areas(
            drawn, f"{level}_code", shapes, picture, [*panels.values()], title, "€ (grey: no claim yet)"
        )
    write_table(
        table.assign(start=table["start"].dt.strftime("%Y-%m-%d"), end=table["end"].dt.strftime("%Y-%m-%d")),
        output,
    )
    if by_area:
        shared.write_by_area(spread, f"{level}_code", shapes, by_area)
    if estimated["observed_cost"].notna().any():
        shared.say("Back-test:")
        shared.say(backtest_scores(table).reset_index(names="method"))
    if len(estimated):
        shared.say(estimated[["event", "early_claims", *METHODS]].tail(1))
    shared.say(f"{len(estimated)} of {len(table)} events have an estimate. Wrote {output}")
