"""Charts of the tables of `as_if` and `solvency`."""

from __future__ import annotations

from pathlib import Path

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, MaxNLocator, NullLocator

from gistools import perils
from gistools.formats.atomic import replacing
from gistools.language import current, tr
from gistools.report.drawing import INK, localise_ticks
from gistools.report.sheet import DPI
from gistools.report.wording import Words
from gistools.scoring.as_if import ALL

_ZONES = 12
_ZONE_COLOURS = ("#2c7fb8", "#d95f0e")  # in the order of the standard formula's perils


def draw_years(axes: Axes, table: pd.DataFrame, language: str | None = None) -> None:
    """Each year's losses, stacked, and what the insurer keeps."""
    words, total = Words(language or current()), np.zeros(table["year"].nunique())
    for peril, rows in table.groupby("peril", sort=False):
        axes.bar(rows["year"], rows["loss"], bottom=total, color=_colour(peril), label=words.peril(peril))
        total = total + rows["loss"].to_numpy()
    kept = table.groupby("year")["retained"].sum()
    axes.plot(kept.index, kept, "_", color=INK, ms=6, mew=1.6, label=words("chart_retained"))
    axes.axhline(float(np.mean(total)), color=INK, lw=0.8, ls=":", label=words("chart_mean"))
    axes.xaxis.set_major_locator(MaxNLocator(integer=True, steps=[1, 2, 5, 10]))
    _finish(axes, words)


def draw_exceedance(axes: Axes, table: pd.DataFrame, language: str | None = None) -> None:
    """Loss against return period. Bands stop at the length of the record."""
    words, years = Words(language or current()), table["year"].nunique()
    for peril, rows in pd.DataFrame(table.attrs["curve"]).groupby("peril", sort=False):
        label = words("chart_all_perils") if peril == ALL else words.peril(peril)
        axes.plot(rows["return_period"], rows["loss"], "o-", ms=3, lw=1.2, color=_colour(peril), label=label)
        low, high = rows["return_period_low"], 1 / rows["probability_low"]
        axes.fill_betweenx(rows["loss"], low, high, color=_colour(peril), alpha=0.13, lw=0)
    axes.set_xscale("log")
    ticks = [period for period in (1, 2, 5, 10, 20, 50) if period < years / 1.2] + [years]
    axes.set_xticks(ticks, [str(tick) for tick in ticks])
    axes.xaxis.set_minor_locator(NullLocator())
    axes.set_xlim(1, years * 1.03)
    axes.set_xlabel(words("chart_return_period"))
    _finish(axes, words)


def draw_zones(axes: Axes, table: pd.DataFrame, peril: str, language: str | None = None) -> None:
    """The zones that bear most of a peril's capital."""
    words = Words(language or current())
    zones = [row for row in table.attrs["zones"] if row["peril"] == peril]
    zones.sort(key=lambda row: -row["capital"])
    bars = {f"{row['zone']} {row['name']}": row["capital"] for row in zones[:_ZONES]}
    colours = [_ZONE_COLOURS[list(table["peril"]).index(peril) % len(_ZONE_COLOURS)]] * len(bars)
    if others := zones[_ZONES:]:
        bars[words("chart_other_zones", count=len(others))] = sum(row["capital"] for row in others)
        colours.append("#9ca3af")
    drawn = axes.barh(list(bars), list(bars.values()), color=colours)
    axes.bar_label(drawn, [words.money(value) for value in bars.values()], padding=3, size=8)
    axes.set_ylim(max(len(bars), 4) - 0.4, -0.6)
    axes.margins(x=0.2)
    axes.set_xticks([])
    axes.spines[["top", "right", "bottom"]].set_visible(False)


def save_as_if(table: pd.DataFrame, path: Path) -> None:
    figure = Figure(figsize=(12, 4.2), layout="constrained")
    years, curve = figure.subplots(1, 2, width_ratios=[3, 2])
    draw_years(years, table)
    draw_exceedance(curve, table)
    years.set_title(tr("Past years' decrees on today's portfolio"), loc="left", size=11)
    curve.set_title(tr("How often a year costs this much"), loc="left", size=11)
    localise_ticks(figure)
    with replacing(path) as scratch:
        figure.savefig(scratch, dpi=DPI)


def save_zones(table: pd.DataFrame, path: Path) -> None:
    figure = Figure(figsize=(12, 4.2), layout="constrained")
    for axes, row in zip(figure.subplots(1, len(table)), table.itertuples(), strict=True):
        draw_zones(axes, table, row.peril)
        axes.set_title(
            tr("Capital for {peril}: {value}", peril=tr(row.peril), value=Words().money(row.capital)),
            loc="left",
            size=11,
        )
    localise_ticks(figure)
    with replacing(path) as scratch:
        figure.savefig(scratch, dpi=DPI)


def _colour(peril: str) -> str:
    return INK if peril == ALL else perils.declared()[peril].colours[-2]


def _finish(axes: Axes, words: Words) -> None:
    axes.set_ylim(0, 1.18 * axes.get_ylim()[1])  # room for the legend
    axes.yaxis.set_major_formatter(FuncFormatter(lambda value, _: words.money(value)))
    axes.spines[["top", "right"]].set_visible(False)
    axes.legend(frameon=False, fontsize=8, loc="upper left", ncols=2)
