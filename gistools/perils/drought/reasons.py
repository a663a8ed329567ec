"""An assessment as a table, with each verdict's reason in words."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray
from pandas.api.extensions import ExtensionArray

from gistools.language import noted, tr
from gistools.perils.drought.cell_tests import UNKNOWN, YES, Outcome, Truth
from gistools.perils.drought.eligibility import Assessment
from gistools.perils.drought.rules import Rule

_MONTHS = noted("January February March April May June July August September October November December")
_TESTS = ["abnormal", "succession", "accumulation", "neighbour"]
_CLAY = [noted("; too little clay"), noted("; clay share unknown"), ""]


class _Rows(NamedTuple):
    """One value for each commune and period."""

    place: NDArray
    donor: NDArray
    weather: Truth
    clay: Truth
    outcome: NDArray
    rank: NDArray
    depth: NDArray
    month: NDArray


def table_parts(assessment: Assessment, rows: int = 250_000) -> list[slice]:
    """A few communes at a time: the reasons of all years would fill gigabytes."""
    step = max(1, rows // assessment.weather.shape[1])
    return [slice(start, start + step) for start in range(0, len(assessment.codes), step)]


def eligibility_table(assessment: Assessment, part: slice = slice(None)) -> pd.DataFrame:
    """One row for each period and each commune of `part`; docs/drought.md describes the columns."""
    found, place, codes = assessment.findings, assessment.place[part], assessment.codes[part]
    communes, width = place.shape

    absent, position = place.ravel() < 0, (place * np.intp(width) + np.arange(width)).ravel()

    def of_commune(array: NDArray, unplaced: int) -> NDArray:
        return np.where(absent, np.uint8(unplaced), array.take(position))

    rows = _Rows(
        place.ravel(),
        assessment.donor[part].ravel(),
        assessment.weather[part].ravel(),
        np.repeat(assessment.clay[part], width),
        of_commune(found.outcome, Outcome.NO_VALUE),
        *(of_commune(array, 0) for array in (found.rank, found.depth, found.month)),
    )
    test = np.where(rows.donor >= 0, np.int8(3), np.int8(Outcome.ABNORMAL) - rows.outcome.view(np.int8))
    periods = len(assessment.periods)
    columns = {
        "commune_code": _categories(np.repeat(np.arange(communes, dtype=np.int32), width), codes),
        "year": np.tile(np.repeat(np.array(assessment.years, dtype=np.int16), periods), communes),
        "period": _categories(
            np.tile(np.arange(periods, dtype=np.int8), place.size // periods), assessment.periods
        ),
        "eligible": boolean(np.minimum(rows.weather, rows.clay)),
        "reason": _reasons(assessment, rows),
        "weather_met": boolean(rows.weather),
        "clay_met": boolean(rows.clay),
        "test": _categories(np.where(rows.weather == YES, test, np.int8(-1)), _TESTS),
        "mesh_cell": pd.arrays.IntegerArray(assessment.cells[rows.place].astype(np.int32), rows.place < 0),
        "rank": pd.arrays.IntegerArray(rows.rank.astype(np.int16), rows.outcome == Outcome.NO_VALUE),
        "history_years": pd.arrays.IntegerArray(rows.depth.astype(np.int16), rows.place < 0),
    }
    return pd.DataFrame(columns, copy=False)


def boolean(verdicts: Truth) -> pd.arrays.BooleanArray:
    return pd.arrays.BooleanArray(verdicts == YES, verdicts == UNKNOWN)


def _categories(codes: NDArray, names: object) -> pd.Categorical:
    return pd.Categorical.from_codes(codes, pd.Index(names, dtype="str"), validate=False)


def _reasons(assessment: Assessment, rows: _Rows) -> ExtensionArray:
    """Each reason is joined from three parts, which are worded once however many rows share them."""
    rule = assessment.rule
    neighbour = tr("larger neighbour") if rule.neighbours == "smaller" else tr("neighbour")
    states = (tr("is undecided; own test: "), tr("meets the weather test; own test: "))
    donor_row, donors = pd.factorize(np.where(rows.donor < 0, -1, 2 * rows.donor + (rows.weather == YES)))
    names = assessment.codes.to_numpy()[donors // 2]
    donor_texts = _join(f"{neighbour} ", pa.array(names, pa.string()), " ", _pick(states, donors % 2))

    placed = rows.place >= 0
    sizes: tuple[int, ...] = (len(assessment.cells) + 1, len(Outcome))
    head, heads = pd.factorize(np.ravel_multi_index((rows.place + 1, rows.outcome), sizes))
    place, outcome = np.unravel_index(heads, sizes)
    tests = _join(_pick(_openings(rule), outcome), _digits(assessment.cells[place - 1]))

    when = [*(tr(" for {month}", month=month) for month in tr(_MONTHS).split()), ""]
    form = np.where(placed, rows.outcome == Outcome.NO_VALUE, 2)  # ranked, without a value, without a cell
    sizes = (3, 256, 256, len(when), len(_CLAY))
    tail, tails = pd.factorize(
        np.ravel_multi_index((form, rows.rank, rows.depth, rows.month, rows.clay), sizes)
    )
    form, rank, depth, month, clay = np.unravel_index(tails, sizes)
    ranked = _join(tr(", rank "), _digits(rank), tr(" of "), _digits(depth), _pick(when, month))
    endings = pc.choose(form, ranked, _join(tr(" has no value"), _pick(when, month)), "")
    worded = _join(
        pc.if_else(donors < 0, "", donor_texts).take(donor_row),
        pc.if_else(place == 0, tr("no cell of the mesh covers the commune"), tests).take(head),
        _join(endings, _pick([*map(tr, _CLAY)], clay)).take(tail),
    )
    return pd.array(worded, dtype="str")


def _openings(rule: Rule) -> list[str]:
    openings = {
        Outcome.FAILED: tr("not dry enough"),
        Outcome.EARLIER_UNKNOWN: tr("not abnormal, but history too short for the other tests"),
        Outcome.SHORT_HISTORY: tr("history too short ({window} years needed)", window=rule.window),
        Outcome.NO_VALUE: tr("data missing"),
        Outcome.ACCUMULATION: tr(
            "accumulation ({count} dry months of {span})",
            count=rule.accumulation_months,
            span=rule.accumulation_span,
        ),
        Outcome.SUCCESSION: tr(
            "succession (also dry in {count} of the {span} years before)",
            count=rule.succession_years,
            span=rule.succession_span,
        ),
        Outcome.ABNORMAL: tr("abnormal year") if rule.indicator == "year" else tr("abnormal month"),
    }
    where = tr(": centre near cell ") if rule.mapping == "centroid" else tr(": cell ")
    return [openings[case] + where for case in Outcome]


def _pick(texts: Sequence[str], rows: NDArray) -> pa.Array:
    return pa.array(texts, pa.string()).take(rows)


def _digits(numbers: NDArray) -> pa.Array:
    return pa.array(numbers).cast(pa.string())


def _join(*parts: pa.Array | str) -> pa.Array:
    return pc.binary_join_element_wise(*parts, "")
