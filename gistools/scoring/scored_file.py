"""Read a scored file as `score` read its sites, and check its sums insured against its losses."""

from __future__ import annotations

from pathlib import Path

import numpy as np

from gistools.formats.geometry import Floats
from gistools.formats.inputs import Table
from gistools.portfolio.options import ReadOptions
from gistools.portfolio.reader import Portfolio, open_portfolio
from gistools.portfolio.sites import Sites


def open_scored(source: Table, options: ReadOptions) -> Portfolio:
    return open_portfolio(source, options, need_position=False)


def sums_insured(sites: Sites, file: Path) -> Floats:
    return np.asarray(sites.attributes.get("sum_insured", np.full(len(sites), np.nan)), dtype=np.float64)
