"""Which columns make up the sum insured, and which likely amounts are left out of it."""

from __future__ import annotations

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cache

import numpy as np
import pandas as pd

from gistools import catalogue
from gistools.errors import InputError
from gistools.formats.column_names import find_column, listed, words
from gistools.formats.geometry import Floats
from gistools.formats.numbers import File, as_text, is_numeric, matches
from gistools.formats.units import Unit, split_unit, unit_of
from gistools.language import quoted, tr
from gistools.portfolio.amount_cells import read_amount
from gistools.portfolio.amount_names import amount_name, plausible
from gistools.portfolio.homes import Homes, find_homes
from gistools.portfolio.names import column_for, columns_for, named_by_user
from gistools.portfolio.options import ReadOptions
from gistools.portfolio.vocabulary import vocabulary

COVER_ROLES = {f"{cover}_value": cover for cover in ("building", "contents", "other", "bi")}
_CHECKED_ROWS = 2_000
_LIKELY_AMOUNT = 1_000  # euros: a column named "Building" with less holds the buildings' numbers


@dataclass(frozen=True)
class Amounts:
    """The sum insured is `total` if there is one, else the sum of `parts`."""

    total: str | None = None
    parts: dict[str, str] = field(default_factory=dict)  # the cover of each column
    left_out: tuple[str, ...] = ()
    unit: Unit | None = None  # given by the user, in place of the headers'
    unit_columns: tuple[str, ...] = ()  # that give each row's currency or scale
    homes: Homes | None = None  # where buildings are valued from their size
    whole: bool = False  # the user or OED says that the parts are all there is
    doubts: tuple[str, ...] = ()

    def __bool__(self) -> bool:
        return bool(self.total or self.parts or self.homes)

    @property
    def columns(self) -> list[str]:
        return [*filter(None, [self.total]), *self.parts]

    @property
    def added(self) -> list[str]:
        return [self.total] if self.total else list(self.parts)

    def unit_of(self, name: str) -> Unit:
        return unit_of(name) if self.unit is None else self.unit

    def sentences(self) -> list[str]:
        """What a summary says of them."""
        named = [
            quoted(name)
            if self.unit_of(name).plain
            else tr("{name!r} in {value}", name=name, value=self.unit_of(name))
            for name in self.added
        ]
        columns = " + ".join(named)
        found = [tr("Sums insured: {columns}.", columns=columns)] if named else []
        found += [self.homes.sentence()] if self.homes else []
        if self.left_out:
            found.append(
                tr(
                    'Likely amounts that were not added: {names}. To add some, give --value "A + B".',
                    names=listed(self.left_out),
                )
            )
        return [*found, *self.doubts]


class _Sample:
    """The first rows' amounts, read on demand."""

    def __init__(self, table: pd.DataFrame, options: ReadOptions, file: File) -> None:
        self.table, self.options, self.file = table, options, file
        self.values = cache(self._values)

    def _values(self, name: str) -> Floats:
        column = self.table[name]
        if column.dtype.kind in "bMm" or "binary" in str(column.dtype) or column.dtype.name == "geometry":
            return np.full(len(column), np.nan)
        # Until the whole file has told its decimal mark, 250,000 and 250.000 are both thousands.
        commas = not is_numeric(column) and matches(as_text(column), r"\d\.\d{3}\b").any()
        decimal = self.options.decimal or ("," if commas else ".")
        return read_amount(column, decimal, self.options.stated_unit).values

    def median(self, name: str) -> float:
        positive = self.values(name)[self.values(name) > 0]
        return float(np.median(positive)) if len(positive) else 0

    def is_text(self, name: str) -> bool:
        """Whether it holds words and no number. A spreadsheet's error stands for a number."""
        column = self.table[name]
        if not np.isnan(self.values(name)).all():
            return False
        cells = column[read_amount(column, ".").unreadable]
        return bool(len(cells)) and not matches(as_text(cells), r"^#|^Err ?:").all()

    def sum(self, names: Collection[str]) -> Floats:
        return np.nansum([self.values(name) for name in names], axis=0)

    def share(self, name: str, others: Collection[str], low: float, high: float) -> float:
        """Of the rows that have both, those where the column over the sum of the others is in a range."""
        own, theirs = self.values(name), self.sum(others)
        both = (own > 0) & (theirs > 0)
        ratio = own[both] / theirs[both]
        return float(((ratio >= low) & (ratio <= high)).mean()) if both.any() else np.nan

    def adds_up(self, name: str, others: Collection[str]) -> bool:
        return bool(others) and self.share(name, others, 0.995, 1.005) >= 0.8

    def refusal(self, cause: str, names: Sequence[str]) -> InputError:
        cure = tr(
            'Name the total with --value, or the columns to add up, as in --value "{names}".',
            names=" + ".join(names[:6]),
        )
        return InputError(self.file, cause, cure)


