"""Set the toolkit up in an environment of its own, from the wheel that the plugin carries."""

from __future__ import annotations

import os
import shutil
import sys
import tempfile
import zlib
from pathlib import Path

from qgis.core import QgsApplication, QgsProcessingFeedback

from .. import catalogue, settings
from ..errors import PluginError
from ..language import tr
from . import toolkit
from .environment import CERTIFICATE_FILES, clean_environment
from .process import run_program
from .pythons import VERSIONS, make_environment, program

SOURCE = catalogue.FOLDER / "toolkit"
_EXPECTED_PACKAGES = 80  # only paces the progress bar


def install(feedback: QgsProcessingFeedback, python: str | None = None, wheels: Path | None = None) -> Path:
    """Return the new `gistools` command. An earlier environment goes only once the new one works.

    With a folder of `wheels`, nothing is downloaded.
    """
    versions = _versions_served(wheels) if wheels else VERSIONS
    location().mkdir(parents=True, exist_ok=True)
    folder = Path(tempfile.mkdtemp(prefix=_prefix(), dir=location()))
    command = program(folder, "gistools")
    try:
        make_environment(folder, feedback, python, versions, wheels, SOURCE / "constraints.txt")
        _install_libraries(folder, wheels, feedback)
        toolkit.version(str(command), feedback)
    except BaseException:
        shutil.rmtree(folder, ignore_errors=True)
        raise
    settings.put("executable", command)
    for earlier in {*location().glob("env-*"), *settings.home().glob("env-*")} - {folder}:
        shutil.rmtree(earlier, ignore_errors=True)
    return command


def location() -> Path:
    """On Windows, not in the profile: a company copies that to a server at each log-off."""
    if sys.platform == "win32" and (local := os.environ.get("LOCALAPPDATA")):
        return Path(local, "gistools", f"{zlib.crc32(bytes(settings.home())):08x}")
    return settings.home()


def is_outdated(command: str) -> bool:
    """Whether we set `command` up from another wheel, or from a Python that has since gone with its QGIS."""
    folder = Path(command).parent.parent
    if folder.parent not in (location(), settings.home()):
        return False
    try:
        lines = (folder / "pyvenv.cfg").read_text(encoding="utf-8").splitlines()
    except (OSError, ValueError):
        return True
    homes = [Path(line.removeprefix("home = ")) for line in lines if line.startswith("home = ")]
    return not folder.name.startswith(_prefix()) or not all(map(Path.is_dir, homes))


def _wheel() -> Path:
    return next(SOURCE.glob("*.whl"))


def _prefix() -> str:
    return f"env-{zlib.crc32(_wheel().read_bytes()):08x}-"


def _versions_served(wheels: Path) -> tuple[str, ...]:
    """numpy has a wheel for each version of Python and each system."""
    system = {"win32": "win", "darwin": "macosx"}.get(sys.platform, "manylinux")
    served = tuple(v for v in VERSIONS if any(wheels.glob(f"numpy-*-cp{v.replace('.', '')}-{system}*.whl")))
    if not served:
        raise PluginError(
            tr(
                "{0} holds no wheels for this system. Choose the folder that `make wheels` filled for it.",
                wheels,
            )
        )
    return served


def _install_libraries(folder: Path, wheels: Path | None, feedback: QgsProcessingFeedback) -> None:
    lines: list[str] = []

    def on_line(line: str) -> None:
        lines.append(line)
        feedback.pushInfo(line)
        if line.startswith("Installing collected packages"):
            feedback.setProgressText(tr("Installing the toolkit's libraries"))
            feedback.setProgress(80)
        elif line.startswith(("Collecting ", "Processing ")):
            collected = sum(earlier.startswith(("Collecting ", "Processing ")) for earlier in lines)
            feedback.setProgress(5 + 70 * min(collected / _EXPECTED_PACKAGES, 1))

    feedback.setProgressText(
        tr("Installing the toolkit's libraries") if wheels else tr("Downloading the toolkit's libraries")
    )
    command = [
        *(program(folder, "python"), "-m", "pip", "install", "--no-input", "--progress-bar=off", "--no-user"),
        *("--disable-pip-version-check", "--only-binary=:all:", f"--constraint={SOURCE / 'constraints.txt'}"),
        *(["--no-index", f"--find-links={wheels}"] if wheels else _trusting_qgis(folder)),
        f"{_wheel()}[methods]",
    ]
    if run_program(command, feedback, on_line, merge=True)[0]:
        raise PluginError(_explain(lines, wheels))


def _trusting_qgis(folder: Path) -> list[str]:
    """pip's option for the certificates of the system and of QGIS, which an older pip would not look at."""
    if clean_environment().keys() & CERTIFICATE_FILES:
        return []
    trusted = [bytes(QgsApplication.authManager().trustedCaCertsPemText())]
    # Windows fetches a public root only when it first meets it, so pip keeps its own too.
    trusted += [file.read_bytes() for file in folder.glob("**/pip/_vendor/certifi/cacert.pem")]
    (folder / "certificates.pem").write_bytes(b"\n".join(trusted))
    return [f"--cert={folder / 'certificates.pem'}"]


def _explain(lines: list[str], wheels: Path | None) -> str:
    errors = [line.strip().removeprefix("ERROR: ") for line in lines if "ERROR: " in line]
    cause, said = (errors or lines or ["?"])[-1].rstrip("."), "\n".join(lines)
    if wheels:
        cure = tr(
            "Check that the folder was prepared for this version of the plugin, and that 1.5 GB are free."
        )
    elif "CERTIFICATE_VERIFY_FAILED" in said:
        cure = tr("A certificate is not trusted: add your company's in Settings > Options > Authentication.")
    elif "ProxyError" in said:
        cure = tr(
            "The proxy did not let it through: check Settings > Options > Network, or use a folder of wheels."
        )
    else:
        cure = tr("Check the Internet connection, the proxy and the free space on the disk (1.5 GB).")
    return tr("The set-up failed and nothing was changed: {0}. {1}", cause, cure)
