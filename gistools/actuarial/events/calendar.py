"""Events: found in the claims, or given by a calendar, and the claims that belong to each."""

from __future__ import annotations

import numpy as np
import pandas as pd
import shapely

from gistools.errors import InputError
from gistools.formats.column_names import normalise
from gistools.language import tr

_PERILS = {
    "hail": ("hail", "grele"),
    "storm": ("storm", "windstorm", "wind", "tempete", "temp", "vent"),
    "flood": ("flood", "inondation", "inond"),
    "thunderstorm": ("thunderstorm", "orage"),
}


def peril_names(perils: pd.Series) -> pd.Series:
    """English names for the usual French ones, whatever their case and accents."""
    known = {alias: name for name, aliases in _PERILS.items() for alias in aliases}
    return perils.map({text: known.get(normalise(text), text.lower()) for text in perils.dropna().unique()})


def detect_events(
    claims: pd.DataFrame, *, deviations: float = 8.0, min_claims: int = 20, split_km: float | None = None
) -> pd.DataFrame:
    """A calendar (`event`, `peril`, `start`, `end`, `claims`) from claims' `loss_date` and `peril`.

    A day stands out when it has `min_claims` and exceeds its peril's daily median by `deviations` median
    absolute deviations. Consecutive days merge. With `split_km`, claims (`x`, `y`) that far from each other
    form separate events, each with its outline as `geometry`.
    """
    days = pd.date_range(claims["loss_date"].min(), claims["loss_date"].max())
    found = []
    for peril, own in claims.groupby(claims.get("peril", pd.Series("all", claims.index))):
        counts = own["loss_date"].value_counts().reindex(days, fill_value=0)
        spread = (counts - counts.median()).abs().median()
        high = (counts > counts.median() + deviations * spread) & (counts >= min_claims)
        for _, spell in own.groupby(own["loss_date"].map((~high).cumsum()[high])):
            for part, outline in _split(spell, split_km, min_claims) if split_km else [(spell, {})]:
                span = {"start": part["loss_date"].min(), "end": part["loss_date"].max()}
                found.append({"peril": peril, **span, "claims": len(part), **outline})
    if not found:
        raise InputError(
            None, tr("no day stands out as an event"), tr("Give a calendar, or lower the thresholds.")
        )
    events = pd.DataFrame(found).sort_values(["start", "peril"], ignore_index=True)
    names = events["start"].dt.strftime("%Y-%m-%d") + " " + events["peril"]
    repeat = names.groupby(names).cumcount() + 1
    events.insert(0, "event", names.where(repeat == 1, names + " " + repeat.astype(str)))
    return events if "peril" in claims else events.drop(columns="peril")


def match_claims(claims: pd.DataFrame, calendar: pd.DataFrame) -> pd.Series:
    """Each claim's `event`, by loss date and, where both sides have them, by peril and outline.

    Where events overlap, the one that began last takes the claim.
    """
    if "geometry" in calendar and calendar["geometry"].notna().any() and "x" not in claims:
        raise InputError(
            None, tr("events have outlines but claims have no position"), tr("Add x and y to the claims.")
        )
    names = np.full(len(claims), None, dtype=object)
    for event in calendar.sort_values("start", kind="stable").to_dict("records"):
        inside = claims["loss_date"].between(event["start"], event["end"]).to_numpy(copy=True)
        if "peril" in claims and pd.notna(event.get("peril")):
            inside[inside] = claims["peril"][inside] == event["peril"]
        if isinstance(event.get("geometry"), shapely.Geometry):
            inside[inside] = shapely.intersects_xy(
                event["geometry"], claims["x"][inside], claims["y"][inside]
            )
        names[inside] = event["event"]
    return pd.Series(names, index=claims.index, dtype="str")


def _split(claims: pd.DataFrame, split_km: float, min_claims: int) -> list[tuple[pd.DataFrame, dict]]:
    from sklearn.cluster import DBSCAN

    placed = claims.dropna(subset=["x", "y"])
    if placed.empty:
        return [(claims, {})]
    # Snapping to a tenth of the distance bounds DBSCAN's memory on a large event.
    cells, cell, counts = np.unique(
        (placed[["x", "y"]].to_numpy() / (100 * split_km)).round(),
        axis=0,
        return_inverse=True,
        return_counts=True,
    )
    labels = DBSCAN(eps=10, min_samples=5).fit_predict(cells, sample_weight=counts)[cell]
    parts = [part for label, part in placed.groupby(labels) if label >= 0 and len(part) >= min_claims]
    return [
        (
            part,
            {"geometry": shapely.multipoints(part[["x", "y"]].to_numpy()).convex_hull.buffer(500 * split_km)},
        )
        for part in parts
    ]