def find_amounts(table: pd.DataFrame, options: ReadOptions, file: File, taken: Collection[str]) -> Amounts:
    """`taken` are the columns that play another part, such as the coordinates."""
    sample, names = _Sample(table[:_CHECKED_ROWS], options, file), [n for n in table if isinstance(n, str)]
    chosen = options.chosen_roles(names, file)
    given = {name: COVER_ROLES[role] for role, name in chosen.items() if role in COVER_ROLES and name}
    free = [
        name
        for name in names
        if name not in (*taken, *chosen.values()) and name.removesuffix("_input") not in catalogue.columns()
    ]
    candidates = [
        name
        for name in free
        if not amount_name(name).unrelated
        and (not sample.is_text(name) or (amount_name(name).valued and amount_name(name).cover))
    ]
    found = _parts(sample, candidates)
    parts = {n: cover for n, cover in found.items() if f"{cover}_value" not in chosen} | given
    stated = _named(sample, names)
    total = stated[0] if len(stated) == 1 else None if stated else _total(sample, free, candidates, parts)
    if len(stated) > 1:
        parts = {name: parts.get(name) or amount_name(name).cover or "other" for name in stated}
    elif total:
        parts = {} if total in parts else _without_subtotals(sample, parts, strict=False)
    else:
        parts = _without_subtotals(sample, parts, strict=True)
    is_oed = bool(parts) and all("".join(words(name)).endswith("tiv") for name in parts)
    amounts = Amounts(
        total,
        parts,
        unit=options.stated_unit,
        unit_columns=tuple(filter(None, (chosen.get(r, column_for(r, names)) for r in ("currency", "unit")))),
        whole=bool(stated) or is_oed,
    )
    homes = find_homes(sample.table, chosen, "contents" in parts.values())
    buildings = [name for name, cover in parts.items() if cover in ("building", "damage")]
    if homes and not (total or amounts.whole):
        amounts = replace(amounts, homes=replace(homes, zero_is_blank=not any(map(sample.median, buildings))))
    rest = [
        name
        for name in candidates
        if name not in amounts.columns and name not in (homes.columns if homes else ())
    ]
    if not (total or stated):
        _refuse_a_part_for_the_whole(sample, amounts, [name for name in rest if name not in found])
    left_out = [name for name in rest if _is_likely_amount(sample, name)]
    if total and not sample.adds_up(total, parts):
        left_out = [*parts, *left_out]
    return replace(amounts, left_out=tuple(left_out), doubts=_doubts(sample, amounts, homes))


def _named(sample: _Sample, names: list[str]) -> list[str]:
    """The columns of `--value`: one, or several joined by +."""
    if not (value := sample.options.value):
        return []
    pieces, found = value.split("+"), list[str]()
    while pieces:  # a name may hold a + itself
        joined = ["+".join(pieces[:count]).strip() for count in range(1, len(pieces) + 1)]
        count = max((n for n, name in enumerate(joined) if find_column(names, name)), default=0)
        found.append(named_by_user(joined[count], "--value", names, sample.file))
        pieces = pieces[count + 1 :]
    for name in found:
        if sample.is_text(name):
            raise InputError(
                sample.file,
                tr("the column '{name}' holds no number", name=name),
                tr("Give --value a column of amounts."),
            )
    return list(dict.fromkeys(found))


