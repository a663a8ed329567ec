"""Read a scored file as `score` read its sites, and check its sums insured against its losses."""

from __future__ import annotations

from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import pandas as pd

from gistools import perils, progress
from gistools.errors import InputError
from gistools.formats.geometry import Floats
from gistools.formats.inputs import Table
from gistools.formats.numbers import to_numbers
from gistools.language import tr
from gistools.portfolio.options import ReadOptions
from gistools.portfolio.reader import Portfolio, open_portfolio
from gistools.portfolio.sites import Sites
from gistools.scoring.assumptions import COLUMN, recorded_reading

# A file may round its losses to the euro, and its rates.
_EUROS, _SHARE = 0.51, 0.01


def open_scored(
    source: Table, options: ReadOptions, *, need_position: bool = False, skim: bool = False
) -> Portfolio:
    """The options that `score` recorded stand for those that are not given. Other tables open as usual."""
    recalled: dict[str, str] = {}

    def recall(top: pd.DataFrame) -> ReadOptions:
        if COLUMN in top and len(top):
            stated = recorded_reading(str(top[COLUMN].iloc[0]))
            recalled.update({name: text for name, text in stated.items() if not getattr(options, name)})
        return replace(options, **recalled)

    try:
        return open_portfolio(source, options, need_position=need_position, recall=recall, skim=skim)
    except InputError:
        if not recalled:
            raise
    portfolio = open_portfolio(source, options, need_position=need_position, skim=skim)
    given = " ".join(f'--{name} "{text}"' for name, text in recalled.items())
    progress.log.warning(
        tr("The file was scored with {options}, which no longer fits its columns.", options=given)
    )
    return portfolio


@dataclass
class ValueCheck:
    """An annual loss is a rate times the sum insured, so it tells which sum the site was scored with."""

    file: Path
    checked: int = 0
    differing: int = 0
    lost: int = 0  # rows with a loss, whose sum insured is not found
    example: str = ""

    def values(self, sites: Sites) -> Floats:
        """The sums insured of a chunk, counted in the check."""
        table, unknown = sites.table, np.full(len(sites), np.nan)
        values = np.asarray(sites.attributes.get("sum_insured", unknown), dtype=np.float64)

        def numbers(column: str) -> Floats:
            return to_numbers(table[column], strict=False, decimal=sites.layout.decimals.get(column))

        loss, rate = np.zeros((2, len(sites)))
        for name, peril in perils.declared().items():
            if f"{name}_aal" in table and (rates := peril.rates_in(table)):
                own_loss, own_rate = numbers(f"{name}_aal"), sum(map(numbers, rates), np.zeros(len(sites)))
                both = np.isfinite(own_loss) & (own_rate > 0)
                loss, rate = loss + np.where(both, own_loss, 0), rate + np.where(both, own_rate, 0)
        usable = (rate > 0) & ~sites.flags["repeated_site"]
        if "gis_flags" in table:
            usable &= ~table["gis_flags"].astype("str").str.contains("repeated_site", regex=False).to_numpy(
                bool
            )
        expected = rate * values
        wrong = usable & (np.abs(expected - loss) > _EUROS * len(perils.declared()) + _SHARE * loss)
        # A loss too small to show a difference is no evidence of agreement either.
        self.checked += int((wrong | (usable & (loss > 10 * _EUROS) & np.isfinite(values))).sum())
        self.differing += int(wrong.sum())
        self.lost += int((usable & (loss > 0) & np.isnan(values)).sum())
        if wrong.any() and not self.example:
            at = int(wrong.argmax())
            self.example = tr(
                "row {row} reads as €{read:,.0f} and was scored with about €{scored:,.0f}",
                row=int(table.index[at]) + 1,
                read=values[at],
                scored=float(f"{loss[at] / rate[at]:.3g}"),
            )
        return values

    def conclude(self) -> None:
        """Stop if most sums differ, since the file is then misread. Warn if some do."""
        cure = tr("Give the --value, --unit and --roles that it was scored with, or score it again.")
        if self.differing > self.checked / 2:
            cause = tr(
                "its sums insured are not those that it was scored with: {example}", example=self.example
            )
            raise InputError(self.file, cause, cure)
        if self.doubtful:
            text = tr(
                "Rows whose sum insured is missing, or is not the one they were scored with: {count:,}.",
                count=self.doubtful,
            )
            progress.log.warning(f"{text} {cure}")

    @property
    def doubtful(self) -> int:
        return self.differing + self.lost
