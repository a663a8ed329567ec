"""What a scored file tells of the run that wrote it."""

from __future__ import annotations

from pathlib import Path

import numpy as np
import pandas as pd

from gistools import perils
from gistools.formats.geometry import Floats
from gistools.formats.numbers import to_numbers
from gistools.portfolio.enrich import from_columns
from gistools.portfolio.sites import Sites
from gistools.row_labels import RowLabels
from gistools.scoring.assumptions import COLUMN, Assumptions
from gistools.scoring.score import apply_terms, load_models, score_variables

_TOLERANCE = 0.03  # a text file rounds the variables


def recorded_runs(table: pd.DataFrame, file: Path) -> list[Assumptions]:
    """One for each distinct record. A row without one is from a plain run."""
    if COLUMN not in table:
        return [Assumptions()]
    texts = ("" if pd.isna(text) else str(text).strip() for text in table[COLUMN].unique())
    return list(dict.fromkeys(Assumptions.from_record(text, file) for text in texts))


def terms_taken_off(sites: Sites, run: Assumptions) -> dict[str, dict[str, float]]:
    """What each kind of term takes off the losses of the file's own rates."""
    netted = [peril for name, peril in perils.declared().items() if f"{name}_aal_net" in sites.table]
    rates = {rate: _numbers(sites, rate) for peril in netted for rate in peril.rates_in(sites.table)}
    with run.applied():
        return apply_terms(sites, rates, run, RowLabels(len(sites))) if rates else {}


def differing_perils(sites: Sites, run: Assumptions) -> list[str]:
    """Those whose rates are not what the recorded model now gives from the file's variables.

    A fitted model is not at hand, and a file without its variables cannot be checked: neither is listed.
    """
    with run.applied():
        enriched = from_columns(sites)
        built_in = any(run.model in peril.models for peril in perils.declared().values())
        models = load_models(run.model if built_in and run.model != "default" else None)
        again = score_variables(enriched.variables, models, enriched.flags)
    differing = []
    for name, peril in perils.declared().items():
        rates = [rate for rate in peril.rates_in(sites.table) if rate in again]
        if rates and (built_in or not peril.has_models):
            stated, now = sum(_numbers(sites, rate) for rate in rates), sum(again[rate] for rate in rates)
            if np.nansum(np.abs(stated - now)) > _TOLERANCE * np.nansum(stated):
                differing.append(name)
    return differing


def _numbers(sites: Sites, column: str) -> Floats:
    return to_numbers(sites.table[column], strict=False, decimal=sites.layout.decimals.get(column))
