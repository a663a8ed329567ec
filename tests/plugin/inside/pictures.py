"""The manual's screenshots, played like any other scenario."""

from pathlib import Path

from desktop import click_map, dock, follow, idle, pause, wait_until
from qgis.core import QgsPointXY
from qgis.PyQt.QtCore import Qt
from qgis.PyQt.QtWidgets import QDockWidget
from qgis.utils import iface


def _save(path):
    iface.messageBar().clearWidgets()
    pause(1)
    wait_until(lambda: not iface.mapCanvas().isDrawing())
    iface.mainWindow().grab().save(path)


def take(panel, workbook, sites, point=None):
    iface.mainWindow().setGeometry(0, 0, 1600, 1000)
    iface.mainWindow().findChild(QDockWidget, "Browser").hide()
    iface.mainWindow().resizeDocks([dock()], [400], Qt.Orientation.Horizontal)
    pause(1)
    follow("demo:")
    _save(panel)
    if point:
        dock().form.peril_box.setCurrentIndex(1)
        dock().inspect_button.click()
        click_map(QgsPointXY(558_000, 6_668_500))
        _save(point)
    dock().open_sites(Path(workbook))
    idle()
    pause(0.5)
    dock().dialog.grab().save(sites)
