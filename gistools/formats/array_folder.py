"""Work in progress on disk: a dictionary of lists of arrays, which several processes may share.

A file is a line of JSON with the types and shapes, the arrays' bytes, and a checksum. It appears whole or not
at all, and is mapped rather than read, so taking a few cells of it costs little.
"""

from __future__ import annotations

import json
import math
import mmap
import uuid
from collections.abc import Iterator, MutableMapping, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np
from isal import isal_zlib
from numpy.typing import NDArray

from gistools.formats.in_use import move

Arrays = Sequence[NDArray[Any]]
_SUFFIX = ".arrays"
_ALIGNMENT = 64


class ArrayFolder(MutableMapping[str, Arrays]):
    """The arrays that it gives may be changed: the file is not."""

    def __init__(self, path: Path) -> None:
        self.path = path

    def _file(self, key: str) -> Path:
        return self.path / f"{key}{_SUFFIX}"

    def __setitem__(self, key: str, arrays: Arrays) -> None:
        header = json.dumps([(array.dtype.str, array.shape) for array in arrays]).encode() + b"\n"
        partial, checksum = self.path / f"{uuid.uuid4().hex}.partial", 0
        with partial.open("wb") as file:
            views = [np.ascontiguousarray(array).ravel().view(np.uint8).data for array in arrays]
            for content in (memoryview(header), *views):
                for piece in (content, memoryview(bytes(-len(content) % _ALIGNMENT))):
                    file.write(piece)
                    checksum = isal_zlib.crc32(piece, checksum)
            file.write(checksum.to_bytes(4, "little"))
        move(partial, self._file(key))

    def __getitem__(self, key: str) -> Arrays:
        try:
            with self._file(key).open("rb") as file:
                content = mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_COPY)
        except FileNotFoundError:
            raise KeyError(key) from None
        header, arrays = content.readline(), []
        end = len(header)
        for dtype, shape in json.loads(header):
            start = end + -end % _ALIGNMENT
            arrays.append(np.frombuffer(content, dtype, math.prod(shape), start).reshape(shape))
            end = start + arrays[-1].nbytes
        return arrays

    def __contains__(self, key: object) -> bool:
        return self._file(str(key)).exists()

    def __delitem__(self, key: str) -> None:
        with suppress(FileNotFoundError, PermissionError):  # Windows keeps a file that is still mapped
            self._file(key).unlink()

    def __iter__(self) -> Iterator[str]:
        return iter([file.stem for file in self.path.glob(f"*{_SUFFIX}")])

    def __len__(self) -> int:
        return sum(1 for _ in self)

    def is_intact(self, key: str) -> bool:
        """False for a file that a power cut caught before it reached the disk."""
        content = memoryview(self._file(key).read_bytes())
        return len(content) > 4 and isal_zlib.crc32(content[:-4]) == int.from_bytes(content[-4:], "little")
