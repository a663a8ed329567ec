"""The JRC's river flood depths: a window of each European raster, read by ranges of bytes."""

from __future__ import annotations

import io
import math
from functools import lru_cache
from pathlib import Path
from typing import Any

from gistools import progress
from gistools.language import tr
from gistools.sources.download.http import Client, DownloadError, NoRanges
from gistools.sources.download.job import Job

BLOCK_BYTES = 1 << 19
_STRIP_ROWS = 512


def fetch_window(job: Job) -> None:
    import rasterio

    try:
        remote = _RemoteFile(job.client, job.url)
    except NoRanges:  # some proxies drop them
        progress.log.info(
            tr("{url} cannot be read by window from here, so it is downloaded whole.", url=job.url)
        )
        remote, whole = None, job.download(job.url)
    try:
        with (
            rasterio.Env(GDAL_DISABLE_READDIR_ON_OPEN="EMPTY_DIR"),
            rasterio.open(remote.name, driver="GTiff", opener=remote.open)
            if remote
            else rasterio.open(whole, driver="GTiff") as source,
        ):
            _save_window(source, job, job.folder / f"{job.part}.tif")
    except rasterio.errors.RasterioError as error:
        raise DownloadError(
            tr("{url}: this is not a whole GeoTIFF ({error})", url=job.url, error=error)
        ) from error
    finally:
        if remote and remote.failure:
            raise remote.failure
        if not remote:
            whole.unlink()


def _save_window(source: Any, job: Job, path: Path) -> None:
    import rasterio
    from rasterio.warp import transform_bounds
    from rasterio.windows import Window

    if not source.crs:
        raise DownloadError(tr("{url}: the raster has no coordinate system", url=job.url))
    west, south, east, north = transform_bounds("EPSG:2154", source.crs, *job.area.bounds)
    top, left = (max(index, 0) for index in source.index(west, north, op=math.floor))
    bottom, right = map(min, source.index(east, south, op=math.ceil), source.shape)
    if top >= bottom or left >= right:
        raise DownloadError(tr("{url}: the raster does not cover the area", url=job.url))
    width, height = right - left, bottom - top
    profile = {name: source.profile[name] for name in ("crs", "dtype", "nodata")}
    profile |= {"transform": source.window_transform(Window(left, top, width, height)), "count": 1}
    with rasterio.open(
        path, "w", width=width, height=height, tiled=True, compress="deflate", **profile
    ) as file:
        for row in range(0, height, _STRIP_ROWS):
            progress.report(job.task, row, height)
            rows = min(_STRIP_ROWS, height - row)
            depths = source.read(1, window=Window(left, top + row, width, rows))
            file.write(depths, 1, window=Window(0, row, width, rows))


class _RemoteFile:
    """GDAL reads through our client, since its own knows neither Windows's proxy nor its certificates."""

    name = "remote.tif"

    def __init__(self, client: Client, url: str) -> None:
        self._client, self._url = client, url
        self._first = client.read_range(url, 0, BLOCK_BYTES)
        self.size = self._first.size
        self.failure: BaseException | None = None  # it cannot be raised through GDAL
        self.block = lru_cache(maxsize=64)(self._block)

    def open(self, name: str, mode: str = "rb") -> io.BufferedReader:
        if name != self.name:
            raise FileNotFoundError(name)
        return io.BufferedReader(_Cursor(self))

    def _block(self, number: int) -> bytes:
        if not number:
            return self._first.content
        if self.failure:
            return b""
        try:
            piece = self._client.read_range(self._url, number * BLOCK_BYTES, BLOCK_BYTES)
            if (piece.size, piece.version) != (self.size, self._first.version):
                raise DownloadError(tr("{url}: the file changed on the server", url=self._url))
        except (DownloadError, KeyboardInterrupt) as error:
            self.failure = error
            return b""
        return piece.content


class _Cursor(io.RawIOBase):
    def __init__(self, file: _RemoteFile) -> None:
        self._file, self._position = file, 0

    def readable(self) -> bool:
        return True

    def seekable(self) -> bool:
        return True

    def seek(self, offset: int, whence: int = io.SEEK_SET) -> int:
        self._position = offset + (0, self._position, self._file.size)[whence]
        return self._position

    def readinto(self, buffer: Any) -> int:
        if self._position >= self._file.size:
            return 0
        number, start = divmod(self._position, BLOCK_BYTES)
        content = self._file.block(number)[start : start + len(buffer)]
        buffer[: len(content)] = content
        self._position += len(content)
        return len(content)
