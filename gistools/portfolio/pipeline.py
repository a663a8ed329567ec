"""Work on chunks side by side, in threads or on a Dask cluster, with the results in order."""

from __future__ import annotations

from collections.abc import Callable, Generator, Iterable
from typing import TypeVar

from gistools import workers
from gistools.resources import thread_count

Item = TypeVar("Item")
Result = TypeVar("Result")
_MOST_THREADS = 4  # each holds a chunk in memory, and one writer cannot keep up with more


def in_threads(work: Callable[[Item], Result], items: Iterable[Item]) -> Generator[Result]:
    threads = min(thread_count(), _MOST_THREADS)
    with workers.threads(threads, ahead=threads) as pool:
        yield from pool.map(work, zip(items))


def on_cluster(address: str, work: Callable[[Item], Result], items: Iterable[Item]) -> Generator[Result]:
    with workers.cluster(address) as pool:
        yield from pool.map(work, zip(items))
