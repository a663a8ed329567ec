"""The choice of sites, a layer or a file, with the corrections that the project keeps for each."""

from __future__ import annotations

import json
from pathlib import Path
from typing import Any

from qgis.core import QgsProject
from qgis.gui import QgsMapLayerComboBox
from qgis.PyQt.QtWidgets import QCheckBox, QComboBox, QVBoxLayout, QWidget

from .. import compat
from ..child.exchange import Table
from ..child.reading import Corrections
from ..errors import PluginError
from ..language import tr
from ..maps.store import FAMILY
from .widgets import row, tool_button

_ENTRY = ("gistools", "sites")


class SitesField(QWidget):
    def __init__(self) -> None:
        super().__init__()
        self.box, self._file, self._name = QgsMapLayerComboBox(), Path(), ""
        self.box.setFilters(compat.VECTOR_LAYERS)
        self.box.setSizeAdjustPolicy(QComboBox.SizeAdjustPolicy.AdjustToMinimumContentsLengthWithIcon)
        self.open_button = tool_button("/mActionFileOpen.svg", tr("Open a file of sites…"))
        self.check_button = tool_button(
            "/mActionOpenTable.svg", tr("See and correct how the sites are read…")
        )
        self.selected_only = QCheckBox(tr("Selected features only"))
        column = QVBoxLayout(self)
        column.setContentsMargins(0, 0, 0, 0)
        column.setSpacing(2)
        column.addLayout(row(self.box, self.open_button, self.check_button))
        column.addWidget(self.selected_only)
        self.box.currentIndexChanged.connect(self._offer_selection)
        self._offer_selection()

    def set_file(self, path: Path, name: str = "") -> None:
        """QGIS does not open it: it would miss title rows, pick the wrong sheet, or lack the driver."""
        self._file, self._name = path, name or path.stem
        self.box.setAdditionalItems([name or path.name])
        self.box.setCurrentIndex(self.box.count() - 1)
        self.box.setToolTip(str(path))

    def table(self) -> Table:
        layer = self.box.currentLayer()
        if layer is None and self.box.currentText():
            return Table.of_file(self._file, self._name)
        if layer is None or not layer.isValid():
            raise PluginError(tr("Choose a layer of sites, or open a file of sites."))
        if self.selected_only.isChecked() and not layer.selectedFeatureCount():
            raise PluginError(tr("No feature of {0} is selected.", layer.name()))
        return Table.of_layer(layer, selected_only=self.selected_only.isChecked())

    def corrections(self) -> Corrections | None:
        """None until the user has seen how these sites are read."""
        return _kept().get(self._key())

    def confirm(self, corrections: Corrections) -> None:
        others = {key: value for key, value in _kept().items() if key != self._key()}
        QgsProject.instance().writeEntry(*_ENTRY, json.dumps({**others, self._key(): corrections}))

    def restore(self) -> None:
        """Go back to the sites that the project last scored."""
        self.box.setAdditionalItems([])
        self.hide_store_layers()
        for key in list(_kept())[-1:]:
            if layer := QgsProject.instance().mapLayer(key):
                self.box.setLayer(layer)
            elif Path(key).is_file():
                self.set_file(Path(key))

    def hide_store_layers(self) -> None:
        layer, file = self.box.currentLayer(), self.box.currentLayer() is None and self.box.currentText()
        layers = QgsProject.instance().mapLayers().values()
        self.box.setExceptedLayerList([layer for layer in layers if layer.customProperty(FAMILY)])
        if file:
            self.box.setCurrentIndex(self.box.count() - 1)
        elif layer and not layer.customProperty(FAMILY):
            self.box.setLayer(layer)

    def _key(self) -> str:
        layer = self.box.currentLayer()
        return layer.id() if layer else str(self._file)

    def _offer_selection(self) -> None:
        self.selected_only.setVisible(self.box.currentLayer() is not None)


def _kept() -> dict[str, Any]:
    try:
        return dict(json.loads(QgsProject.instance().readEntry(*_ENTRY, "{}")[0]))
    except (TypeError, ValueError):
        return {}
