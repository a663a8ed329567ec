"""Finding the header of a table that has titles above it, or names on two rows."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import zip_longest

from gistools.errors import InputError
from gistools.formats.source import Fit
from gistools.formats.units import is_money, is_unit, topics, unit_of
from gistools.language import tr

SEARCHED_ROWS = 100
_FIGURE = re.compile(r"[-+]?\d[\d\s.,/:-]*(€|%)?")
_YEAR = re.compile(r"(19|20)\d\d")

Rows = Sequence[Sequence[str]]


def filled(row: Sequence[str]) -> int:
    return sum(1 for cell in row if cell.strip())


def figures(row: Sequence[str], *, years: bool = True) -> int:
    cells = (cell.strip() for cell in row)
    return sum(1 for cell in cells if _FIGURE.fullmatch(cell) and (years or not _YEAR.fullmatch(cell)))


def find_header(rows: Rows, fit: Fit) -> int | None:
    """The index of the header among a table's first rows; None if they are all empty."""
    counts = [filled(row) for row in rows]
    if not any(counts):
        return None
    guess = _by_shape(rows, counts)
    # Names that the caller knows count for more than shape, but a title can hold one too.
    wide = [n for n, count in enumerate(counts[: guess + 12]) if count >= min(2, max(counts))]
    fits = {n: fit(rows[n]) for n in wide if n == guess or not figures(rows[n])}
    best = max(fits, key=lambda n: (fits[n], n == guess), default=guess)
    return best if fits.get(best) else guess


def _by_shape(rows: Rows, counts: list[int]) -> int:
    comments = [bool(row) and row[0].startswith("#") for row in rows]
    for n in range(len(rows) - 1):
        if comments[n] and (comments[n + 1] or not counts[n + 1]):
            counts = [*counts[:n], min(counts[n], 1), *counts[n + 1 :]]
    widest = counts.index(max(counts))
    first = next(n for n, count in enumerate(counts) if count >= 0.6 * counts[widest])
    if first == widest or figures(rows[widest]):
        return first
    set_apart = 0 in counts[first:widest] or figures(rows[first]) > 0
    return widest if set_apart or any(figures(row) for row in rows[widest + 1 : widest + 2]) else first


@dataclass(frozen=True)
class Header:
    """The names of the columns, from one row or two, and their units. `last` is the lowest row's index."""

    names: list[str]
    last: int
    titles: list[str]
    notices: list[str]
    rows: str  # as a user counts them: "3", or "3-4"


def read_header(rows: Rows, at: int, first_row: int = 1, stated: str | None = None) -> Header:
    """The header that `find_header` found, joined with a row of groups above or of details below.

    `stated` is the user's own choice of rows, such as "3" or "3-4".
    """
    first = last = at
    names = list(rows[at])
    if stated:
        first, last = (int(number) - first_row for number in (stated.split("-") * 2)[:2])
        most = 2 if _with_units(rows[first : first + 3]) else 1
        if not (0 <= first <= last <= min(first + most, len(rows) - 1) and filled(rows[last])):
            cure = tr(
                "Give a row, or two that follow each other, among the first {searched_rows}.",
                searched_rows=SEARCHED_ROWS,
            )
            raise InputError("--header-row", tr("row {stated} holds no names", stated=stated), cure)
        names = list(rows[last]) if first == last else _joined(rows[first], rows[last], wrapped=True)
        names = _with_units(rows[first : last + 1]) or names
    elif (three := _with_units(rows[at : at + 3])) and any(
        _is_lower_row(rows[at], row, _data(rows, at + 3)) for row in rows[at + 1 : at + 3]
    ):
        last, names = at + 2, three
    elif at + 2 < len(rows) and _is_lower_row(rows[at], rows[at + 1], _data(rows, at + 2)):
        last, names = at + 1, _joined(rows[at], rows[at + 1], wrapped=True)
    elif (
        at
        and (filled(rows[at - 1]) > 1 or filled(rows[at - 1][1:]))
        and not figures(rows[at - 1][:2], years=False)
    ):
        upper = rows[at - 1]
        gaps = any(
            a.strip() and not b.strip()
            for a, b in zip(upper, [*names, *[""] * len(upper)], strict=False)
            if not is_unit(a)
        )
        gaps = gaps and (filled(upper) > 1 and not figures(upper, years=False))
        joined = _joined(upper, names, wrapped=gaps)
        if joined != names and (gaps or len(upper) <= len(names)):
            first, names = at - 1, joined
    titles = [" ".join(cell.strip() for cell in row if cell.strip()) for row in rows[:first] if filled(row)]
    notices = [tr("the header is rows {first} to {last}", first=first + first_row, last=last + first_row)] * (
        first < last
    )
    if titles:
        row, shown = first + first_row, " / ".join(titles)[:300]
        notices.append(
            tr(
                "the header is row {row}; {count} title row(s) above it set aside ({shown!r})",
                row=row,
                count=len(titles),
                shown=shown,
            )
        )
    if first < last and filled(rows[first]) == 1:  # a lone label may speak of the whole table
        titles.append("".join(rows[first]))
    return Header(names, last, titles, notices, "-".join(str(n + first_row) for n in sorted({first, last})))


