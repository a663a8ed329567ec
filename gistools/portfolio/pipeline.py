"""Work on chunks side by side, in threads or on a Dask cluster, with the results in order."""

from __future__ import annotations

from collections import deque
from collections.abc import Callable, Generator, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextvars import copy_context
from typing import Any, TypeVar

from gistools import progress
from gistools.errors import InputError
from gistools.resources import thread_count

Item = TypeVar("Item")
Result = TypeVar("Result")
_MOST_THREADS = 4  # each holds a chunk in memory, and one writer cannot keep up with more
_PATIENCE_S = 15


def in_order(submit: Callable[[Item], Any], items: Iterable[Item], ahead: Callable[[], int]) -> Iterator[Any]:
    """Results of futures, of which only `ahead()` wait at a time so that memory stays bounded."""
    waiting: deque[Any] = deque()
    try:
        for item in items:
            waiting.append(submit(item))
            while len(waiting) > ahead():
                yield waiting.popleft().result()
        while waiting:
            yield waiting.popleft().result()
    finally:
        for future in waiting:
            future.cancel()


def in_threads(work: Callable[[Item], Result], items: Iterable[Item]) -> Generator[Result]:
    threads = min(thread_count(), _MOST_THREADS)
    with ThreadPoolExecutor(threads) as pool:
        yield from in_order(lambda item: pool.submit(copy_context().run, work, item), items, lambda: threads)


def on_cluster(address: str, work: Callable[[Item], Result], items: Iterable[Item]) -> Generator[Result]:
    """The scheduler gives a lost worker's chunks to another."""
    try:
        from distributed import Client, KilledWorker
        from distributed.client import FutureCancelledError
    except ImportError as error:
        cure = 'Install gistools with its cluster extra: pip install ".[cluster]".'
        raise InputError("--scheduler", "Dask is not installed", cure) from error
    try:
        client = Client(address, timeout=_PATIENCE_S, set_as_default=False)
    except (OSError, ValueError) as error:
        cure = "Start one with `dask scheduler`, and give the address that it prints."
        raise InputError(address, "no Dask scheduler answers at this address", cure) from error
    with client:
        if not client.nthreads():
            progress.log.info("Waiting for a worker to join %s...", address)

        def ahead() -> int:
            return 2 * max(sum(client.nthreads().values()), 2)

        try:
            yield from in_order(lambda item: client.submit(work, item, pure=False), items, ahead)
        except (KilledWorker, FutureCancelledError, ConnectionError) as error:
            cure = "Check that the scheduler runs and that each worker thread has 1 GB, then run again."
            raise InputError(address, f"the cluster lost a chunk ({type(error).__name__})", cure) from error
