"""Look up many chunks at once, so that sites in no order still read each block of a large raster once."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from functools import partial
from itertools import repeat
from typing import NamedTuple

import numpy as np
import pandas as pd

from gistools.portfolio import pipeline
from gistools.portfolio.enrich import Enriched, Positions, positions_in, with_variables
from gistools.portfolio.lookup import Found, find
from gistools.portfolio.sites import Layout, Sites, read_sites
from gistools.resources import free_memory
from gistools.store.store import Store

_LARGE_BYTES = 100 * 2**20  # of compressed rasters, beyond which their blocks do not all stay in memory
_BATCH_BYTES = 500 * 2**20
_BATCH_SHARE = 0.15  # of the rasters' size, if that is more
_SITE_BYTES = 400  # what a look-up holds for each site


class Located(NamedTuple):
    sites: Sites
    positions: Positions
    found: Found
    start: int
    store: Store

    def enriched(self) -> Enriched:
        columns, flags = self.found.rows(self.start, self.start + len(self.sites))
        return with_variables(self.sites, self.store, self.positions, columns, flags)


def has_large_rasters(store: Store) -> bool:
    return _raster_bytes(store) > _LARGE_BYTES


def _raster_bytes(store: Store) -> int:
    files = [store.file(name) for name, layer in store.layers.items() if layer.kind == "raster"]
    return sum(file.stat().st_size for file in files)


def located(chunks: Iterable[pd.DataFrame], layout: Layout, store: Store) -> Iterator[Located]:
    # Each batch may read all the rasters, so the largest stores are worth more memory.
    most = min(max(_BATCH_BYTES, int(_raster_bytes(store) * _BATCH_SHARE)), free_memory() // 5)
    for batch in _batches(chunks, most):
        sites = list(pipeline.in_threads(partial(read_sites, layout=layout), batch))
        positions = [positions_in(store, some) for some in sites]
        found = find(
            store, *(np.concatenate(parts) for parts in zip(*(p[:3] for p in positions), strict=True))
        )
        starts = np.cumsum([0, *map(len, sites)]).tolist()
        yield from map(Located, sites, positions, repeat(found), starts, repeat(store))
        del sites, positions, found  # before the next batch is read


def _batches(chunks: Iterable[pd.DataFrame], most: int) -> Iterator[list[pd.DataFrame]]:
    batch, held = [], 0
    for chunk in chunks:
        batch.append(chunk)
        held += int(chunk.memory_usage().sum()) + _SITE_BYTES * len(chunk)
        if held >= most:
            yield batch
            batch, held = [], 0
    if batch:
        yield batch
