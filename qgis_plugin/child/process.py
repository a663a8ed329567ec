"""Run a program to its end, passing on its lines, and end it with all its children on cancellation."""

from __future__ import annotations

import contextlib
import os
import queue
import signal
import subprocess
import sys
import tempfile
import threading
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import IO

from qgis.core import QgsFeedback

from ..errors import Cancelled, PluginError
from ..language import tr
from .environment import clean_environment

_POLL_SECONDS = 0.05
_GRACE_SECONDS = 3  # for the toolkit to remove its scratch files
_NO_CONSOLE = getattr(subprocess, "CREATE_NO_WINDOW", 0)


def run_program(
    arguments: Sequence[object],
    feedback: QgsFeedback,
    on_line: Callable[[str], None],
    *,
    merge: bool = False,
    variables: dict[str, str] | None = None,
) -> tuple[int, str]:
    """The exit code and standard output. `on_line` gets standard error, and with `merge` the output too."""
    with tempfile.TemporaryFile() as output:
        try:
            child = subprocess.Popen(
                [str(argument) for argument in arguments],
                stdin=subprocess.DEVNULL,
                stdout=subprocess.PIPE if merge else output,
                stderr=subprocess.STDOUT if merge else subprocess.PIPE,
                env={**clean_environment(), **(variables or {})},
                start_new_session=True,
                creationflags=_NO_CONSOLE,
            )
        except OSError as error:
            raise PluginError(tr("{0} could not be started: {1}.", arguments[0], error.strerror)) from error
        try:
            _follow(child, feedback, on_line)
        finally:
            if child.poll() is None:
                _end(child)
        output.seek(0)
        return child.returncode, output.read().decode("utf-8", "replace")


def _follow(child: subprocess.Popen, feedback: QgsFeedback, on_line: Callable[[str], None]) -> None:
    # A thread reads the pipe, so that a silent child can be cancelled too.
    lines: queue.Queue[bytes] = queue.Queue()
    reader = threading.Thread(target=_read, args=(child.stdout or child.stderr, lines), daemon=True)
    reader.start()
    while reader.is_alive() or not lines.empty() or child.poll() is None:
        if feedback.isCanceled():
            raise Cancelled
        with contextlib.suppress(queue.Empty):
            if line := lines.get(timeout=_POLL_SECONDS).decode("utf-8", "replace").rstrip():
                on_line(line)


def _read(pipe: IO[bytes], lines: queue.Queue[bytes]) -> None:
    with pipe:
        for line in pipe:
            lines.put(line)


def _end(child: subprocess.Popen) -> None:
    if sys.platform == "win32":
        taskkill = Path(os.environ.get("SYSTEMROOT", r"C:\Windows"), "System32", "taskkill.exe")
        subprocess.run([str(taskkill), "/PID", str(child.pid), "/T", "/F"], creationflags=_NO_CONSOLE)
        child.kill()
    else:
        with contextlib.suppress(ProcessLookupError, PermissionError, subprocess.TimeoutExpired):
            os.killpg(child.pid, signal.SIGTERM)
            child.wait(_GRACE_SECONDS)
        with contextlib.suppress(ProcessLookupError, PermissionError):
            os.killpg(child.pid, signal.SIGKILL)
    child.wait()
