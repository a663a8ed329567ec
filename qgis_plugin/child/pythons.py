"""An empty environment with pip: from QGIS's Python, or from another of this machine, or else through uv."""

from __future__ import annotations

import os
import shutil
import sys
from collections.abc import Iterator, Sequence
from pathlib import Path

from qgis.core import QgsProcessingFeedback

from ..errors import PluginError
from ..language import tr
from . import uv
from .environment import clean_environment
from .process import run_program

# The oldest first: compiled packages reach the newest Python last.
VERSIONS = ("3.11", "3.12", "3.13", "3.14")
_DOWNLOADED = "3.12"
_VERSION = "import sys; print('%d.%d' % sys.version_info[:2] if sys.maxsize > 2**32 else '')"
_MODULES = "import bz2, ctypes, lzma, sqlite3, ssl, zlib"


def program(environment: Path, name: str) -> Path:
    return environment / "Scripts" / f"{name}.exe" if sys.platform == "win32" else environment / "bin" / name


def make_environment(
    folder: Path,
    feedback: QgsProcessingFeedback,
    chosen: str | None,
    versions: Sequence[str],
    wheels: Path | None,
    constraints: Path,
) -> None:
    def works(*command: object) -> bool:
        return not run_program(command, feedback, feedback.pushInfo, merge=True)[0]

    feedback.setProgressText(tr("Looking for Python 3.11 or later"))
    python, without_pip = program(folder, "python"), []
    for candidate in [chosen] if chosen else dict.fromkeys(_candidates()):
        if _version(candidate, feedback) not in versions:
            continue
        feedback.setProgressText(tr("Creating an environment with {0}", candidate))
        if works(candidate, "-m", "venv", "--clear", "--without-pip", folder):
            _lend_libraries(candidate, folder)
            if python.exists() and works(python, "-c", _MODULES):
                if works(python, "-m", "ensurepip"):
                    return
                without_pip.append(candidate)  # as on Debian and Ubuntu
    if chosen and not without_pip:
        raise PluginError(tr("{0} is not a whole 64-bit Python of version {1}.", chosen, ", ".join(versions)))
    if wheels and not without_pip:
        raise PluginError(
            tr(
                "The wheels in {0} are for Python {1}, which this computer lacks. QGIS has Python {2}. "
                "Prepare the folder for a Python that is here, or install one from python.org.",
                wheels,
                ", ".join(versions),
                "{}.{}".format(*sys.version_info),
            )
        )
    shutil.rmtree(folder)
    base = [*without_pip, _DOWNLOADED][0]
    uv.make_environment(folder, python, base, wheels, constraints, feedback)
    _lend_libraries(base, folder)


def _version(python: str, feedback: QgsProcessingFeedback) -> str:
    try:
        return run_program([python, "-c", _VERSION], feedback, lambda _: None)[1].strip()
    except PluginError:  # it cannot be started
        return ""


def _lend_libraries(python: str, folder: Path) -> None:
    """OSGeo4W keeps the DLLs of its Python's sqlite3 and ssl in `bin`, where an environment does not look."""
    root = Path(os.environ.get("OSGEO4W_ROOT", "")).resolve()
    if sys.platform == "win32" and "OSGEO4W_ROOT" in os.environ and root in Path(python).resolve().parents:
        line = f"import os; os.add_dll_directory({str(root / 'bin')!a})\n"
        (folder / "Lib" / "site-packages" / "osgeo4w.pth").write_text(line, encoding="ascii")


def _candidates() -> Iterator[str]:
    """Never `sys.executable`, which on Windows and macOS can be QGIS itself."""
    own = Path(sys.base_exec_prefix)
    # Environments made from the Python inside a macOS application do not start.
    if not any(folder.suffix == ".app" for folder in own.parents):
        name = "python.exe" if sys.platform == "win32" else "bin/python{}.{}".format(*sys.version_info)
        yield str(own / name)
    folders = clean_environment().get("PATH", "").split(os.pathsep)
    if sys.platform == "win32":
        local = Path(os.environ.get("LOCALAPPDATA", ""))
        roots = [local / "Programs" / "Python", Path(os.environ.get("PROGRAMFILES", ""))]
        folders += [str(root / f"Python{v.replace('.', '')}") for v in VERSIONS for root in roots]
        folders += [str(local / "Python" / f"pythoncore-{version}-64") for version in VERSIONS]
    else:
        # A program started from the Finder does not get the shell's PATH.
        folders += ["/usr/bin", "/usr/local/bin", "/opt/homebrew/bin"]
        folders += [f"/Library/Frameworks/Python.framework/Versions/{version}/bin" for version in VERSIONS]
    for name in (*(f"python{version}" for version in VERSIONS), "python3", "python"):
        for folder in filter(os.path.isabs, folders):
            if found := shutil.which(name, path=folder):
                yield found
