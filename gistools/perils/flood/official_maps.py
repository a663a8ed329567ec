"""What official flood zones and depths change in the default model's results."""

from __future__ import annotations

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from gistools import catalogue
from gistools.perils.flood import depth_damage
from gistools.perils.flood.inputs import Floats, numbers
from gistools.perils.flood.scale import score_from_rate
from gistools.row_labels import RowLabels
from gistools.sources.flood_classes import KINDS, MAPS, SCENARIOS, scenario_of_period

_COLUMNS = {
    "river": ("fluvial_probability", "fluvial_rate"),
    "sea": ("coastal_probability", "coastal_rate"),
    "runoff": ("runoff_probability", "pluvial_rate"),
}
_LOWEST_CLASS = {"frequent": "high", "medium": "medium", "extreme": "low"}


def apply(
    found: dict[str, Floats], variables: pd.DataFrame, flags: RowLabels, drivers: RowLabels
) -> dict[str, Floats]:
    """The model's columns, changed only for the sites that a map floods, and `flood_loss_<scenario>`."""
    depths = {s: numbers(variables, name) for s in SCENARIOS if (name := f"flood_depth_{s}_m") in variables}
    if not depths and "flood_zone" not in variables:
        return found
    zone = _codes(variables, "flood_zone", SCENARIOS)
    # A raster that stands for no scenario may be the only one with water, which the kind then shows.
    wet = np.any(
        [_codes(variables, "flood_depth_kind", KINDS) >= 0, *(d > 0 for d in depths.values())], axis=0
    )
    rows = np.flatnonzero((zone >= 0) | wet)
    sites, unknown = variables.iloc[rows], np.full(len(variables), np.nan)

    # Without terrain the model says nothing; an old store may give it no rate for the sea.
    nothing = np.where(np.isnan(found.get("flood_score", unknown)), np.nan, 0)
    result = {name: unknown for name, _ in _COLUMNS.values()} | {
        rate: nothing for _, rate in _COLUMNS.values()
    }
    result = {
        name: np.array(values, float) for name, values in (result | {"flood_score": unknown} | found).items()
    }
    own = {name: values[rows] for name, values in result.items()}
    own_flags, own_drivers = RowLabels(len(rows)), RowLabels(len(rows))
    _rescore(own, sites, own_flags, own_drivers)
    for name, values in own.items():
        result[name][rows] = values
    flags.update(_spread(own_flags, rows, len(variables)))
    _put_first(drivers, _spread(own_drivers, rows, len(variables)))

    value = numbers(variables, "sum_insured") if "sum_insured" in variables else unknown
    for scenario, depth in depths.items():
        share = np.where(depth == 0, 0, unknown)
        share[rows] = depth_damage.loss_share(np.where(depth < 0, np.nan, depth)[rows], sites)
        result[f"flood_loss_{scenario}"] = share * value
    return result


def _rescore(found: dict[str, Floats], sites: pd.DataFrame, flags: RowLabels, drivers: RowLabels) -> None:
    phrases = catalogue.read(dict[str, catalogue.Label], "drivers/flood-maps")
    rates = [rate for _, rate in _COLUMNS.values()]
    unmodelled = np.isnan(found["flood_score"])
    for rate in rates:
        found[rate][unmodelled] = 0
        flags.add(f"assumed:{rate}", unmodelled)

    zone, source = _codes(sites, "flood_zone", SCENARIOS), _codes(sites, "flood_zone_map", MAPS)
    for number, scenario in enumerate(SCENARIOS):
        for code, name in enumerate(MAPS):
            drivers.add(phrases[f"{scenario}_{name}"].en, (zone == number) & (source % len(MAPS) == code))

    periods, depths = depth_damage.depths_by_period(sites)
    if (wet := np.asarray((depths > 0).any(axis=0))).any():
        settings = catalogue.load("flood/depth")
        weight = settings["annual_loss"]["weight"]
        from_depths = depth_damage.annual_rate(
            np.maximum(periods, settings["defences"]["hold_years"]),
            depth_damage.loss_share(depths, sites),
        )
        # Without the frequent flood, which costs the most, the integral is only a lower limit.
        whole = ~np.isnan(depths[[scenario_of_period(years) == "frequent" for years in periods]]).all(axis=0)
        for rate, own in _by_kind(found, sites, "flood_depth_kind", wet):
            used = own & (whole | (from_depths > found[rate])) & (weight > 0)
            found[rate][used] = weight * from_depths[used] + (1 - weight) * found[rate][used]
            flags.add("uncalibrated:depth_damage", used)
        drivers.add(phrases["depth"].en, wet)

    least = np.array([*(_lowest_rate(_LOWEST_CLASS[scenario]) for scenario in SCENARIOS), 0])[zone]
    shortfall = least - sum(found[rate] for rate in rates)
    for rate, own in _by_kind(found, sites, "flood_zone_kind", zone >= 0):
        found[rate] += np.where(own & (shortfall > 0), shortfall, 0)
        flags.add("uncalibrated:zone_minimum", own & (shortfall > 0))

    total = sum(found[rate] for rate in rates)
    # A map alone can show that a site is exposed, never that it is safe.
    unknown = unmodelled & (total < _lowest_rate("medium") * (1 - 1e-9))
    for rate in rates:
        found[rate][unknown] = np.nan
    found["flood_score"] = np.where(unknown, np.nan, score_from_rate(total))


def _by_kind(
    found: dict[str, Floats], sites: pd.DataFrame, column: str, flooded: NDArray[np.bool_]
) -> list[tuple[str, NDArray[np.bool_]]]:
    """Each rate, with the flooded sites that it concerns. Their exposure is no longer in doubt."""
    kind, concerned = np.maximum(_codes(sites, column, KINDS), 0), []
    for code, name in enumerate(KINDS):
        (probability, rate), own = _COLUMNS[name], flooded & (kind == code)
        found[probability][own] = 1
        concerned.append((rate, own))
    return concerned


def _lowest_rate(class_name: str) -> float:
    scale = catalogue.load("flood/scale")
    start = next(entry.start for entry in catalogue.classes() if entry.name == class_name)
    return float(np.exp(np.interp(start, scale["scores"], np.log(scale["rates"]))))


def _codes(variables: pd.DataFrame, column: str, values: tuple[str, ...]) -> NDArray[np.int64]:
    """The place of each row's text in `values`, or -1."""
    if column not in variables:
        return np.full(len(variables), -1)
    texts = variables[column].astype("category").cat
    places = pd.Index(values).get_indexer(texts.categories.astype("str"))
    return np.append(places, -1)[texts.codes.to_numpy()]


def _spread(labels: RowLabels, rows: NDArray[np.intp], size: int) -> RowLabels:
    spread = RowLabels(size)
    for label, mask in labels.masks.items():
        spread.masks[label] = np.zeros(size, dtype=bool)
        spread.masks[label][rows] = mask
    return spread


def _put_first(drivers: RowLabels, first: RowLabels) -> None:
    """The map is the main reason, and the terrain's reassurance no longer holds where it shows water."""
    reassuring = catalogue.load("drivers/flood")["high_ground"]["en"]
    if first.masks and reassuring in drivers.masks:
        drivers.masks[reassuring] = drivers[reassuring] & ~first.any_of(first.masks)
    drivers.masks = first.masks | drivers.masks
