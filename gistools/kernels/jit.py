"""How kernels are compiled and spread over threads."""

from __future__ import annotations

import threading
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from itertools import pairwise
from typing import Any, TypeVar

import numba
import numpy as np
from numpy.typing import ArrayLike, DTypeLike, NDArray

from gistools.resources import thread_count

Result = TypeVar("Result")
_CHECKED_NUMBA = "0.68."  # `_load_compiled` relies on its internals; others load in the usual way


def kernel(function: Callable[..., Any]) -> Any:
    """Compile on first use, keep the result on disk, and let other threads run meanwhile."""
    try:
        compiled: Any = numba.njit(cache=True, nogil=True, error_model="numpy")(function)
    except RuntimeError:  # nowhere to write: a read-only installation and no home folder
        return numba.njit(nogil=True, error_model="numpy")(function)
    if numba.__version__.startswith(_CHECKED_NUMBA) and compiled is not function:
        compiled._cache.load_overload = partial(_load_compiled, compiled._cache)
        compiled._compilation_chain_init_hook = lambda: None  # other packages' extensions are of no use here
    return compiled


def _load_compiled(cache: Any, signature: Any, context: Any) -> Any:
    """numba would first load its whole compiler, on every run. Compiled code needs only its runtime."""
    from numba.core.runtime import rtsys

    rtsys.initialize(context)
    with cache._guard_against_spurious_io_errors():
        return cache._load_overload(signature, context)
    return None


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