def _parts(sample: _Sample, candidates: list[str]) -> dict[str, str]:
    named = {n: about for n in candidates if (about := amount_name(n)).cover and about.understood}
    sure = [n for n in named if named[n].valued or unit_of(n) or sample.median(n) >= _LIKELY_AMOUNT]
    if sure:
        kept = [name for name in named if name in sure or not sample.median(name)]
    else:  # small numbers, which are amounts in thousands if several covers have some
        kept = [name for name in named if sample.median(name) > 1]
        kept = kept if len(kept) > 1 else []
    return {name: named[name].cover or "" for name in kept}


def _total(sample: _Sample, free: list[str], candidates: list[str], parts: Mapping[str, str]) -> str | None:
    if "sum_insured" in free:
        return "sum_insured"
    loose = [
        n for n in candidates if n not in parts and not amount_name(n).apart and not amount_name(n).cover
    ]
    bare = {name: "_".join(split_unit(name)[0]) for name in free if name not in parts}
    exact = columns_for("sum_insured", bare.values())
    names = [name for name in bare if bare[name] in exact or columns_for("sum_insured", [name])]
    # Longer names too, such as "Somme assurée 2024", and names that a shapefile cut.
    aliases = vocabulary().columns["sum_insured"]
    longer = [
        n
        for n in loose
        if any(f"_{a}_" in f"_{bare[n]}_" or (len(n) == 10 and a[:10] == bare[n]) for a in aliases)
    ]
    names = names or [name for name in longer if amount_name(name).understood or not parts]
    if not names:
        vague = [n for n in loose if (about := amount_name(n)).understood and (about.total or about.valued)]
        vague = [name for name in vague if sample.median(name) or not parts]
        if parts:
            return _vague_total(sample, vague, parts)
        names = [n for n in vague if columns_for("any_value", [bare[n]])] or [
            n for n in vague if amount_name(n).valued and sample.median(n) >= _LIKELY_AMOUNT
        ]
    names = [name for name in names if not unit_of(name).foreign] or names
    if len(names) > 1:
        cause = tr("several columns could hold the sum insured: {names}", names=listed(names))
        raise InputError(sample.file, cause, tr("Name the one to use with --value."))
    if names and parts and sample.table[names[0]].isna().all():
        return None
    return names[0] if names else None


def _vague_total(sample: _Sample, names: list[str], parts: Mapping[str, str]) -> str | None:
    """A column named "Total" or "Valeur" beside the parts is their total only if the figures say so."""
    added = _without_subtotals(sample, parts, strict=False)
    if fitting := [name for name in names if sample.adds_up(name, added)]:
        return fitting[0]
    larger = [n for n in names if amount_name(n).total and not sample.share(n, added, 0.995, np.inf) < 0.8]
    if len(larger) == 1:
        return larger[0]
    damage = [name for name in added if added[name] != "bi"]
    if doubtful := [n for n in names if _is_likely_amount(sample, n) and not sample.adds_up(n, damage)]:
        raise sample.refusal(
            tr("{total} is not the sum of {parts}", total=listed(doubtful), parts=listed(added, " + ")),
            list(added),
        )
    return None


def _without_subtotals(sample: _Sample, parts: Mapping[str, str], *, strict: bool) -> dict[str, str]:
    """The parts that can be added without counting anything twice."""
    kept = dict(parts)
    for name, cover in parts.items():
        about = amount_name(name)
        within = ("building", "contents", "other") if cover == "damage" else (cover,)
        others = [other for other in kept if other != name and kept[other] in within]
        rivals = [o for o in kept if o != name and about.subject and amount_name(o).subject == about.subject]
        in_euros = unit_of(name).foreign and any(not unit_of(rival).foreign for rival in rivals)
        is_subtotal = about.total or cover == "damage"
        if in_euros or ((is_subtotal or len(others) > 1) and sample.adds_up(name, others)):
            del kept[name]
        elif strict and (
            clash := [o for o in rivals if unit_of(o).foreign == unit_of(name).foreign]
            or others * is_subtotal
        ):
            cause = tr("{names} may count the same property twice", names=listed([name, *clash], tr(" and ")))
            raise sample.refusal(cause, [other for other in kept if other != name])
    return kept


