"""Rasters on one grid, uncompressed, with each cell's values side by side: one memory read gives them all.

The file holds the blocks, then an index in JSON, then the index's length. A block whose cells are all alike
is only in the index. It is a cache: it counts only while the rasters are those that it was made from.
"""

from __future__ import annotations

import json
import mmap
import weakref
import zlib
from collections.abc import Callable, Mapping
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import BinaryIO

import numpy as np
from numpy.typing import NDArray

from gistools.formats.atomic import replacing
from gistools.formats.blocks import Tiling, recent, visit
from gistools.formats.sampling import RasterSampler, serials
from gistools.resources import thread_count

_SEALED_BYTES = 2**16  # a COG starts with the place and size of its blocks, which any edit moves


def write_cell_cache(
    path: Path, samplers: Mapping[str, RasterSampler], on_block: Callable[[int, int], None]
) -> None:
    tiling = next(iter(samplers.values())).tiling
    slots: list[int] = []
    uniform: dict[bytes, int] = {}
    written = 0

    def cells(number: int) -> NDArray[np.float32]:
        layers = np.stack([sampler.block(number) for sampler in samplers.values()])
        bits = layers.view(np.uint32)
        return layers[:, 0].copy() if (bits == bits[:, :1]).all() else np.ascontiguousarray(layers.T)

    threads = min(thread_count(), 4)
    with (
        replacing(path, rescue=False) as scratch,
        scratch.open("wb") as file,
        ThreadPoolExecutor(threads) as pool,
    ):
        for first in range(0, tiling.blocks, 4 * threads):  # a few at a time, to bound the memory
            for block in pool.map(cells, range(first, min(first + 4 * threads, tiling.blocks))):
                if block.ndim == 1:
                    slots.append(-1 - uniform.setdefault(block.tobytes(), len(uniform)))
                else:
                    file.write(block.data)
                    slots.append(written)
                    written += 1
            on_block(len(slots), tiling.blocks)
        index = {
            "seals": {name: _seal(sampler.path) for name, sampler in samplers.items()},
            "tiling": tiling,
            "slots": slots,
            "uniform": [record.hex() for record in uniform],
        }
        text = json.dumps(index).encode()
        file.write(text + len(text).to_bytes(8, "little"))


def _seal(raster: Path) -> list[int]:
    with raster.open("rb") as file:
        return [raster.stat().st_size, zlib.crc32(file.read(_SEALED_BYTES))]


class CellCache:
    def __init__(self, path: Path, rasters: Mapping[str, Path]) -> None:
        self._file = file = path.open("rb")  # kept open, in case the cache is deleted meanwhile
        self._serial = next(serials)
        self.close = weakref.finalize(self, _release, file, self._serial)
        end = file.seek(-8, 2)
        length = int.from_bytes(file.read(), "little")
        start = file.seek(end - length)
        index = json.loads(file.read(length))
        self.names, self.tiling = list(index["seals"]), Tiling(*index["tiling"])
        self._slots = index["slots"]
        self._uniform = [np.frombuffer(bytes.fromhex(text), np.float32) for text in index["uniform"]]
        self._block_bytes = self.tiling.height * self.tiling.width * 4 * len(self.names)
        whole = start == sum(slot >= 0 for slot in self._slots) * self._block_bytes
        if not whole or index["seals"] != {name: _seal(file) for name, file in rasters.items()}:
            raise ValueError(path)

    def read(self, x: NDArray[np.float64], y: NDArray[np.float64]) -> NDArray[np.float32]:
        """A row for each point, with a column for each of `names`."""
        found = visit(self.tiling, x, y)
        if self._serial not in found.kept:
            records = np.empty((len(found.points) + 1, len(self.names)), dtype=np.float32)
            records[-1] = np.nan
            for number, start, stop in found.runs:
                if (slot := self._slots[number]) < 0:
                    records[start:stop] = self._uniform[-1 - slot]
                else:
                    block = recent.get(self._serial, slot, self._mapped)
                    block.take(found.cells[start:stop], 0, records[start:stop], "clip")
            rows = np.full(len(x), -1)
            rows[found.points] = np.arange(len(found.points))
            found.kept[self._serial] = records.take(rows, 0)
        return found.kept[self._serial]

    def _mapped(self, slot: int) -> NDArray[np.float32]:
        """Blocks are mapped one by one, and unmapped when dropped, so that the process stays small."""
        start, skipped = divmod(slot * self._block_bytes, mmap.ALLOCATIONGRANULARITY)
        offset, length = start * mmap.ALLOCATIONGRANULARITY, skipped + self._block_bytes
        view = mmap.mmap(self._file.fileno(), length, access=mmap.ACCESS_READ, offset=offset)
        return np.frombuffer(view, np.float32, offset=skipped).reshape(-1, len(self.names))


def _release(file: BinaryIO, serial: int) -> None:
    recent.forget(serial)
    file.close()


def open_cell_cache(path: Path, rasters: Mapping[str, Path]) -> CellCache | None:
    """None if the file is missing, cut short or was made from other rasters."""
    with suppress(OSError, ValueError, KeyError, TypeError, OverflowError):
        return CellCache(path, rasters)
    return None


@dataclass(frozen=True)
class CachedSampler:
    cache: CellCache
    name: str

    @property
    def tiling(self) -> Tiling:
        return self.cache.tiling

    def sample(self, x: NDArray[np.float64], y: NDArray[np.float64]) -> NDArray[np.float32]:
        return self.cache.read(x, y)[:, self.cache.names.index(self.name)].copy()
