"""Rows of a hand-made table that are not data: units, totals, footnotes, the header again."""

from __future__ import annotations

from collections.abc import Callable, Iterator

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from gistools.formats.numbers import as_text, matches, parse_numbers, to_numbers
from gistools.formats.source import TableSource
from gistools.formats.units import is_unit, stated_units
from gistools.language import tr

_TOTAL = r"(grand[ -]?)?(total|totaux|totals|somme|sum)( g[ée]n[ée]ra(l|ux))?"
_ONLY_TOTAL = rf"(?i)^{_TOTAL}\s*:?$"
_ANY_TOTAL = rf"(?i)^((sous|sub)[ -]?)?{_TOTAL}\b|\btotal$"
_COUNT = r"(?i)^\d+ (sites?|lignes?|rows?|risques?|contrats?)$"
_UNIT = r"(?i)^([-=_+`* ]*|[(\[].*[)\]]|(en )?([km]?(€|euros?|eur)|%|°|deg\S*|k?m|m[2²]|mm|wgs ?84))$"
_FOOTER_ROWS = 12  # rows at the end that are looked at closely

IsData = Callable[[pd.DataFrame], NDArray[np.bool_]]


def holds_units(top: pd.DataFrame, header_row: int) -> bool:
    """Whether a table's first row gives the units of its columns."""
    if not len(top) or top.shape[1] < 2 or top.index[0] > header_row + 2:  # an empty row may come first
        return False
    row = top.iloc[0].dropna()
    cells = as_text(row)
    money = np.array([is_unit(cell) for cell in cells.to_pylist()], dtype=bool)
    if matches(cells, r"^\(?[-+]?[\d., ]+\)?$").any():
        return False
    # Among other words, a unit must head a column of numbers: "EUR" can also be a site's currency.
    above_numbers = any(
        np.isfinite(parse_numbers(top[name][1:20], ".").values).any() for name in row.index[money]
    )
    return bool(matches(cells, _UNIT).all()) or above_numbers


