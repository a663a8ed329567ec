"""CCR's treaty: a quota share, then an unlimited annual stop-loss on what is kept."""

from __future__ import annotations

from dataclasses import dataclass

import pandas as pd

from gistools import catalogue
from gistools.formats.inputs import check_number


@dataclass(frozen=True)
class Treaty:
    quota_share: float
    priority: float  # over the premium before cession
    commission: float
    premium: float | None = None

    @classmethod
    def stated(cls, **terms: float | None) -> Treaty:
        """The usual treaty, but for the terms that are given."""
        highest = {"quota_share": 1, "commission": 1, "priority": 20, "premium": float("inf")}
        given = {name: value for name, value in terms.items() if value is not None}
        for name, value in given.items():
            check_number(f"--{name.replace('_', '-')}", value, 1 if name == "premium" else 0, highest[name])
        usual = catalogue.load("as_if")["treaty"]
        return cls(**{name: usual[name] for name in highest if name in usual} | given)

    def cede(self, losses: pd.Series, years: pd.Series, premium: float) -> pd.DataFrame:
        """Who pays each loss. The stop-loss acts on a year's total, and is shared between its losses."""
        kept = losses * (1 - self.quota_share)
        total = kept.groupby(years).transform("sum")
        stop_loss = (kept / total * (total - self.priority * premium).clip(lower=0)).where(total > 0, 0.0)
        return pd.DataFrame(
            {"ceded_quota_share": losses - kept, "ceded_stop_loss": stop_loss, "retained": kept - stop_loss}
        )

    def income(self, premium: float) -> float:
        """The premium kept and the commission, before expenses and the price of the stop-loss."""
        return premium * (1 - self.quota_share * (1 - self.commission))
