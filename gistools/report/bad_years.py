"""The report's sections on bad years and on solvency: each has its figures, or says why it has none."""

from __future__ import annotations

import base64
import io
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial

import matplotlib
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from gistools.actuarial.solvency.formula import standard_formula
from gistools.errors import InputError
from gistools.report.bad_year_charts import draw_exceedance, draw_years, draw_zones
from gistools.report.scored import Scored
from gistools.report.tables import Cell, Table, figure
from gistools.report.wording import NO_FIGURE, Words
from gistools.scoring.as_if import ALL, replay
from gistools.store.store import Store

_PERIODS = (5, 10, 20, 30, 50, 100, 200)


@dataclass(frozen=True)
class Chart:
    title: str
    image: str  # a data address


@dataclass(frozen=True)
class Section:
    name: str
    lead: str = ""
    notices: list[str] = field(default_factory=list)
    charts: list[Chart] = field(default_factory=list)
    tables: list[Table] = field(default_factory=list)


def bad_years(scored: Scored, store: Store | None, words: Words) -> Section:
    costed = [peril for peril in scored.perils if scored.has(f"{peril}_aal")]
    if not costed:
        return Section("bad_years", words("years_no_losses"))
    if store is None:
        return Section("bad_years", words("years_no_store"))
    if not store.has("decrees"):
        return Section("bad_years", words("years_no_decrees"))
    try:
        table = replay(scored.sites.rename(columns={"value": "sum_insured"}), store)
    except InputError as error:
        return Section("bad_years", words("not_given", cause=error.cause, cure=error.cure))
    summary = {row["peril"]: row for row in table.attrs["summary"]}
    whole = summary.get(ALL) or next(iter(summary.values()))
    lead = words("years_lead", first=whole["first_year"], last=whole["last_year"])
    if whole["worst_year"]:
        amounts = {key: words.money(whole[f"{key}_loss"]) for key in ("worst", "mean")}
        lead += " " + words("years_worst", year=whole["worst_year"], **amounts)
    notices = [words.about(peril, "years_peril_left_out") for peril in costed if peril not in summary]
    notices += [
        words.about(peril, "years_left_out", amount=words.money(row["not_replayed"]))
        for peril, row in summary.items()
        if peril != ALL and row["not_replayed"] > 0.01 * row["annual_loss"]
    ]
    charts = [
        _chart(words(title), partial(draw, table=table, language=words.language))
        for title, draw in (("years_chart", draw_years), ("exceedance_chart", draw_exceedance))
    ]
    return Section("bad_years", lead, notices, charts, [_return_periods(table, words), _means(table, words)])


def _peril(name: str, words: Words) -> str:
    return words("chart_all_perils") if name == ALL else words.peril(name)


def _return_periods(years: pd.DataFrame, words: Words) -> Table:
    treaty = years.attrs["treaty"]
    notes = [
        words("periods_note", years=years["year"].nunique()),
        words(
            "treaty_net" if "loss_net" in years else "treaty",
            share=words.percent(treaty["quota_share"], 0),
            priority=words.percent(treaty["priority"], 0),
            premium=words.money(treaty["premium"]),
        ),
    ]
    table = Table("return-periods", words("periods"), " ".join(notes))
    for row in years.attrs["return_periods"]:
        if row["return_period"] in _PERIODS:
            columns: dict[str, Cell | str] = {
                words("peril"): _peril(row["peril"], words),
                words("return_period"): figure(row["return_period"], words),
            }
            for key in ("loss", "loss_low", "loss_high", "tvar", "retained"):
                columns[words(f"period_{key}")] = figure(float(f"{row[key]:.3g}"), words)
            table.add(columns)
    return table


def _means(years: pd.DataFrame, words: Words) -> Table:
    table = Table("year-means", words("means"), words("means_note"))
    for row in years.attrs["summary"]:
        columns: dict[str, Cell | str] = {
            words("peril"): _peril(row["peril"], words),
            words("aal"): figure(row["annual_loss"], words),
            words("not_replayed"): figure(-row["not_replayed"], words),
            words("frequency_effect"): figure(row["frequency_effect"], words),
            words("mean_loss"): figure(row["mean_loss"], words),
            words("worst_year"): Cell(str(row["worst_year"] or NO_FIGURE), figure=True),
            words("worst_loss"): figure(row["worst_loss"], words),
        }
        table.add(columns, "total" if row["peril"] == ALL else "")
        if row["reference_years"] and abs(row["frequency_effect"]) > 0.01 * row["annual_loss"]:
            mean = words.money(row["reference_mean"])
            table.note += " " + words.about(
                row["peril"], "means_reference", years=row["reference_years"], mean=mean
            )
    return table


def solvency(scored: Scored, words: Words) -> Section:
    if scored.exposure is None or not scored.has("value"):
        return Section("solvency", words("solvency_no_values"))
    try:
        result = standard_formula(scored.exposure)
    except InputError as error:
        return Section("solvency", words("not_given", cause=error.cause, cure=error.cure))
    table, charts = Table("capital", words("capital_by_peril"), words("capital_note")), []
    for row in result.to_dict("records"):
        name = words(f"solvency_{row['peril']}")
        columns: dict[str, Cell | str] = {
            words("peril"): name,
            words("value"): figure(row["sum_insured"], words),
            words("risk_factor"): Cell(words.percent(row["factor"], 2), figure=True),
            words("specified_loss"): figure(row["specified_loss"], words),
            words("capital"): figure(row["capital"], words),
        }
        table.add(columns)
        if row["capital"] > 0:
            draw = partial(draw_zones, table=result, peril=row["peril"], language=words.language)
            charts.append(_chart(words("zones_chart", name=name), draw))
    combined: dict[str, Cell | str] = {
        words("peril"): words("combined"),
        words("capital"): figure(result.attrs["capital"], words),
    }
    table.add({heading: combined.get(heading, "") for heading in table.headings}, "total")
    lead = words("solvency_lead", date=result["date"][0], capital=words.money(result.attrs["capital"]))
    notices = []
    if left_out := result["sites_left_out"].max():
        notices.append(words("solvency_left_out", count=words.number(left_out)))
    if untyped := scored.exposure["untyped"].sum():
        table.note += " " + words("solvency_untyped", count=words.number(untyped))
    return Section("solvency", lead, notices, charts, [table])


def _chart(title: str, draw: Callable[[Axes], None]) -> Chart:
    with matplotlib.rc_context():
        matplotlib.rcdefaults()
        matplotlib.rcParams.update({"font.size": 9, "svg.hashsalt": "gistools"})
        picture, file = Figure(figsize=(5.4, 3.6), layout="constrained"), io.BytesIO()
        draw(picture.subplots())
        picture.savefig(file, format="svg", metadata={"Date": None})
    return Chart(title, f"data:image/svg+xml;base64,{base64.b64encode(file.getvalue()).decode()}")
