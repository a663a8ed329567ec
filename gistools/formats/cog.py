"""Cloud-Optimised GeoTIFFs in Lambert-93, written whole or part by part.

GDAL's COG driver copies the grid and its overviews before it compresses them, which would be most of a
terrain build's time. The layout here is the same, and GDAL is the tests' judge of it.
"""

from __future__ import annotations

import struct
import tempfile
from bisect import bisect_left
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import islice, product, repeat
from pathlib import Path
from typing import TYPE_CHECKING, Any, BinaryIO, NamedTuple

import numpy as np
from isal import isal_zlib
from numpy.typing import DTypeLike, NDArray

from gistools.formats.array_folder import ArrayFolder

if TYPE_CHECKING:
    from gistools.formats.rasters import Grid

TILE = 256
_CLASSIC_LIMIT = 3 * 2**30  # bytes of cells beyond which 32-bit offsets might not do
_LAYOUT = (
    b"LAYOUT=IFDS_BEFORE_DATA\nBLOCK_ORDER=ROW_MAJOR\nBLOCK_LEADER=SIZE_AS_UINT4\n"
    b"BLOCK_TRAILER=LAST_4_BYTES_REPEATED\nKNOWN_INCOMPATIBLE_EDITION=NO\n "
)
_FIELD_TYPES = {"S1": 2, "<u2": 3, "<u4": 4, "<f8": 12, "<u8": 16}
_SAMPLE_FORMATS = {"u": 1, "i": 2, "f": 3}

Tags = dict[int, tuple[str, Any]]
Tiles = tuple[list[int], list[int]]  # offsets and sizes
Encoded = Sequence[NDArray[Any]]


class _Level(NamedTuple):
    """The rows and columns of the grid that an image keeps."""

    rows: range
    cols: range

    @property
    def shape(self) -> tuple[int, int]:
        return len(self.rows), len(self.cols)


