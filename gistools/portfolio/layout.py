"""Which column of a portfolio is what. It is decided once, so that every chunk is read alike."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from gistools import catalogue
from gistools.errors import InputError
from gistools.formats.column_names import find_column, listed, words
from gistools.formats.geometry import WGS84, frame_geometry
from gistools.formats.numbers import File, NumberColumn, is_numeric
from gistools.formats.source import GeometryColumn
from gistools.language import tr
from gistools.portfolio.amount_columns import Amounts, find_amounts
from gistools.portfolio.attributes import SMALL_ROLES, find_attributes
from gistools.portfolio.coordinates import Position
from gistools.portfolio.options import ReadOptions
from gistools.portfolio.position_columns import detect_crs, find_positions, positions_agree, standard_crs
from gistools.portfolio.survey import NumberSurvey, RepeatSurvey
from gistools.portfolio.terms import Chosen, term_columns
from gistools.portfolio.vocabulary import vocabulary

SAMPLE_ROWS = 10_000


@dataclass(frozen=True)
class Layout:
    positions: tuple[Position, ...]  # best first; none if the table has no position
    roles: dict[str, str]  # the column of `floors`, `building_type`, `commune_code`...
    geometry: GeometryColumn | None = None  # the table's own
    identity: tuple[str, ...] = ()  # the columns that tell a repeated site
    crs: str = WGS84  # of the geometry that is written out
    decimals: dict[str, str] = field(default_factory=dict)
    numbers: dict[str, NumberColumn] = field(default_factory=dict)  # for `open_sink`
    repeated: NDArray[np.int64] = field(default_factory=lambda: np.empty(0, np.int64))  # row numbers
    rows: int = 0
    amounts: Amounts = field(default_factory=Amounts)
    terms: tuple[str, ...] = ()  # the columns of policy terms that hold numbers
    chosen: Chosen = ()  # the roles that the user gave
    cut: NDArray[np.int64] = field(default_factory=lambda: np.empty(0, np.int64))  # rows that lack an amount

    def afresh(self) -> Layout:
        """For a run that values the homes itself, whatever an earlier one found."""
        homes = self.amounts.homes and replace(self.amounts.homes, earlier=None)
        return replace(self, amounts=replace(self.amounts, homes=homes))

    @property
    def has_position(self) -> bool:
        return bool(self.positions)

    @property
    def coordinate_columns(self) -> list[str]:
        return [
            name for position in self.positions if position.kind == "columns" for name in position.columns
        ]

    @property
    def amount_columns(self) -> list[str]:
        return [*self.amounts.columns, *self.terms, *self.small_columns]

    @property
    def small_columns(self) -> list[str]:
        sizes = self.amounts.homes.columns if self.amounts.homes else []
        return [*(self.roles[role] for role in SMALL_ROLES if role in self.roles), *sizes]


def detect_layout(
    frame: pd.DataFrame,
    options: ReadOptions | None = None,
    file: File = None,
    *,
    need_position: bool = True,
    need_amounts: bool = True,
) -> Layout:
    """The layout of a whole table that is already in memory: a DataFrame or a GeoDataFrame."""
    options = options or ReadOptions()
    if frame.columns.has_duplicates:
        twice = listed(frame.columns[frame.columns.duplicated()].unique())
        raise InputError(
            file, tr("several columns are named {twice}", twice=twice), tr("Give each column its own name.")
        )
    geometry, frame = frame_geometry(frame), pd.DataFrame(frame).reset_index(drop=True)
    layout = find_roles(frame[:SAMPLE_ROWS], geometry, options, file, need_position, need_amounts)
    layout = surveyed(layout, frame[:0], [frame], options, file)
    return with_crs(replace(layout, rows=len(frame)), frame[:SAMPLE_ROWS], options, file, need_position)


def find_roles(
    sample: pd.DataFrame,
    geometry: GeometryColumn | None,
    options: ReadOptions,
    file: File,
    need_position: bool,
    need_amounts: bool,
) -> Layout:
    if geometry is None and "geometry" in sample and "binary" in str(sample["geometry"].dtype):
        geometry = GeometryColumn("geometry", None)
    try:
        positions = find_positions(sample, geometry, options, file)
    except InputError:
        if need_position or options.x or options.crs:
            raise
        positions = []
    if need_position and not positions:
        cause = tr("no column holds coordinates (the columns are {names})", names=listed(sample.columns))
        cure = tr("Name them with --x and --y, or place the addresses first with `gistools geocode`.")
        raise InputError(file, cause, cure)
    names = [name for name in sample if isinstance(name, str)]
    keys = [find_column(names, key) for key in vocabulary().columns["identity"]]
    chosen = options.chosen_roles(names, file)
    layout = Layout(
        tuple(positions),
        find_attributes(sample, chosen, need_amounts),
        geometry,
        chosen=tuple(chosen.items()),
    )
    if need_amounts:
        terms = tuple(term_columns(sample, layout.chosen))
        taken = [
            *(name for position in positions for name in position.columns),
            *layout.roles.values(),
            *terms,
        ]
        layout = replace(layout, amounts=find_amounts(sample, options, file, taken), terms=terms)
    return replace(layout, identity=(*filter(None, keys), *layout.coordinate_columns) if keys[0] else ())


def needs_survey(layout: Layout, sample: pd.DataFrame) -> bool:
    columns = [*layout.coordinate_columns, *layout.amount_columns]
    return bool(layout.identity) or not all(is_numeric(sample[name]) for name in columns)


def surveyed(
    layout: Layout,
    sample: pd.DataFrame,
    frames: Iterable[pd.DataFrame],
    options: ReadOptions,
    file: File,
    *,
    editable: bool = False,
    delimiter: str | None = None,
) -> Layout:
    """The layout completed from every row. `repeated` holds index labels of the frames.

    Only the text of an `editable` table becomes numbers in the output: other formats chose their types.
    """
    names = [
        *layout.coordinate_columns,
        *layout.amount_columns,
        *(filter(_is_quantity, sample) if editable else ()),
    ]
    columns = {name: NumberSurvey(name) for name in names if not is_numeric(sample[name])}
    repeats = RepeatSurvey(layout.identity) if layout.identity else None
    for frame in frames:
        for name, column in columns.items():
            column.add(frame[name])
        if repeats:
            repeats.add(frame)
    decimals, stored = _decimals(layout, columns, options, file, delimiter)
    numbers = {
        name: kept for name, column in columns.items() if editable and (kept := column.stored(stored[name]))
    }
    layout = replace(layout, decimals=decimals, numbers=numbers)
    return replace(layout, repeated=repeats.repeated()) if repeats else layout


def _is_quantity(name: str) -> bool:
    if name in catalogue.columns():
        return catalogue.columns()[name].type != "text"
    known, seen = vocabulary(), set(words(name))
    return bool(seen.intersection(known.quantity_words)) and seen.isdisjoint(known.code_words)


def _decimals(
    layout: Layout, columns: dict[str, NumberSurvey], options: ReadOptions, file: File, delimiter: str | None
) -> tuple[dict[str, str], dict[str, str | None]]:
    """The decimal mark to read each column with, and the one to store it with."""
    marks = {mark for column in columns.values() for mark in column.marks}
    angles = set()
    for position in layout.positions:
        pair = [columns[name] for name in position.columns if name in columns]
        if not any(column.large for column in pair):
            angles |= {column.name for column in pair}
            marks |= {column.ambiguous_mark for column in pair if column.ambiguous_mark}
    file_mark = next(iter(marks)) if len(marks) == 1 else None
    small = layout.small_columns
    stored: dict[str, str | None] = {}
    for name, column in columns.items():
        if name in angles:
            mixed = column.ambiguous and column.marks - {column.ambiguous_mark}
            stored[name] = None if mixed else column.ambiguous_mark or "."
        elif name in catalogue.columns() or name in small:  # these have no thousands separators
            stored[name] = column.own_mark or column.ambiguous_mark or "."
        elif name in (*layout.amount_columns, *layout.coordinate_columns):
            stored[name] = options.decimal or column.decimal(file_mark, delimiter)
        else:  # nothing depends on this column, so it stays text if in doubt
            stored[name] = options.decimal or column.decimal(None, delimiter)
        if stored[name] is None and name in layout.amount_columns:
            raise column.refusal(file)
    return {name: mark for name, mark in stored.items() if mark and name not in angles}, stored


def with_crs(layout: Layout, sample: pd.DataFrame, options: ReadOptions, file: File, strict: bool) -> Layout:
    """The layout with its coordinate system. Unless `strict`, positions that make no sense are dropped."""
    if not layout.positions:
        return layout
    main, *fallbacks = layout.positions
    try:
        crs = detect_crs(sample, main, layout.decimals, file)
    except InputError:
        if strict or options.crs:
            raise
        return replace(layout, positions=())
    if main.kind == "geometry" and not options.crs and layout.geometry and layout.geometry.crs:
        empty = sample[main.columns[0]].isna().all()
        crs = standard_crs(layout.geometry.crs, file) if empty else crs
    fallbacks = [
        fallback for fallback in fallbacks if positions_agree(sample, main, fallback, layout.decimals)
    ]
    return replace(layout, positions=(main, *fallbacks), crs=crs)
