"""NetCDF files under any name. On Windows the library finds no path with an accent, so it gets the bytes."""

from __future__ import annotations

import mmap
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any

from gistools.formats import in_use

if TYPE_CHECKING:
    import xarray as xr

_SMALL_BYTES = 2**20


def _goes_by_name(path: Path) -> bool:
    return not in_use.WINDOWS or str(path.absolute()).isascii()


@contextmanager
def open_netcdf(path: Path, **options: Any) -> Iterator[xr.Dataset]:
    """Values are read when asked for, within the block. The options are those of `xarray.open_dataset`."""
    import netCDF4
    import xarray as xr

    with ExitStack() as stack:
        if _goes_by_name(path):
            yield stack.enter_context(xr.open_dataset(path, engine="netcdf4", **options))
            return
        file = stack.enter_context(path.open("rb"))
        content: Any
        if path.stat().st_size < _SMALL_BYTES:  # a classic header is read in pieces that may pass the end
            content = file.read() + bytes(2**16)
        else:
            content = mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ)
        store = xr.backends.NetCDF4DataStore(netCDF4.Dataset("memory", memory=content))
        del content  # unmapped once the library lets go of it
        stack.callback(store.close)
        yield xr.open_dataset(store, **options)


def load_netcdf(path: Path) -> xr.Dataset:
    with open_netcdf(path) as dataset:
        return dataset.load()


def write_netcdf(dataset: xr.Dataset, path: Path, encoding: dict[Any, Any] | None = None) -> None:
    import netCDF4
    import xarray as xr

    if _goes_by_name(path):
        dataset.to_netcdf(path, engine="netcdf4", encoding=encoding)
        return
    image = netCDF4.Dataset("memory", "w", memory=0)
    try:
        dataset.dump_to_store(xr.backends.NetCDF4DataStore(image), encoding=encoding)
    finally:
        content = image.close()
    path.write_bytes(content)