@dataclass(frozen=True)
class Layout:
    """One band, cut into square parts that can be compressed apart, in any order and on any machine."""

    grid: Grid
    dtype: DTypeLike
    nodata: float | None
    side: int

    @property
    def levels(self) -> list[_Level]:
        """The cells, then the overviews. These pick cells and never blend them, so any value suits."""
        rows, cols = self.grid.shape
        levels, step = [_Level(range(rows), range(cols))], 4
        while max(levels[-1].shape) > 2 * TILE:
            levels.append(_Level(*(range(min(step // 2, size - 1), size, step) for size in (rows, cols))))
            step *= 2
        return levels

    def _in_blocks(self, level: _Level) -> bool:
        return self.side % (TILE * level.rows.step) == 0 or self.side >= max(self.grid.shape)

    def encode(self, values: NDArray[Any], top: int, left: int) -> Encoded:
        """For each level, the part's deflated blocks; or its cells, if they do not fill whole blocks."""
        encoded = []
        for level in self.levels:
            step = level.rows.step
            cells = values[(level.rows.start - top) % step :: step, (level.cols.start - left) % step :: step]
            encoded.append(_deflate(cells) if self._in_blocks(level) else cells.copy())
        return encoded

    def write(self, path: str | Path, part: Callable[[int, int], Encoded | None]) -> None:
        """Join what `part(top, left)` gives, which is None where there is no data."""
        levels = self.levels
        counts = [-(-level.shape[0] // TILE) * -(-level.shape[1] // TILE) for level in levels]
        with Path(path).open("wb", buffering=2**20) as file:
            file.write(_header(self, [([0] * count, [0] * count) for count in counts]))
            tiles = [_write_blocks(file, self._blocks(index, part)) for index in reversed(range(len(levels)))]
            file.seek(0)
            file.write(_header(self, tiles[::-1]))

    def _blocks(self, index: int, part: Callable[[int, int], Encoded | None]) -> Iterator[memoryview]:
        """A level's blocks, row by row."""
        level, lefts = self.levels[index], range(0, self.grid.cols, self.side)
        if not self._in_blocks(level):
            cells = np.full(level.shape, self.nodata or 0, dtype=self.dtype)
            for top, left in product(range(0, self.grid.rows, self.side), lefts):
                if encoded := part(top, left):
                    cells[_within(level.rows, top, self.side), _within(level.cols, left, self.side)] = (
                        encoded[index]
                    )
            yield from _split(_deflate(cells))
            return
        empty = _deflate(np.full((TILE, TILE), self.nodata or 0, dtype=self.dtype)).data
        for top in range(0, self.grid.rows, self.side):
            band = [
                _split(encoded[index]) if (encoded := part(top, left)) else repeat(empty) for left in lefts
            ]
            for _ in level.rows[_within(level.rows, top, self.side)][::TILE]:
                for left, blocks in zip(lefts, band, strict=True):
                    yield from islice(blocks, len(level.cols[_within(level.cols, left, self.side)][::TILE]))


def write_cog(
    path: str | Path, array: NDArray[Any], grid: Grid, nodata: float | None, *, categorical: bool = False
) -> None:
    """Write one band, deflated."""
    if array.shape != (grid.rows, grid.cols):
        raise ValueError(f"an array of shape {array.shape} does not fit {grid}")
    layout = Layout(grid, array.dtype, nodata, max(grid.shape))
    encoded = layout.encode(array, 0, 0)
    layout.write(path, lambda top, left: encoded)


def write_cog_by_parts(
    path: str | Path,
    grid: Grid,
    dtype: DTypeLike,
    nodata: float | None,
    part: Callable[[int, int, int, int], NDArray[Any] | None],
    side: int = 1024,
) -> None:
    """Write a band too large for memory. `part(top, left, rows, cols)` gives a window, or None if empty."""
    layout = Layout(grid, dtype, nodata, side)
    with tempfile.TemporaryDirectory(prefix=".parts-", dir=Path(path).parent) as folder:
        parts = ArrayFolder(Path(folder))
        for top, left in product(range(0, grid.rows, side), range(0, grid.cols, side)):
            values = part(top, left, min(side, grid.rows - top), min(side, grid.cols - left))
            if values is not None:
                parts[f"{top}-{left}"] = layout.encode(values.astype(dtype, copy=False), top, left)
        layout.write(path, lambda top, left: parts.get(f"{top}-{left}"))


def _within(picked: range, start: int, side: int) -> slice:
    """Which of the picked rows, or columns, lie in a part."""
    return slice(bisect_left(picked, start), bisect_left(picked, start + side))


def _deflate(cells: NDArray[Any]) -> NDArray[np.uint8]:
    """The blocks end to end, each between its size and a repeat of its last bytes."""
    block, pieces = np.zeros((TILE, TILE), dtype=cells.dtype.newbyteorder("<")), []
    for top, left in product(range(0, cells.shape[0], TILE), range(0, cells.shape[1], TILE)):
        part = cells[top : top + TILE, left : left + TILE]
        if part.shape != block.shape:
            block[:] = 0
        block[: part.shape[0], : part.shape[1]] = part
        packed = isal_zlib.compress(block.data, 1)
        pieces += [struct.pack("<I", len(packed)), packed, packed[-4:]]
    return np.frombuffer(b"".join(pieces), dtype=np.uint8)


def _split(blocks: NDArray[np.uint8]) -> Iterator[memoryview]:
    rest = blocks.data
    while len(rest):
        size = int.from_bytes(rest[:4], "little") + 8
        yield rest[:size]
        rest = rest[size:]


def _write_blocks(file: BinaryIO, blocks: Iterable[memoryview]) -> Tiles:
    offsets, sizes, position = [], [], file.tell()
    for block in blocks:
        offsets.append(position + 4)
        sizes.append(len(block) - 8)
        position += file.write(block)
    return offsets, sizes


def _header(layout: Layout, tiles: list[Tiles]) -> bytes:
    """Everything before the first tile. Its length does not depend on where the tiles are."""
    grid, levels, dtype, nodata = layout.grid, layout.levels, np.dtype(layout.dtype), layout.nodata
    big = grid.rows * grid.cols * dtype.itemsize > _CLASSIC_LIMIT
    note = b"GDAL_STRUCTURAL_METADATA_SIZE=%06d bytes\n" % len(_LAYOUT) + _LAYOUT
    note += b"\0" * (len(note) % 2)
    header = struct.pack("<2sHHHQ", b"II", 43, 8, 0, 16 + len(note)) if big else b""
    header = (header or struct.pack("<2sHI", b"II", 42, 8 + len(note))) + note
    for index, (level, (offsets, sizes)) in enumerate(zip(levels, tiles, strict=True)):
        tags: Tags = {
            254: ("<u4", [index > 0]),  # is an overview
            256: ("<u4", [level.shape[1]]),
            257: ("<u4", [level.shape[0]]),
            258: ("<u2", [8 * dtype.itemsize]),
            259: ("<u2", [8]),  # deflate
            262: ("<u2", [1]),  # grey levels
            277: ("<u2", [1]),  # bands
            284: ("<u2", [1]),  # contiguous
            322: ("<u2", [TILE]),
            323: ("<u2", [TILE]),
            324: ("<u8" if big else "<u4", offsets),
            325: ("<u4", sizes),
            339: ("<u2", [_SAMPLE_FORMATS[dtype.kind]]),
        }
        if index == 0:
            tags[33550] = ("<f8", [grid.cell, grid.cell, 0])
            tags[33922] = ("<f8", [0, 0, 0, grid.west, grid.north, 0])
            # GeoTIFF keys: a projected system, cells as areas, EPSG:2154.
            tags[34735] = ("<u2", [1, 1, 0, 3, 1024, 0, 1, 1, 1025, 0, 1, 1, 3072, 0, 1, 2154])
        if nodata is not None:
            tags[42113] = ("S1", np.frombuffer(f"{nodata:.17g}\0".encode(), "S1"))
        header += _directory(tags, len(header), big, last=index == len(levels) - 1)
    return header


def _directory(tags: Tags, start: int, big: bool, *, last: bool) -> bytes:
    """One image's tags, followed by the values that are too long to sit in them."""
    word = struct.Struct("<Q" if big else "<I")
    entries, values = struct.pack("<Q" if big else "<H", len(tags)), b""
    values_start = start + len(entries) + len(tags) * (4 + 2 * word.size) + word.size
    for tag, (kind, content) in sorted(tags.items()):
        data = np.asarray(content, dtype=kind).tobytes()
        entries += struct.pack("<HH", tag, _FIELD_TYPES[kind]) + word.pack(len(content))
        if len(data) <= word.size:
            entries += data.ljust(word.size, b"\0")
        else:
            entries += word.pack(values_start + len(values))
            values += data + b"\0" * (len(data) % 2)
    return entries + word.pack(0 if last else values_start + len(values)) + values
