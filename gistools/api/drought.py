"""The drought commands."""

from __future__ import annotations

from collections.abc import Iterable
from pathlib import Path

import pandas as pd

from gistools.perils.drought.eligibility import assess
from gistools.perils.drought.reasons import eligibility_table
from gistools.perils.drought.rules import load_rule
from gistools.perils.drought.territory import Territory
from gistools.store.families.swi import open_cube
from gistools.store.store import Store, open_store


def drought_eligibility(
    store: Store | str | Path, rule: str | int | Path = "2024", years: Iterable[int] | None = None
) -> pd.DataFrame:
    """One row per commune and period of `years` (by default, all), with `eligible` and its `reason`."""
    opened = open_store(store)
    return eligibility_table(assess(Territory.from_store(opened), open_cube(opened), load_rule(rule), years))
