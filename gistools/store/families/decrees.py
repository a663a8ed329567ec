"""Recognitions by commune: their counts, and how often drought is recognised there and around."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from gistools import catalogue, progress
from gistools.errors import InputError
from gistools.language import tr
from gistools.store.families._flood_history import flood_history
from gistools.store.family import BuildContext, Built, Layer, Lookup, Points, write_table_layer

if TYPE_CHECKING:
    from gistools.store.store import Store


_PERILS = ("drought", "flood")
_DATES = ["start", "end", "decree"]
# A file that names this many departments is national: where it is silent, nothing was recognised.
_NATIONAL = 80


def build(context: BuildContext) -> Built | None:
    if "decisions" not in context.sources:
        return None
    from gistools.sources.decisions import read_decision_files

    source, store = context.sources["decisions"], context.store
    if not store.has("communes"):
        progress.log.warning(tr("The decisions are not used: add `communes` to the recipe to place them."))
        return None
    files, communes = read_decision_files(source), store.communes()
    decisions = pd.concat(files, ignore_index=True)
    # A file that never names a peril may be an extract of the others, and so says nothing of it.
    about = {peril: [file for file in files if (file["peril"] == peril).any()] for peril in _PERILS}
    about = {peril: listed for peril, listed in about.items() if listed}
    if not about:
        raise InputError(
            source.label, tr("no decision is about drought or floods"), tr("Give the whole file.")
        )
    if "drought" not in about:
        progress.log.warning(tr("No decision is about drought, so the history of droughts is unknown."))
    history = pd.concat(about.get("drought", files), ignore_index=True)
    years = record_years(history)
    successors = store.table("commune_successors") if store.has("commune_successors") else None
    placed, unmatched = place(decisions[decisions["peril"] != "other"], communes, successors)
    if unmatched:
        hint = "" if successors is not None else tr(" Add `commune_changes` to the recipe to follow mergers.")
        progress.log.warning(
            tr(
                "{count:,} decisions bear a code that no commune of the store has.{hint}",
                count=unmatched,
                hint=hint,
            )
        )

    table = communes[["commune_code"]]
    recognised = placed[placed["recognised"]]
    for peril, listed in about.items():
        covered = np.any([_covered(file, communes) for file in listed], axis=0)
        covered |= table["commune_code"].isin(placed.loc[placed["peril"] == peril, "commune_code"]).to_numpy()
        if not covered.all():
            progress.log.warning(
                tr(
                    "The decisions on {peril} do not cover {count:,} communes.",
                    peril=tr(peril),
                    count=(~covered).sum(),
                )
            )
        counts = recognised.loc[recognised["peril"] == peril, "commune_code"].value_counts()
        counts = counts.reindex(table["commune_code"], fill_value=0).set_axis(table.index)
        table[f"{peril}_decrees"] = counts.astype("Int64").where(covered)
    table = table.dropna(subset=table.columns[1:], how="all")
    layers = {"decrees": Layer("decrees.gpkg", kind="table")}
    if "drought" in about:
        known = communes.loc[table["drought_decrees"].dropna().index]
        own = yearly_frequency(recognised[recognised["peril"] == "drought"], known["commune_code"], years)
        nearby = nearby_frequency(own, known[["x", "y"]].to_numpy())
        table["drought_frequency"] = pd.Series(own, known.index)
        table["drought_frequency_nearby"] = pd.Series(nearby, known.index)
    if "flood" in about:
        known = communes.loc[table["flood_decrees"].dropna().index]
        span = _whole_years(pd.concat(about["flood"]), "flood")
        table = table.join(flood_history(recognised[recognised["peril"] == "flood"], known, span))
    for peril in about:
        rows = placed[placed["peril"] == peril].drop(columns="peril")
        as_text = rows.assign(**{name: rows[name].dt.strftime("%Y-%m-%d") for name in _DATES})
        layers[f"{peril}_decisions"] = write_table_layer(as_text, context.folder / f"{peril}_decisions.gpkg")
    write_table_layer(table, context.folder / "decrees.gpkg")
    parameters: dict[str, Any] = {
        "first_year": years[0],
        "last_year": years[-1],
        "years": {peril: _whole_years(pd.concat(listed), peril) for peril, listed in about.items()},
        "last_decree": f"{history['decree'].max():%Y-%m-%d}",
        "refusals": bool((~history["recognised"]).any()),
        "unmatched_decisions": unmatched,
    }
    return Built(layers, parameters)


def _covered(decisions: pd.DataFrame, communes: pd.DataFrame) -> NDArray[np.bool_]:
    """The communes for which one file's silence means that nothing was recognised."""
    codes, ours = decisions["commune_code"], _departments(communes["commune_code"])
    if codes.nunique() == 1:  # Géorisques also exports the decrees of a single commune
        return communes["commune_code"].isin(codes).to_numpy()
    listed = set(_departments(codes))
    return (ours.isin(listed) | ((len(listed) >= _NATIONAL) & (ours.str.len() == 2))).to_numpy()