class NonDataRows:
    """Sorts a hand-edited table's rows into data and the rest.

    A row is a total if it holds a label such as "Total" and otherwise only numbers, and either closes
    the table or adds up the rows above. `is_data` confirms rows as data, such as a company named Total
    that has a position. Without it, only the footer of the table is searched.
    """

    def __init__(self, source: TableSource, is_data: IsData | None = None) -> None:
        self.source, self.is_data = source, is_data
        self.rows: dict[int, str] = {}
        self.notes: list[str] = []
        self.empty = 0

    def data_rows(self) -> Iterator[pd.DataFrame]:
        """The rows of data, doubtful ones last. Once it ends, `rows` holds the others."""
        doubtful, footer, count = [], None, 0
        for frame in self.source.frames():
            first, count = not count, count + len(frame)
            if first and holds_units(frame, self.source.header_row):
                self.rows[frame.index[0]] = "units"
                frame = frame[1:]
            if self.is_data is not None and (suspect := self._possible_totals(frame)).any():
                doubtful.append(frame[suspect])
                frame = frame[~suspect]
            if footer is not None and len(frame) < _FOOTER_ROWS:
                frame = pd.concat([footer, frame])
            elif footer is not None:
                yield footer
            yield frame.iloc[:-_FOOTER_ROWS]
            footer = frame.iloc[-_FOOTER_ROWS:]
        held = pd.concat([*doubtful, footer]).sort_index()
        self.empty = int(held.index[-1]) - self.source.header_row - count if len(held) else 0
        if len(held):
            self._classify(held, count)
        yield held.drop(list(self.rows), errors="ignore")

    def notices(self) -> list[str]:
        found = [tr("{count:,} empty row(s) set aside", count=self.empty)] if self.empty else []
        for kind in dict.fromkeys(self.rows.values()):
            rows = sorted(row for row, its_kind in self.rows.items() if its_kind == kind)
            more = tr(" and {count:,} more", count=len(rows) - 5) if len(rows) > 5 else ""
            found.append(
                tr(
                    "row {names}{more} set aside: {kind}",
                    names=", ".join(map(str, rows[:5])),
                    more=more,
                    kind=kind,
                )
            )
        return found

    def _possible_totals(self, frame: pd.DataFrame) -> NDArray[np.bool_]:
        label = _first_cells(frame)
        suspect = matches(label, _ANY_TOTAL) | pc.equal(label, frame.columns[0].strip()).to_numpy(False)
        if suspect.any() and self.is_data is not None:
            suspect[suspect] = ~self.is_data(frame[suspect])
        return suspect

    def _classify(self, held: pd.DataFrame, count: int) -> None:
        text = pd.DataFrame({name: as_text(held[name]).fill_null("").to_numpy(False) for name in held})
        cells = (text != "").sum(axis=1).to_numpy()
        words = sum(parse_numbers(text[n], ".").unreadable & ~matches(as_text(text[n]), _COUNT) for n in text)
        label, numbers = _first_cells(held), held.index.to_numpy()
        free = ~self.is_data(held) if self.is_data else np.ones(len(held), dtype=bool)
        saved = {new: old for old, new in self.source.renamed.items()}
        again = (text == [saved.get(name, name).strip() for name in held]).all(axis=1).to_numpy() & (
            held.shape[1] > 1
        )
        labelled = free & (words == 1) & matches(label, _ANY_TOTAL)
        bare = free & (words == 0) & (text.iloc[:, 0] == "").to_numpy() & (2 * cells <= held.shape[1] + 1)
        note = free & (cells == 1) & (words == 1) & matches(label, r"\S\s+\S") & (held.shape[1] > 2)
        rule = (cells == 1) & matches(label, r"^[-=_`*]{3,}$")
        # The footer is the run of such rows that ends the table.
        footer = np.logical_and.accumulate((labelled | bare | note | rule)[::-1])[::-1]
        closing = footer & labelled & matches(label, _ONLY_TOTAL) & (count > 1)
        unproven = ~closing & (cells > words) & (footer & (labelled | bare) | labelled & bool(self.is_data))
        totals = closing | np.isin(numbers, self._sums(held[unproven], numbers[closing]))
        apart = np.diff(numbers, prepend=numbers[0] - 1) > 1
        of_units = note & np.array([bool(stated_units([cell], "")) for cell in label.to_pylist()])
        note &= np.logical_or.accumulate(footer & (totals | apart | of_units))
        self.notes = label.filter(note).to_pylist()
        self._check_totals(held[closing], numbers[totals | again])
        for kind, mask in (
            (tr("a note"), note | footer & rule),
            (tr("the header again"), again),
            (tr("a total"), totals),
        ):
            self.rows.update(dict.fromkeys(numbers[mask].tolist(), kind))

    def _check_totals(self, closing: pd.DataFrame, totals: np.ndarray) -> None:
        """A closing total that the rows do not add up to tells of rows that were lost."""
        last = closing[-1:]
        stated = any(np.nan_to_num(to_numbers(last[name], strict=False)).any() for name in last)
        if stated and not self._sums(last, totals, rtol=1e-3):
            self.source.warnings.append(
                tr(
                    "the total on row {index} is not the sum of the rows above: some may be missing",
                    index=last.index[0],
                )
            )

    def _sums(self, rows: pd.DataFrame, known: np.ndarray, rtol: float = 1e-6) -> list[int]:
        """Those of the rows that add up a column: all of it, or since the last such row."""
        claimed = {name: to_numbers(rows[name], strict=False) for name in rows if len(rows)}
        claimed = {name: values for name, values in claimed.items() if np.nan_to_num(values).any()}
        if not claimed:
            return []
        sums = {name: np.zeros(len(rows) + 1) for name in claimed}
        for frame in self.source.frames():
            frame = frame[~frame.index.isin([*rows.index, *known])]
            section = np.searchsorted(rows.index, frame.index)
            for name in claimed:
                values = np.nan_to_num(to_numbers(frame[name], strict=False))
                sums[name] += np.bincount(section, values, len(rows) + 1)
        claims, sections = np.nan_to_num(list(claimed.values())).T, np.array(list(sums.values())).T
        totals, recent, so_far, whole = [], 0.0, 0.0, sections.sum(axis=0)
        for row, claim, section in zip(rows.index, claims, sections, strict=False):
            recent, so_far = recent + section, so_far + section
            if ((claim != 0) & np.isclose(claim, [recent, so_far, whole], rtol=rtol, atol=0.005)).any():
                totals.append(row)
                recent = 0.0
            else:  # a row of data after all
                recent, so_far = recent + claim, so_far + claim
        return totals


def _first_cells(frame: pd.DataFrame) -> pa.Array:
    """The first cell of each row that is not empty."""
    cells = None
    for name in frame:
        column = frame[name]
        text = as_text(column if column.dtype == "str" else pd.Series("0", column.index).mask(column.isna()))
        cells = text if cells is None else pc.coalesce(cells, text)
        if not cells.null_count:
            break
    return pc.fill_null(cells, "")
