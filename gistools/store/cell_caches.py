"""Which families get a cache of their cells: those whose rasters are too large to decompress at every run."""

from __future__ import annotations

import shutil
from contextlib import ExitStack, closing
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from gistools import progress
from gistools.errors import InputError
from gistools.formats.cell_cache import CellCache, open_cell_cache, write_cell_cache
from gistools.formats.sampling import RasterSampler
from gistools.language import tr

if TYPE_CHECKING:
    from gistools.store.store import Store

_LEAST_LAYERS = 8
_LEAST_BYTES, _MOST_BYTES = 2 * 10**9, 10 * 10**9  # below, decompressing takes a second or two
_SPARE_DISK = 3  # times the cache's size
_EMPTY = 200  # a block that compresses by this factor holds one value


def _rasters(store: Store, family: str) -> dict[str, Path]:
    layers = store.contents.families[family].layers
    return {name: store.file(name) for name, layer in layers.items() if layer.kind == "raster"}


def _path(store: Store, family: str) -> Path:
    return store.folder(family) / "cache" / "cells1"


def cell_cache(store: Store, family: str) -> CellCache | None:
    return open_cell_cache(_path(store, family), _rasters(store, family))


def refresh_cell_caches(store: Store) -> None:
    """Write those that are missing or out of date. A store is whole without them."""
    for family in store.contents.families:
        rasters = _rasters(store, family)
        if len(rasters) < _LEAST_LAYERS or cell_cache(store, family):
            continue
        try:
            _write(store, family, rasters)
        except InputError as error:
            progress.log.warning(tr("Look-ups will be slower, for want of a cache. {error}", error=error))


def _write(store: Store, family: str, rasters: dict[str, Path]) -> None:
    with ExitStack() as stack:
        samplers = {name: stack.enter_context(closing(RasterSampler(file))) for name, file in rasters.items()}
        tiling, *others = {sampler.tiling for sampler in samplers.values()}
        block = tiling.height * tiling.width * 4 * len(samplers)
        if others or block * tiling.blocks < _LEAST_BYTES:
            return
        stored = sum(sampler.stored_bytes() for sampler in samplers.values())
        size = block * int(np.count_nonzero(stored > block / _EMPTY))
        if size > _MOST_BYTES:
            progress.log.info(
                tr(
                    "At this resolution, sites spread over the whole store take minutes to score. For all of "
                    "France, resolution = 75 under [options] in the recipe brings that down to seconds."
                )
            )
        elif _LEAST_BYTES <= size <= shutil.disk_usage(store.path).free / _SPARE_DISK:
            write_cell_cache(_path(store, family), samplers, partial(progress.report, tr("Caching cells")))
            progress.log.info(
                tr(
                    "{store} ({size:.1f} GB) only speeds up look-ups: it can be deleted.",
                    store=_path(store, family),
                    size=size / 1e9,
                )
            )
