"""How kernels are compiled and spread over threads."""

from __future__ import annotations

import importlib
import sys
import threading
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from itertools import pairwise
from typing import Any, TypeVar

import numba
import numpy as np
from numpy.typing import ArrayLike, DTypeLike, NDArray

from gistools.resources import thread_count

Result = TypeVar("Result")


def kernel(function: Callable[..., Any]) -> Any:
    """Compile on first use, keep the result on disk, and let other threads run meanwhile."""
    try:
        return numba.njit(cache=True, nogil=True, error_model="numpy")(function)
    except RuntimeError:  # nowhere to write: a read-only installation and no home folder
        return numba.njit(nogil=True, error_model="numpy")(function)


def skip_blas_probe() -> None:
    """Spare a command the import of scipy.linalg, which numba makes only to speed up its `np.convolve`.

    The choice holds for the whole process, so only commands call this, before they start threads.
    """
    probed = "scipy.linalg.cython_blas"
    if probed in sys.modules:
        return
    sys.modules[probed] = None  # type: ignore[assignment]  # makes the import fail at once
    try:
        with suppress(ImportError):  # another numba may keep the module elsewhere
            importlib.import_module("numba.np.arraymath")
    finally:
        del sys.modules[probed]


def frozen(values: ArrayLike, dtype: DTypeLike = np.float64) -> NDArray[Any]:
    """A read-only contiguous view, so that a kernel is compiled once wherever its arrays come from."""
    view = np.ascontiguousarray(values, dtype=dtype).view(np.ndarray)
    view.flags.writeable = False
    return view


def in_threads(work: Callable[[int, int], Result], count: int, smallest: int = 10_000) -> list[Result]:
    """Call `work(start, stop)` over slices of `range(count)`, none under `smallest`; results keep order."""
    pieces = min(4 * thread_count(), count // smallest)
    # A caller that is itself a worker already shares the cores with its peers.
    if pieces < 2 or thread_count() == 1 or threading.current_thread() is not threading.main_thread():
        return [work(0, count)]
    cuts = np.linspace(0, count, pieces + 1).astype(int).tolist()
    with ThreadPoolExecutor(thread_count()) as pool:
        return list(pool.map(lambda cut: work(*cut), pairwise(cuts)))
