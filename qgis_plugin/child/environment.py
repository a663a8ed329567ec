"""The environment of a child process, cleaned of what QGIS set for its own Python, GDAL and PROJ."""

from __future__ import annotations

import os
from pathlib import Path

from qgis.core import QgsApplication

from ..language import language
from .proxy import proxy_variables

_REMOVED = (
    *("PYTHONHOME", "PYTHONPATH", "PYTHONEXECUTABLE", "PYTHONSTARTUP", "__PYVENV_LAUNCHER__"),
    *("PROJ_LIB", "PROJ_DATA", "GDAL_DATA", "GDAL_DRIVER_PATH", "GEOTIFF_CSV", "QT_PLUGIN_PATH"),
    "GISTOOLS_TRACEBACK",
    "PROJ_NETWORK",  # if on, a grid that cannot be downloaded makes coordinates infinite
)
CERTIFICATE_FILES = {"PIP_CERT", "REQUESTS_CA_BUNDLE", "CURL_CA_BUNDLE"}
_SEARCH_PATHS = ("PATH", "LD_LIBRARY_PATH", "DYLD_LIBRARY_PATH")
# A QGIS from a Linux distribution shares these with everything else.
_SHARED_PREFIXES = (Path("/"), Path("/usr"), Path("/usr/local"))


def clean_environment() -> dict[str, str]:
    environment = {name: value for name, value in os.environ.items() if name not in _REMOVED}
    roots = _qgis_roots()
    for name in _SEARCH_PATHS:
        entries = environment.pop(name, "").split(os.pathsep)
        kept = [entry for entry in entries if entry and not _belongs_to_qgis(Path(entry), roots)]
        if kept:
            environment[name] = os.pathsep.join(kept)
    for name in (*CERTIFICATE_FILES, "SSL_CERT_FILE", "SSL_CERT_DIR"):
        if _belongs_to_qgis(Path(environment.get(name, "")), roots):  # it would hide the system's
            del environment[name]
    environment.update(proxy_variables())
    environment["GISTOOLS_LANGUAGE"] = language()
    return {**environment, "PYTHONUTF8": "1", "PYTHONIOENCODING": "utf-8", "GISTOOLS_PROGRESS": "json"}


def _qgis_roots() -> list[Path]:
    prefix = Path(QgsApplication.prefixPath())
    roots = [prefix, *(folder for folder in prefix.parents if folder.suffix == ".app")]
    roots.append(Path(os.environ.get("OSGEO4W_ROOT", "")))
    return [root for root in roots if root.is_absolute() and root not in _SHARED_PREFIXES]


def _belongs_to_qgis(folder: Path, roots: list[Path]) -> bool:
    return folder.name.lower().startswith("qgis") or any(folder.is_relative_to(root) for root in roots)
