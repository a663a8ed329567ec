"""Where a peril's risk is concentrated: the worst sites, the densest squares, the Lorenz curve."""

from __future__ import annotations

from collections import Counter
from dataclasses import dataclass

import numpy as np
import pandas as pd

from gistools.report.accumulations import SIDE_M, densest_squares
from gistools.report.backdrop import FRANCE, within
from gistools.report.glossary import drivers_of
from gistools.report.lorenz import gini, lorenz_curve
from gistools.report.scales import peril_scale
from gistools.report.scored import Scored
from gistools.report.tables import Cell, Table, figure, share
from gistools.report.totals import high_classes
from gistools.report.wording import Words

WORST_SITES, SQUARES = 10, 5
_REASONS = 3


@dataclass(frozen=True)
class Lorenz:
    curves: list[dict[str, str]]  # peril, and the points of an SVG polyline in the unit square
    across: str
    table: Table


def worst_sites(scored: Scored, peril: str, words: Words) -> Table:
    """By AAL, or else by score. Rows that repeat one place with one result are listed once."""
    costed, score, aal = scored.has(f"{peril}_aal"), f"{peril}_score", f"{peril}_aal"
    shown = {column: scored.has(column) for column in ("name", "commune_code", "line", "value")}
    ranked = scored.sites[aal if costed else score].dropna().nlargest(20_000)
    sites = scored.sites.loc[ranked.index]
    # Rows without a position are never taken for one another.
    place = [sites["x"].fillna(sites.index.to_series()), sites["y"], ranked]
    repeats = ranked.groupby(place, dropna=False)
    sites = sites.assign(rows=repeats.transform("size"))[repeats.cumcount() == 0].head(WORST_SITES)
    scale = peril_scale(peril, words, scores=True)
    table = Table(f"{peril}-worst", words("worst"), words("worst_aal" if costed else "worst_score"))
    if (sites["rows"] > 1).any():
        table.note += " " + words("worst_repeats")
    for (row, site), code in zip(sites.iterrows(), scale.classify(sites[score]), strict=True):
        more = f" (+{words.number(site['rows'] - 1)})" if site["rows"] > 1 else ""
        columns = {
            words("row_heading"): Cell(words.number(row + 1) + more, figure=True),
            words("site"): site["name"] if shown["name"] else None,
            words("commune"): _commune(site) if shown["commune_code"] else None,
            words("line"): site["line"] if shown["line"] else None,
            words("score"): Cell(words.number(site[score], 1), True, scale.palette[code]),
            words("value"): figure(site["value"], words) if shown["value"] else None,
            words("aal"): figure(site[aal], words) if costed else None,
            words("why"): ", ".join(drivers_of(site["gis_drivers"], peril, words)[:_REASONS]),
        }
        table.add(columns, at=(site["x"], site["y"], 0) if np.isfinite(site["x"]) else None)
    return table


def accumulation_table(scored: Scored, peril: str, words: Words) -> Table:
    """The squares that hold most value in the two highest classes; in any class, if no site is that high."""
    sites, valued, costed = scored.sites, scored.has("value"), scored.has(f"{peril}_aal")
    score = sites[f"{peril}_score"].to_numpy()
    placed = within(sites["x"].to_numpy(), sites["y"].to_numpy(), FRANCE) & ~np.isnan(score)
    high = placed & (score >= high_classes()[0].start)
    sites = sites[high if high.any() else placed]
    what = words("dense_value" if valued else "dense_count")
    note = words("dense_high" if high.any() else "dense_any", side=SIDE_M, what=what)
    table = Table(f"{peril}-accumulations", words("dense"), note)
    if sites.empty:
        return table
    weight = sites["value"].fillna(0).clip(lower=0).to_numpy() if valued else np.ones(len(sites))
    named = scored.has("commune_code")
    for rows in densest_squares(sites["x"].to_numpy(), sites["y"].to_numpy(), weight, SQUARES):
        square = sites.iloc[rows]
        x, y = ((square[axis].min() + square[axis].max()) / 2 for axis in "xy")
        columns = {
            words("commune"): _commune(square.iloc[weight[rows].argmax()]) if named else None,
            words("centre"): f"{x:.0f}, {y:.0f}",
            words("sites"): figure(len(square), words),
            words("value"): figure(square["value"].sum(), words) if valued else None,
            words("aal"): figure(square[f"{peril}_aal"].sum(), words) if costed else None,
            words("why"): ", ".join(_common_drivers(square["gis_drivers"], peril, words)),
        }
        table.add(columns, at=(x, y, SIDE_M))
    return table


def concentration(scored: Scored, words: Words) -> Lorenz | None:
    """AAL against value. Without sums insured, the sites are taken to be of equal value."""
    valued = scored.has("value")
    curves = {}
    for peril in scored.perils:
        loss = scored.sites[f"{peril}_aal" if valued else f"{peril}_rate"]
        x, y = lorenz_curve(loss, scored.sites["value"] if valued else None)
        if len(x):
            curves[peril] = x, y
    if not curves:
        return None
    table = Table("lorenz", words("lorenz"), words("lorenz_value" if valued else "lorenz_sites"))
    heading = words("top_value" if valued else "top_sites")
    for top in (0.01, 0.05, 0.1, 0.25, 0.5):
        shares = {
            words.peril(p): share(1 - np.interp(1 - top, x, y), 1, words) for p, (x, y) in curves.items()
        }
        table.add({heading: words.percent(top, 0), **shares})
    indices = {words.peril(peril): figure(gini(x, y), words, 2) for peril, (x, y) in curves.items()}
    table.add({heading: words("gini"), **indices}, "total")
    drawn = [{"peril": peril, "points": _polyline(x, y)} for peril, (x, y) in curves.items()]
    return Lorenz(drawn, words("lorenz_x_value" if valued else "lorenz_x_sites"), table)


def _polyline(x: np.ndarray, y: np.ndarray) -> str:
    """Points spaced evenly along the curve, whose end is steep."""
    steps = np.linspace(0, 2, 240)
    points = zip(np.interp(steps, x + y, x), np.interp(steps, x + y, y), strict=True)
    return " ".join(f"{across:.4f},{up:.4f}" for across, up in points)


def _commune(site: pd.Series) -> str:
    return site["commune_name"] or site["commune_code"]


def _common_drivers(joined: pd.Series, peril: str, words: Words) -> list[str]:
    """The first reasons that at least a third of the sites share."""
    counts: Counter[str] = Counter()
    for text, count in joined.astype("str").value_counts().items():
        counts.update(dict.fromkeys(drivers_of(str(text), peril, words), count))
    return [driver for driver, count in counts.items() if count >= len(joined) / 3][:_REASONS]