def _refuse_a_part_for_the_whole(sample: _Sample, amounts: Amounts, rest: list[str]) -> None:
    parts = list(amounts.parts)
    unclear = [
        name
        for name in rest
        if ((about := amount_name(name)).valued or about.cover)
        and not (about.apart or (about.understood and not about.cover))
        and sample.median(name) >= _LIKELY_AMOUNT
    ]
    if not (amounts.whole or amounts.homes):
        unclear += [name for name in rest if name not in unclear and _stands_among(sample, name, parts)]
    if unclear and (parts or amounts.homes):
        raise sample.refusal(
            tr("{names} may or may not be part of the sum insured", names=listed(unclear)), [*parts, *unclear]
        )
    if parts and set(amounts.parts.values()) <= {"bi", "other"} and not (amounts.whole or amounts.homes):
        likely = [name for name in rest if _is_likely_amount(sample, name)]
        if likely or any(amount_name(name).valued or len(words(name)) > 1 for name in parts):
            cause = tr(
                "it gives {names}, but no value for buildings or contents was recognised", names=listed(parts)
            )
            raise sample.refusal(cause, [*likely, *parts])


def _stands_among(sample: _Sample, name: str, parts: list[str]) -> bool:
    """Whether a column of unknown meaning is placed and filled as one more part would be."""
    about, order = amount_name(name), list(sample.table)
    gaps = [order.index(part) - order.index(name) for part in parts]
    if not gaps or about.apart or about.total or about.valued:
        return False
    between = {-1, 1} <= set(gaps) and sample.median(name) >= _LIKELY_AMOUNT
    return between or (-1 in gaps and _is_likely_amount(sample, name))


def _is_likely_amount(sample: _Sample, name: str) -> bool:
    about = amount_name(name)
    if about.valued or about.cover or about.total or about.apart or unit_of(name).currency:
        return sample.median(name) >= _LIKELY_AMOUNT or (about.valued and sample.median(name) > 1)
    # Whatever the name: large round numbers are neither codes nor measures.
    values = sample.values(name)[sample.values(name) > 0]
    return sample.median(name) >= 5 * _LIKELY_AMOUNT and bool((values % 100 == 0).mean() > 0.5)


def _doubts(sample: _Sample, amounts: Amounts, homes: Homes | None) -> tuple[str, ...]:
    if not amounts.added:
        return ()
    found, limits, names = [], plausible(), listed(amounts.added, " + ")
    values = sample.sum(amounts.added)
    median = float(np.median(values[values > 0])) if (values > 0).any() else np.nan
    scaled = any(
        unit_of(str(cell)).scale for name in amounts.unit_columns for cell in sample.table[name].unique()
    )
    if amounts.unit is None and not scaled:
        if median < limits.lowest_median:
            found.append(
                tr(
                    "Half of {names} is EUR {median:,.0f} or less. If these are thousands, give --unit k€.",
                    names=names,
                    median=median,
                )
            )
        elif median > limits.highest_median:
            found.append(
                tr(
                    "Half of {names} is EUR {median:,.0f} or more, which is too much for a site. Check the "
                    "unit, and give it with --unit.",
                    names=names,
                    median=median,
                )
            )
    covers = set(amounts.parts.values())
    if not (amounts.total or amounts.whole or amounts.homes or covers & {"building", "damage"}):
        found.append(
            tr(
                "No building value, floor area or rooms were found, so the sums insured are unknown. If "
                "nothing else is insured, name {names} with --value.",
                names=names,
            )
        )
    if amounts.total and homes and homes.area:
        area = sample.values(homes.area)
        both = (area > 0) & (values > 0)
        if both.any() and (per_m2 := np.median(values[both] / area[both])) < limits.lowest_per_m2:
            found.append(
                tr(
                    "{names} is about EUR {per_m2:,.0f} a m², which looks like contents alone. If so, give "
                    '--roles "contents_value={total}".',
                    names=names,
                    per_m2=per_m2,
                    total=amounts.total,
                )
            )
    return tuple(found)
