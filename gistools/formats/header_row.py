"""Finding the header of a table that has titles above it."""

from __future__ import annotations

import re
from collections.abc import Sequence

from gistools.formats.source import Fit

SEARCHED_ROWS = 100
_FIGURE = re.compile(r"[-+]?\d[\d\s.,/:-]*(€|%)?")

Rows = Sequence[Sequence[str]]


def filled(row: Sequence[str]) -> int:
    return sum(1 for cell in row if cell.strip())


def figures(row: Sequence[str]) -> int:
    return sum(1 for cell in row if _FIGURE.fullmatch(cell.strip()))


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


def title_notices(rows: Rows, header: int, first_row: int = 1) -> list[str]:
    titles = [row for row in rows[:header] if filled(row)]
    if not titles:
        return []
    start = " ".join(cell.strip() for cell in titles[0] if cell.strip())[:60]
    return [
        f"the header is row {header + first_row}; {len(titles)} title row(s) above it set aside ({start!r})"
    ]
