"""The `gistools` Processing provider."""

from __future__ import annotations

from qgis.core import QgsProcessingProvider
from qgis.PyQt.QtGui import QIcon

from .. import catalogue, labels
from ..errors import PluginError
from ..language import tr
from .command import CommandAlgorithm


class Provider(QgsProcessingProvider):
    def id(self) -> str:
        return "gistools"

    def name(self) -> str:
        return "gistools"

    def longName(self) -> str:
        return tr("gistools: {0}", labels.all_perils())

    def versionInfo(self) -> str:
        return catalogue.version()

    def icon(self) -> QIcon:
        return QIcon(catalogue.icon_path())

    def defaultVectorFileExtension(self, hasGeometry: bool = True) -> str:
        return "gpkg"  # a shapefile would cut the columns' names

    def loadAlgorithms(self) -> None:
        for group, table in catalogue.load("commands").items():
            for command in table["command"]:
                self.addAlgorithm(CommandAlgorithm(group, command))


def open_algorithm(name: str, parameters: dict[str, str]) -> None:
    from qgis import processing  # QGIS fills this module when it loads Processing

    if not hasattr(processing, "execAlgorithmDialog"):
        raise PluginError(tr("Switch on the Processing plugin, under Plugins > Manage and Install Plugins."))
    processing.execAlgorithmDialog(f"gistools:{name}", parameters)
