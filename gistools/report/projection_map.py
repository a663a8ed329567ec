"""The map of a projection: one panel per scenario."""

from __future__ import annotations

from pathlib import Path

from gistools.language import tr
from gistools.perils.flood.projection.totals import Totals
from gistools.report.maps import save_choropleth
from gistools.store.outlines import read_outlines
from gistools.store.store import Store

_FEWEST_DEPARTMENTS = 5  # under this, a map of departments says little, and communes are drawn


def save_projection_map(totals: Totals, store: Store, path: Path) -> None:
    """`totals` must be grouped by commune and department."""
    wide = totals.table(["department_code"])["department_code"].nunique() >= _FEWEST_DEPARTMENTS
    level = "department" if wide else "commune"
    table = totals.table([f"{level}_code"])
    middle = min(table["quantile"].unique(), key=lambda quantile: abs(quantile - 0.5))
    changes = table[table["quantile"] == middle].dropna(subset=f"{level}_code")
    changes = changes.pivot(index=f"{level}_code", columns="scenario", values="pluvial_change_pct")
    shapes = read_outlines(store, level)
    if not wide:
        shapes = shapes[shapes["code"].str[:2].isin(changes.index.str[:2])]
    which = tr("median") if middle == 0.5 else tr("{middle:.0%} quantile", middle=middle)
    scenario = f", {changes.columns[0]}" if changes.shape[1] == 1 else ""
    save_choropleth(
        shapes.join(changes, on="code"),
        list(changes.columns),
        path,
        title=tr(
            "Change in run-off loss{scenario}: {which} of the climate models (fluvial loss held constant)",
            scenario=scenario,
            which=which,
        ),
        unit=tr("Change in average annual loss (%)"),
        credits=["DRIAS, données Météo-France"],
        store=store,
    )
