"""Scenarios of finding the toolkit and setting it up."""

import shutil
import sys
from contextlib import contextmanager
from pathlib import Path

import desktop
from desktop import dock, messages, press
from qgis.core import QgsApplication, QgsAuthCertUtils, QgsNetworkAccessManager, QgsSettings


@contextmanager
def _proxy(entries):
    """As QGIS's Options dialog sets it."""
    for key, value in (entries or {}).items():
        QgsSettings().setValue(f"proxy/{key}", value)
    QgsNetworkAccessManager.instance().setupDefaultProxyAndCache()
    try:
        yield
    finally:
        QgsSettings().remove("proxy")
        QgsNetworkAccessManager.instance().setupDefaultProxyAndCache()


def _trust(pem):
    manager = QgsApplication.authManager()
    assert manager.storeCertAuthority(QgsAuthCertUtils.certFromFile(pem))
    manager.rebuildCaCertsCache()
    manager.rebuildTrustedCaCertsCache()


def set_up(existing="", python="", wheels="", variables=None, proxy=None, authority=None, **stand_ins):
    """Ask for the set-up with no toolkit in sight, and answer the dialog that opens."""
    from catnat_gistools import settings
    from catnat_gistools.child import install, pythons

    # The plugin is loaded afresh for each scenario.
    install.SOURCE = Path(stand_ins.get("source", install.SOURCE))
    pythons._DOWNLOADED = stand_ins.get("downloaded", pythons._DOWNLOADED)
    if "candidates" in stand_ins:
        pythons._candidates = lambda: stand_ins["candidates"]
    if authority:
        _trust(authority)
    shutil.rmtree(install.location(), ignore_errors=True)
    try:
        with desktop.environment(GISTOOLS_EXECUTABLE=None, **variables or {}), _proxy(proxy):
            dock().set_up()
            dialog = dock().dialog
            dialog.existing.setFilePath(existing)
            dialog.python.setFilePath(python)
            dialog.wheels.setFilePath(wheels)
            press(dialog.use_button if existing else dialog.install_button, dialog.jobs)
        made = "".join(file.read_text("utf-8") for file in install.location().glob("env-*/pyvenv.cfg"))
        return {
            "errors": messages(dialog.message_bar),
            "open": dialog.isVisible(),
            "setting": settings.get("executable"),
            "outdated": install.is_outdated(settings.get("executable")),
            "left": [folder.name for folder in install.location().glob("*")],
            "made": made,
            "made_from_qgis": f"home = {sys.base_exec_prefix}/bin\n" in made,
        }
    finally:
        settings.put("executable", "")


def find_toolkit(variables, setting):
    from catnat_gistools import settings
    from catnat_gistools.child import toolkit

    settings.put("executable", setting)
    with desktop.environment(**variables):
        found = toolkit.find()
    settings.put("executable", "")
    return found


def child_environment(variables, proxy=None):
    from catnat_gistools.child.environment import clean_environment

    with desktop.environment(**variables), _proxy(proxy):
        cleaned = clean_environment()
    return {name: cleaned.get(name) for name in variables}
