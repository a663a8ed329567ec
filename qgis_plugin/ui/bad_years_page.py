"""The Bad years page: past years on today's portfolio, and the Solvency II capital."""

from __future__ import annotations

import datetime

from .. import labels
from ..child import bad_years
from ..child.bad_years import Rows
from ..child.outcome import Scored
from ..language import day, euros, number, tr
from .markup import faint, link, table

_WORST_YEARS = 5


def page(scored: Scored | None) -> str:
    about = tr(
        "What past years' CatNat decrees would cost this portfolio, and its capital under Solvency II's "
        "standard formula."
    )
    if scored is None or not scored.summary["value"]:
        return f"<p>{about}</p>" + faint(tr("Score some sites with their sums insured first."))
    years, periods, capital = (
        bad_years.read(scored.beside(name)) for name in ("years", "periods", "solvency")
    )
    if not years and not capital:
        return f"<p>{about}</p><p>{link('years:', tr('Work them out'))}</p>"
    parts = [_years(years, periods) if years else "", _capital(capital) if capital else ""]
    return "".join(parts) + f"<p>{link('treaty:', tr('Reinsurance, curves and charts…'))}</p>"


def _years(years: Rows, periods: Rows) -> str:
    perils = [peril for peril in labels.perils() if any(row["peril"] == peril for row in years)]
    columns = [*perils, "all"] if len(perils) > 1 else perils
    names = [labels.peril_name(peril) if peril in perils else tr("Together") for peril in columns]
    losses: dict[str, dict[str, float]] = {}
    for row in years:
        year = losses.setdefault(row["year"], {"all": 0})
        year[row["peril"]] = float(row["loss"])
        year["all"] += float(row["loss"])
    worst = sorted(losses, key=lambda year: -losses[year]["all"])[:_WORST_YEARS]
    rows = [[year, *(euros(losses[year][name]) for name in columns)] for year in worst]
    means = [sum(year[name] for year in losses.values()) / len(losses) for name in columns]
    rows.append([tr("Mean"), *map(euros, means)])
    levels = {(row["return_period"], row["peril"]): float(row["loss"]) for row in periods}
    rare = [
        [tr("{0} years", period), *(euros(levels[period, name]) for name in columns)]
        for period in dict.fromkeys(row["return_period"] for row in periods)
    ]
    return "".join(
        [
            f"<h3>{tr('Worst years of {0}-{1}', min(losses), max(losses))}</h3>",
            table(["", *names], rows),
            f"<h3>{tr('Loss by return period')}</h3>{table(['', *names], rare)}" if rare else "",
            faint(
                tr(
                    "Before policy terms and reinsurance. Decrees tell where, not how badly, and a great "
                    "event that these years lack is absent."
                )
            ),
        ]
    )


def _capital(capital: Rows) -> str:
    names = {"subsidence": tr("Subsidence")}
    rows = [
        [names.get(row["peril"]) or labels.peril_name(row["peril"]), euros(float(row["capital"]))]
        for row in capital
    ]
    date = day(datetime.date.fromisoformat(capital[0]["date"]))
    left_out = max(int(row["sites_left_out"]) for row in capital)
    return (
        f"<h3>{tr('Solvency II capital')}</h3>{table([], rows)}"
        + faint(tr("Standard formula, before reinsurance, under the rules of {0}.", date))
        + (faint(tr("Sites left out: {0}.", number(left_out))) if left_out else "")
    )
