"""Progress and notices on standard error: bars on a terminal, lines in a log, JSON for a program."""

from __future__ import annotations

import json
import logging
import os
import signal
import sys
import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from typing import Any

from gistools import progress
from gistools.language import tr


class _Notices(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        text = record.getMessage()
        if record.levelno >= logging.WARNING:
            text = tr("Warning: {message}", message=text)
        print(text, file=sys.stderr, flush=True)


class _Bars:
    """Shown only while a task runs, so that they never mix with a command's closing summary."""

    def __init__(self) -> None:
        self._live: Any = None
        self._tasks: dict[str, Any] = {}
        self._lock = threading.Lock()

    def __call__(self, task: str, done: float, total: float | None) -> None:
        with self._lock:
            if total is not None and done >= total:
                if task in self._tasks:
                    self._live.remove_task(self._tasks.pop(task))
                if not self._tasks:
                    self.close()
                return
            if self._live is None:
                from rich.console import Console
                from rich.progress import BarColumn, Progress, TextColumn, TimeElapsedColumn

                label = TextColumn("{task.description}", markup=False)
                share = TextColumn("{task.percentage:>3.0f} %")
                self._live = Progress(
                    label,
                    BarColumn(),
                    share,
                    TimeElapsedColumn(),
                    console=Console(stderr=True),
                    transient=True,
                )
                self._live.start()
            if task not in self._tasks:
                self._tasks[task] = self._live.add_task(task, total=total)
            self._live.update(self._tasks[task], completed=done, total=total)

    def close(self) -> None:
        if self._live is not None:
            self._live.stop()
            self._live = None


class _Lines:
    def __init__(self) -> None:
        self._seen: set[str] = set()

    def __call__(self, task: str, done: float, total: float | None) -> None:
        if task not in self._seen:
            self._seen.add(task)
            print(f"{task}...", file=sys.stderr, flush=True)


def _json_line(task: str, done: float, total: float | None) -> None:
    sys.stderr.write(json.dumps({"task": task, "done": done, "total": total}) + "\n")
    sys.stderr.flush()


@contextmanager
def displaying() -> Iterator[None]:
    with ExitStack() as stack:
        listener: progress.Listener = _Lines()
        if os.environ.get("GISTOOLS_PROGRESS") == "json":
            listener = _json_line
        elif sys.stderr.isatty():
            listener = bars = _Bars()
            stack.callback(bars.close)
        stack.enter_context(progress.listening(listener))
        handler = _Notices()
        progress.log.addHandler(handler)
        progress.log.setLevel(logging.INFO)
        stack.callback(progress.log.removeHandler, handler)
        if threading.current_thread() is threading.main_thread():
            # A cancelled job then removes its scratch files, as after Ctrl-C.
            earlier = signal.signal(signal.SIGTERM, lambda *_: sys.exit(143))
            stack.callback(signal.signal, signal.SIGTERM, earlier)
        yield
