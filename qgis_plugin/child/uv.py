"""uv makes an environment where no Python can, and downloads a Python if it must."""

from __future__ import annotations

import hashlib
import io
import os
import platform
import re
import shutil
import sys
import tarfile
import tempfile
import zipfile
from pathlib import Path, PurePosixPath

from qgis.core import QgsBlockingNetworkRequest, QgsNetworkAccessManager, QgsProcessingFeedback
from qgis.PyQt.QtCore import QUrl
from qgis.PyQt.QtNetwork import QNetworkRequest

from ..errors import Cancelled, PluginError
from ..language import tr
from .environment import clean_environment
from .process import run_program

_NAME = "uv.exe" if sys.platform == "win32" else "uv"


def make_environment(
    folder: Path,
    python: Path,
    base: str,
    wheels: Path | None,
    constraints: Path,
    feedback: QgsProcessingFeedback,
) -> None:
    """`base` is a Python or a version. One that is downloaded is kept inside `folder`, and goes with it."""
    variables = {"UV_PYTHON_INSTALL_DIR": str(folder / "python"), "UV_NO_CACHE": "1", "UV_NO_PROGRESS": "1"}
    variables |= {"UV_SYSTEM_CERTS": "1", "UV_NATIVE_TLS": "1"}  # the option's name, and its former one
    source = ["--offline", "--no-index", f"--find-links={wheels.as_uri()}"] if wheels else []
    if not wheels and (index := os.environ.get("PIP_INDEX_URL")):
        variables["UV_DEFAULT_INDEX"] = index
    lines: list[str] = []
    with tempfile.TemporaryDirectory(dir=folder.parent) as scratch:
        uv = shutil.which("uv", path=clean_environment().get("PATH", ""))
        uv = uv or _unpack(Path(scratch, _NAME), wheels, constraints, feedback)
        feedback.setProgressText(tr("Creating an environment with {0}", "uv"))
        for step in (
            ["venv", "--no-project", "--allow-existing", f"--python={base}", folder],
            ["pip", "install", f"--python={python}", *source, "pip"],
        ):
            if run_program([uv, *step], feedback, lines.append, merge=True, variables=variables)[0]:
                first = next((n for n, line in enumerate(lines) if line.startswith("error")), -1)
                raise _failure(" ".join(map(str.strip, lines[first:])))


def _unpack(target: Path, wheels: Path | None, constraints: Path, feedback: QgsProcessingFeedback) -> str:
    if wheels:
        wheel = next(wheels.glob("uv-*.whl"), None)
        if wheel is None:
            raise _failure(tr("{0} holds no wheel of uv", wheels))
        content = io.BytesIO(wheel.read_bytes())
    else:
        feedback.setProgressText(tr("Downloading uv"))
        version = re.findall(r"^uv==(\S+)", constraints.read_text(encoding="utf-8"), re.MULTILINE)[0]
        content = io.BytesIO(_release(version, feedback))
    if content.getvalue().startswith(b"PK"):
        with zipfile.ZipFile(content) as archive:
            name = next(n for n in archive.namelist() if PurePosixPath(n).name == _NAME and n[-1] != "/")
            target.write_bytes(archive.read(name))
    else:
        with tarfile.open(fileobj=content) as tar:
            member = tar.extractfile(next(m for m in tar if PurePosixPath(m.name).name == _NAME))
            target.write_bytes(member.read() if member else b"")
    target.chmod(0o700)
    return str(target)


def _release(version: str, feedback: QgsProcessingFeedback) -> bytes:
    """The archive that uv's makers publish, checked against its checksum."""
    arm = platform.machine().lower() in ("arm64", "aarch64") and sys.platform != "win32"
    system = {"win32": "pc-windows-msvc.zip", "darwin": "apple-darwin.tar.gz"}
    name = f"uv-{'aarch64' if arm else 'x86_64'}-{system.get(sys.platform, 'unknown-linux-gnu.tar.gz')}"
    host = os.environ.get("UV_INSTALLER_GITHUB_BASE_URL", "https://github.com").rstrip("/")
    url = f"{host}/astral-sh/uv/releases/download/{version}/{name}"
    QgsNetworkAccessManager.instance().setupDefaultProxyAndCache()  # a reused thread has the earlier settings
    archive = _download(url, feedback)
    if not _download(f"{url}.sha256", feedback).startswith(hashlib.sha256(archive).hexdigest().encode()):
        raise _failure(tr("{0} arrived damaged", url))
    return archive


def _download(url: str, feedback: QgsProcessingFeedback) -> bytes:
    """Through QGIS, with its proxy and its certificates."""
    request = QgsBlockingNetworkRequest()
    code = request.get(QNetworkRequest(QUrl(url)), True, feedback)
    if feedback.isCanceled():
        raise Cancelled
    if code != QgsBlockingNetworkRequest.ErrorCode.NoError:
        raise _failure(request.errorMessage())
    return bytes(request.reply().content())


def _failure(cause: str) -> PluginError:
    return PluginError(
        tr(
            "No Python of this computer can serve, and uv could not provide one: {0}. Check the Internet "
            "connection and the proxy, or install Python 3.12 from python.org, then try again.",
            cause.rstrip("."),
        )
    )
