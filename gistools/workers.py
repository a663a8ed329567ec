"""Calls that run side by side, in threads or on a Dask cluster, with the results in order."""

from __future__ import annotations

from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from contextvars import copy_context
from dataclasses import dataclass
from functools import partial
from typing import Any, TypeVar

from gistools import progress
from gistools.errors import InputError
from gistools.language import current, speaking, tr

Result = TypeVar("Result")
_PATIENCE_S = 15


@dataclass(frozen=True)
class Pool:
    submit: Callable[..., Any]  # gives a future
    ahead: Callable[[], int]  # how many calls may wait at a time, so that memory stays bounded

    def map(self, function: Callable[..., Result], calls: Iterable[Iterable[Any]]) -> Iterator[Result]:
        """`function(*arguments)` for the arguments of each call."""
        waiting: deque[Any] = deque()
        try:
            for arguments in calls:
                waiting.append(self.submit(function, *arguments))
                while len(waiting) > self.ahead():
                    yield waiting.popleft().result()
            while waiting:
                yield waiting.popleft().result()
        finally:
            for future in waiting:
                future.cancel()


@contextmanager
def threads(count: int, ahead: int) -> Iterator[Pool]:
    executor = ThreadPoolExecutor(count)

    def submit(function: Callable[..., Any], *arguments: Any) -> Any:
        return executor.submit(copy_context().run, partial(function, *arguments))

    try:
        yield Pool(submit, lambda: ahead)
    finally:
        executor.shutdown(cancel_futures=True)


def _spoken(language: str, function: Callable[..., Result], *arguments: Any) -> Result:
    with speaking(language):
        return function(*arguments)


@contextmanager
def cluster(address: str) -> Iterator[Pool]:
    """The scheduler gives a lost worker's calls to another."""
    try:
        from distributed import Client, KilledWorker
        from distributed.client import FutureCancelledError
    except ImportError as error:
        cure = tr('Install gistools with its cluster extra: pip install ".[cluster]".')
        raise InputError("--scheduler", tr("Dask is not installed"), cure) from error
    try:
        client = Client(address, timeout=_PATIENCE_S, set_as_default=False)
    except (OSError, ValueError) as error:
        cure = tr("Start one with `dask scheduler`, and give the address that it prints.")
        raise InputError(address, tr("no Dask scheduler answers at this address"), cure) from error

    def submit(function: Callable[..., Any], *arguments: Any) -> Any:
        call = partial(_spoken, current(), function, *arguments)  # or Dask would search the arguments
        return client.submit(call, pure=False)

    with client:
        if not client.nthreads():
            progress.log.info(tr("Waiting for a worker to join {address}...", address=address))
        try:
            yield Pool(submit, lambda: 2 * max(sum(client.nthreads().values()), 2))
        except (KilledWorker, FutureCancelledError, ConnectionError) as error:
            cure = tr("Check that the scheduler runs and that each worker thread has 1 GB, then run again.")
            raise InputError(
                address, tr("the cluster lost a chunk ({error})", error=type(error).__name__), cure
            ) from error