def _data(rows: Rows, start: int) -> Sequence[str]:
    """The first row of data, past any that is empty or holds only units or rules."""
    return next((row for row in rows[start : start + 3] if figures(row)), ())


def _with_units(rows: Rows) -> list[str]:
    """The names from three rows: groups, then details and units in either order. Else none."""
    holds_units = [any(map(is_unit, row)) and not figures(row, years=False) for row in rows[1:]]
    if len(rows) != 3 or sum(holds_units) != 1:
        return []
    upper, (units, lower) = rows[0], rows[1:] if holds_units[0] else rows[:0:-1]
    names, unit = _joined(upper, lower, wrapped=True), ""
    for n, (group, own) in zip(range(len(names)), zip_longest(upper, units, fillvalue=""), strict=False):
        # A merged cell gives its unit to the whole group.
        unit = own.strip() or ("" if group.strip() else unit)
        if is_unit(unit):
            names[n] = unit_of(unit).named(names[n])
    return names


def _is_lower_row(upper: Sequence[str], lower: Sequence[str], data: Sequence[str]) -> bool:
    """Whether the row under a header names columns of numbers, as "Building" and "Contents" under "Value"."""
    cells = list(zip_longest(upper, lower, data, fillvalue=""))
    labels = [(a, b.strip(), c) for a, b, c in cells if b.strip()]
    if not labels or figures(lower, years=False) or all(is_unit(b) or b[0] in "([-=" for _, b, _ in labels):
        return False
    if figures(lower) and lower[0].strip():
        return False
    start = next(n for n, cell in enumerate(upper) if cell.strip())
    grouped = any(b.strip() and not a.strip() and figures([c]) for a, b, c in cells[start:])
    wrapped = not cells[start][1].strip() and all(
        figures([c]) and is_money(f"{a} {b}") and is_money(b) for a, b, c in labels
    )
    return grouped or wrapped


def _joined(upper: Sequence[str], lower: Sequence[str], *, wrapped: bool) -> list[str]:
    """Each lower name, with its group's name where it needs it, and else with its group's unit."""
    cells = [(a.strip(), b) for a, b in zip_longest(upper, lower, fillvalue="")]
    counts, names, group = Counter(b.strip() for _, b in cells), [], ""
    for n, (above, name) in enumerate(cells):
        group, own = above or group, name.strip()
        alone = bool(above) and (n + 1 == len(cells) or bool(cells[n + 1][0]) or not cells[n + 1][1].strip())
        if not own:
            names.append(above if wrapped else name)
            group = ""
        elif group and (
            counts[own] > 1
            or (is_money(group) and (figures([own]) or is_unit(own)))
            or (is_money(own) and topics(group) - topics(own) and topics(own) <= {"insured"})
            or (wrapped and alone and (own[0].islower() or is_money(above)))
        ):
            names.append(f"{group} {own}")
        else:
            names.append(
                unit_of(group).named(name) if is_money(own) and (is_money(group) or is_unit(group)) else name
            )
    return names
