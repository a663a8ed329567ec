"""Find the `gistools` command and run it, with progress and its errors in words."""

from __future__ import annotations

import json
import os
import re
import shutil
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from qgis.core import Qgis, QgsMessageLog, QgsProcessingFeedback

from .. import settings
from ..errors import PluginError
from ..language import tr
from .process import run_program

# In either language, since an older toolkit answers in English.
_WARNING = re.compile(r"(Warning|Avertissement)\s?: ")
_ERROR = re.compile(r"(Error|Erreur)\s?: ")
_NOISE = re.compile(r"Traceback |(Usage|Utilisation)\s?: ")


def named() -> str:
    return os.environ.get("GISTOOLS_EXECUTABLE", "")


def find() -> str | None:
    """The toolkit named by GISTOOLS_EXECUTABLE; failing that, the one in the settings, then on PATH."""
    # Another version must not silently answer in place of the one that was asked for.
    candidates = [named()] if named() else [settings.get("executable"), "gistools"]
    found = (shutil.which(candidate) for candidate in candidates if candidate)
    return next((str(Path(path).absolute()) for path in found if path), None)


def executable() -> str:
    if found := find():
        return found
    if named():
        raise PluginError(
            tr("GISTOOLS_EXECUTABLE names {0}, which is no program. Correct or unset it.", named())
        )
    raise PluginError(
        tr(
            "The gistools toolkit was not found. Install it with Plugins > gistools > Set up the toolkit, "
            "or give its path in GISTOOLS_EXECUTABLE."
        )
    )


def run(arguments: Sequence[object], feedback: QgsProcessingFeedback, program: str | None = None) -> str:
    """Run a command and return its standard output."""
    lines: list[str] = []
    task = ""

    def on_line(line: str) -> None:
        nonlocal task
        if step := _progress(line):
            if step["task"] != task:
                task = step["task"]
                feedback.setProgressText(task)
            feedback.setProgress(100 * step["done"] / step["total"] if step["total"] else 0)
            return
        lines.append(line)
        if warning := _WARNING.match(line):
            feedback.pushWarning(line[warning.end() :])
        elif not any(_ERROR.match(earlier) or _NOISE.match(earlier) for earlier in lines):
            feedback.pushInfo(line)

    code, output = run_program([program or executable(), *arguments], feedback, on_line)
    if code:
        raise PluginError(explain_failure(code, lines))
    return output


def info(store: str | Path, feedback: QgsProcessingFeedback) -> dict[str, Any]:
    return json.loads(run(["info", Path(store).absolute(), "--json"], feedback))


def version(program: str, feedback: QgsProcessingFeedback) -> str:
    answer = re.match(r"gistools, version (\S+)", run(["--version"], feedback, program))
    if not answer:
        raise PluginError(tr("{0} is not the gistools command. Choose another file.", program))
    return answer[1]


def explain_failure(code: int, lines: list[str]) -> str:
    for position, line in enumerate(lines):
        if error := _ERROR.match(line):
            return " ".join(lines[position:])[error.end() :]
    QgsMessageLog.logMessage("\n".join(lines), "gistools", Qgis.MessageLevel.Warning, notifyUser=False)
    return tr(
        "The toolkit stopped unexpectedly ({0}). It may have run out of memory; if not, set it up again.",
        lines[-1] if lines else code,
    )


def _progress(line: str) -> dict[str, Any] | None:
    try:
        return json.loads(line) if line.startswith('{"task"') else None
    except ValueError:
        return None