def _departments(codes: pd.Series) -> pd.Series:
    return codes.str[:2].where(codes.str[:2] < "97", codes.str[:3])


def place(
    decisions: pd.DataFrame, communes: pd.DataFrame, successors: pd.DataFrame | None
) -> tuple[pd.DataFrame, int]:
    """The decisions under the store's codes, once each, and how many in its departments found no commune."""
    codes = decisions["commune_code"]
    known = codes.isin(communes["commune_code"])
    if successors is not None:
        followed = codes.map(successors.drop_duplicates("old_code").set_index("old_code")["commune_code"])
        codes = codes.where(known | followed.isna(), followed)
        known = codes.isin(communes["commune_code"])
    unmatched = ~known & codes.str[:2].isin(communes["commune_code"].str[:2])
    return decisions.assign(commune_code=codes)[known].drop_duplicates(), int(unmatched.sum())


def record_years(decisions: pd.DataFrame) -> range:
    """The years of events that the decisions describe. A drought is mostly decided in the year after it."""
    settings = catalogue.load("drought/score")["history"]
    last = max(int(decisions["decree"].max().year) - 1, int(decisions["start"].min().year))
    first = max(settings["first_year"], int(decisions["start"].min().year))
    return range(min(first, last - settings["fewest_years"] + 1), last + 1)


def _whole_years(decisions: pd.DataFrame, peril: str) -> list[int]:
    """The first and last years whose events are all listed, which those of the last decree's year are not."""
    starts, signed = decisions["start"].dt.year, decisions["decree"].dt.year
    if peril == "drought":
        first = max(int(starts.min()), catalogue.load("drought/score")["history"]["first_year"])
    else:  # a flood is decided within months, so an earlier one in the first decrees is a straggler
        first = max(int(starts.min()), int(signed.min()))
    return [first, max(int(signed.max()) - 1, first)]


def yearly_frequency(recognitions: pd.DataFrame, codes: pd.Series, years: range) -> NDArray[np.float64]:
    """The share of years in which a recognised event began, recent years weighing more."""
    half_life = catalogue.load("drought/score")["history"]["half_life_years"]
    events = recognitions.assign(year=recognitions["start"].dt.year).drop_duplicates(["commune_code", "year"])
    age = np.maximum(years[-1] - events["year"].to_numpy(), 0)
    total = np.bincount(
        pd.Index(codes).get_indexer(events["commune_code"]), 0.5 ** (age / half_life), len(codes)
    )
    return np.minimum(total / (0.5 ** (np.arange(len(years)) / half_life)).sum(), 1)


def nearby_frequency(frequency: NDArray, centres: NDArray) -> NDArray[np.float64]:
    """The typical frequency of the other communes, the nearest weighing most; its own for a lone commune.

    Square roots are averaged, so that many communes recognised once say more than one recognised often.
    """
    from scipy.spatial import KDTree

    settings = catalogue.load("drought/score")["history"]
    roots = np.sqrt(frequency)
    nearby = roots.copy()
    tree = KDTree(centres)
    for start in range(0, len(centres), 2000):
        block = nearby[start : start + 2000]
        pairs = KDTree(centres[start : start + 2000]).sparse_distance_matrix(
            tree, settings["reach_m"], output_type="ndarray"
        )
        spread = 1 + (pairs["v"] / settings["scale_m"]) ** 2
        weight = (pairs["i"] + start != pairs["j"]) / (spread * np.sqrt(spread))
        total = np.bincount(pairs["i"], weight, len(block))
        np.divide(
            np.bincount(pairs["i"], weight * roots[pairs["j"]], len(block)), total, block, where=total > 0
        )
    return nearby**2


def open_decisions(store: Store, peril: str) -> pd.DataFrame:
    """`commune_code`, `start`, `end`, `decree` and `recognised`, under the codes of the store's communes."""
    from gistools.sources.decisions import on_their_day

    store.require(f"{peril}_decisions", "decisions")
    table = store.table(f"{peril}_decisions")
    table = table.assign(**{name: pd.to_datetime(table[name]) for name in _DATES}).astype(
        {"recognised": bool}
    )
    return on_their_day(table, peril == "drought")  # earlier stores kept the dates as they came


def open_drought_decisions(store: Store) -> pd.DataFrame:
    return open_decisions(store, "drought")


def open_lookup(store: Store) -> Lookup:
    table = store.table("decrees").set_index("commune_code").reindex(store.communes()["commune_code"])
    # The extra last value serves the points that are in no commune.
    columns = {name: np.append(table[name].to_numpy(float, na_value=np.nan), np.nan) for name in table}
    # This one is also empty for want of a population.
    unknown = np.isnan(sum(column for name, column in columns.items() if name != "flood_frequency_nearby"))

    def look_up(points: Points) -> dict:
        values = {name: column[points.commune] for name, column in columns.items()}
        points.flags.add("outside:decisions", unknown[points.commune] & (points.commune >= 0))
        return values

    return look_up
