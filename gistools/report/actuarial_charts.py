"""The map of a kriged footprint, and the diagnostics of a loss tail and of a chain ladder."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import pairwise
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
from matplotlib import colormaps
from matplotlib.colors import to_hex, to_rgba_array
from matplotlib.figure import Figure
from matplotlib.ticker import EngFormatter, MaxNLocator

from gistools.formats.atomic import replacing
from gistools.language import tr
from gistools.report import drawing
from gistools.report.backdrop import framed
from gistools.report.drawing import localise_ticks
from gistools.report.scales import Scale
from gistools.report.sheet import DPI, drawing_sheet
from gistools.report.wording import Words
from gistools.weather.grid import covering_grid, extent, predict_grid

if TYPE_CHECKING:
    from geopandas import GeoDataFrame

    from gistools.weather.kriging import Surface

_CELLS = 500  # along the longer side of the map


def save_footprint(
    surface: Surface,
    areas: GeoDataFrame | None,
    path: Path,
    *,
    title: str,
    unit: str,
    credits: Sequence[str] = (),
) -> None:
    """The surface, with each station drawn in the colour of what it measured."""
    west, south, east, north = extent(surface, areas)
    grid = covering_grid(surface, max(east - west, north - south) / _CELLS, areas)
    field, stations, words = predict_grid(surface, grid, areas)[0], surface.stations, Words()
    scale = _even_scale(np.append(field[np.isfinite(field)], stations["value"].median()), words)
    codes, score = scale.classify(field), surface.scores.iloc[0]
    with drawing_sheet(path, framed(grid.bounds), [""], title, words) as sheet:
        axes = sheet.panels[0]
        image = to_rgba_array(scale.palette)[codes]
        image[np.isnan(field), 3] = 0  # the sea, which is not an unknown value
        axes.imshow(
            image, extent=(*grid.bounds[::2], *grid.bounds[1::2]), interpolation="nearest", aspect="auto"
        )
        if areas is not None and len(areas) <= 1000:
            drawing.draw_lines(axes, areas.boundary.to_numpy(), "communes", alpha=0.6)
        colours = np.array(scale.palette)[scale.classify(stations["value"])]
        size = float(np.clip(400 / len(stations) ** 0.5, 6, 60))
        axes.scatter(
            stations["x"], stations["y"], size, colours, edgecolors=drawing.INK, linewidths=0.9, zorder=9
        )
        sheet.legend(unit, scale, codes[np.isfinite(field)])
        method = tr(
            "Model: {model}. Leave-one-out error: {rmse:.3g} {unit}",
            model=score["model"],
            rmse=score["rmse"],
            unit=unit,
        ).strip()
        sheet.footer(
            [
                tr("Dots are the {count} stations, coloured by what they measured.", count=len(stations)),
                f"{method}.",
            ],
            credits,
        )


def _even_scale(values: np.ndarray, words: Words) -> Scale:
    """Equal steps: classes of equal area would hide a storm's peak."""
    low, high = float(values.min()), float(values.max())
    breaks = [limit for limit in np.round(MaxNLocator(8).tick_values(low, high), 10) if low < limit < high]
    colours = [to_hex(colour) for colour in colormaps["YlGnBu"](np.linspace(0.03, 0.9, len(breaks) + 1))]
    limits = [words.short(limit, 4) for limit in (low, *breaks, high)]
    if not breaks:
        return Scale(colours, limits[:1], breaks)
    between = [words("range", low=a, high=b) for a, b in pairwise(limits[1:-1])]
    return Scale(colours, [words("under", high=limits[1]), *between, words("from", low=limits[-2])], breaks)


def save_threshold_chart(table: pd.DataFrame, threshold: float, path: Path) -> None:
    """The three curves of `threshold_diagnostics`, with 95 % bands that take losses as independent."""
    figure = Figure(figsize=(11, 3.4), layout="constrained")
    headings = {
        "mean_excess": tr("Mean excess: should be straight"),
        "shape": tr("Shape: should be flat"),
        "modified_scale": tr("Modified scale: should be flat"),
    }
    for axes, (column, heading) in zip(figure.subplots(1, 3), headings.items(), strict=True):
        axes.plot(table["threshold"], table[column], marker="o", markersize=3, color="#2c7fb8")
        if f"{column}_error" in table:
            band = 1.96 * table[f"{column}_error"]
            axes.fill_between(table["threshold"], table[column] - band, table[column] + band, alpha=0.2, lw=0)
        axes.axvline(threshold, color=drawing.INK, linestyle=":", linewidth=1)
        axes.set_title(heading, loc="left", size=10)
        axes.set_xlabel(tr("Threshold (loss rate); dotted: the one used"))
        axes.spines[["top", "right"]].set_visible(False)
    localise_ticks(figure)
    with replacing(path) as scratch:
        figure.savefig(scratch, dpi=DPI)


def save_mack_chart(cells: pd.DataFrame, path: Path) -> None:
    """The `residuals` of a chain ladder, against all that they should not depend on."""
    figure = Figure(figsize=(13, 6.4), layout="constrained")
    panels = figure.subplots(2, 4).ravel()
    dots = {"s": 14, "color": "#2c7fb8", "alpha": 0.7, "linewidths": 0}
    first = cells[cells["development"] == cells["development"].min()]
    panels[0].scatter(first["start"], first["end"], **dots)
    panels[0].axline((0, 0), slope=first["factor"].iloc[0], color=drawing.INK, linewidth=1)
    panels[0].set(
        title=tr("First step: should follow the line"), xlabel=tr("Amount before"), ylabel=tr("Amount after")
    )
    expected = cells["start"] * cells["factor"]
    panels[1].scatter(expected, cells["end"], **dots)
    panels[1].axline((0, 0), slope=1, color=drawing.INK, linewidth=1)
    panels[1].set(
        title=tr("Every step: should follow the line"), xlabel=tr("Expected amount"), ylabel=tr("Observed")
    )
    panels[2].scatter(cells["start"], cells["residual"], **dots)
    panels[2].set(title=tr("Residuals: should spread evenly"), xlabel=tr("Amount before"))
    trends = [("origin", 1), ("calendar", 1), ("development", 1), ("origin", 3), ("origin", 4)]
    names = {1: tr("Residuals"), 3: tr("Cubes"), 4: tr("4th powers")}
    periods = {
        "origin": tr("Origin period"),
        "calendar": tr("Calendar period"),
        "development": tr("Development period"),
    }
    for axes, (by, power) in zip(panels[3:], trends, strict=True):
        values = cells["residual"] ** power
        axes.scatter(cells[by], values, **dots)
        axes.plot(values.groupby(cells[by]).mean(), color="#d95f0e")
        axes.set(title=tr("{names}: mean should be flat", names=names[power]), xlabel=periods[by])
        axes.xaxis.set_major_locator(MaxNLocator(integer=True))
    for number, axes in enumerate(panels):
        axes.title.set_size(10)
        axes.spines[["top", "right"]].set_visible(False)
        if number < 3:
            axes.xaxis.set_major_formatter(EngFormatter())
            axes.yaxis.set_major_formatter(EngFormatter() if number < 2 else axes.yaxis.get_major_formatter())
            axes.locator_params(axis="x", nbins=4)
        if number > 1:
            axes.axhline(0, color=drawing.INK, linewidth=0.6)
    localise_ticks(figure)
    with replacing(path) as scratch:
        figure.savefig(scratch, dpi=DPI)
