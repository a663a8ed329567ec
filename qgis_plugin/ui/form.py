"""The dock's choices: sites, store, peril, and model or rule."""

from __future__ import annotations

from pathlib import Path

from qgis.core import QgsApplication, QgsVectorLayer
from qgis.gui import QgsFieldComboBox, QgsFileWidget, QgsMapLayerComboBox
from qgis.PyQt.QtCore import QRegularExpression
from qgis.PyQt.QtGui import QRegularExpressionValidator
from qgis.PyQt.QtWidgets import (
    QCheckBox,
    QComboBox,
    QFormLayout,
    QHBoxLayout,
    QLineEdit,
    QToolButton,
    QWidget,
)

from .. import catalogue, compat, labels, settings
from ..errors import PluginError
from ..language import tr

_FITTED = "fitted"


class Form(QWidget):
    def __init__(self) -> None:
        super().__init__()
        self.sites, self.value = QgsMapLayerComboBox(), QgsFieldComboBox()
        self.sites.setFilters(compat.VECTOR_LAYERS)
        self.value.setAllowEmptyFieldName(True)
        self.value.setToolTip(tr("Leave empty to have the column detected."))
        self.selected_only = QCheckBox(tr("Selected features only"))
        self.store, self.model_file, self.output = QgsFileWidget(), QgsFileWidget(), QgsFileWidget()
        self.store.setStorageMode(QgsFileWidget.StorageMode.GetDirectory)
        self.store.setFilePath(settings.get("store"))
        self.store.lineEdit().setPlaceholderText(tr("folder of hazard layers"))
        self.output.setStorageMode(QgsFileWidget.StorageMode.SaveFile)
        self.output.setFilter("GeoPackage (*.gpkg)")
        self.output.lineEdit().setPlaceholderText(tr("temporary file"))
        self.open_button = _button("/mActionFileOpen.svg", tr("Open a file of sites…"))
        self.new_store_button = _button("/mActionNewFolder.svg", tr("Make a layer store…"))
        self.peril_box, self.method, self.year = QComboBox(), QComboBox(), QLineEdit()
        for peril in labels.perils():
            self.peril_box.addItem(labels.peril_name(peril), peril)
        self.year.setPlaceholderText(tr("the latest"))
        self.year.setValidator(QRegularExpressionValidator(QRegularExpression("[0-9]{4}"), self))
        for box in (self.sites, self.value, self.method):
            box.setSizeAdjustPolicy(QComboBox.SizeAdjustPolicy.AdjustToMinimumContentsLengthWithIcon)
        self._lay_out()
        self.sites.layerChanged.connect(self._follow_layer)
        self.peril_box.currentIndexChanged.connect(self._list_methods)
        self.method.currentIndexChanged.connect(self._show_what_applies)
        self._follow_layer()
        self._list_methods()

    @property
    def peril(self) -> str:
        return self.peril_box.currentData()

    @property
    def rule(self) -> str | None:
        """The eligibility rule, when one is chosen in place of a site score."""
        return self.method.currentData() if self._has_rules else None

    @property
    def _has_models(self) -> bool:
        return catalogue.load("perils")[self.peril]["has_models"]

    @property
    def _has_rules(self) -> bool:
        groups = catalogue.load("commands").values()
        return not self._has_models and any(
            f"{self.peril} eligibility" in group["command"] for group in groups
        )

    def model(self) -> str | None:
        """What to give `--model`; None for the default."""
        chosen = self.method.currentData() if self._has_models else None
        if chosen != _FITTED:
            return chosen
        if not self.model_file.filePath():
            raise PluginError(tr("Choose the file of the fitted model."))
        return str(Path(self.model_file.filePath()).absolute())

    def layer(self) -> QgsVectorLayer:
        layer = self.sites.currentLayer()
        if layer is None or not layer.isValid():
            raise PluginError(tr("Choose a layer of sites, or open a file of sites."))
        if self.selected_only.isChecked() and not layer.selectedFeatureCount():
            raise PluginError(tr("No feature of {0} is selected.", layer.name()))
        return layer

    def store_path(self) -> Path:
        if not self.store.filePath().strip():
            raise PluginError(tr("Choose a layer store, or make one with the button beside that field."))
        path = Path(self.store.filePath().strip()).absolute()
        settings.put("store", path)
        return path

    def reset(self, store: Path) -> None:
        self.store.setFilePath(str(store))
        self.selected_only.setChecked(False)
        self.method.setCurrentIndex(0)
        self.output.setFilePath("")

    def _lay_out(self) -> None:
        self._rows = QFormLayout(self)
        self._rows.setContentsMargins(0, 0, 0, 0)
        self._rows.setVerticalSpacing(4)
        self._rows.setFieldGrowthPolicy(QFormLayout.FieldGrowthPolicy.AllNonFixedFieldsGrow)
        self._rows.addRow(tr("Sites"), _row(self.sites, self.open_button))
        self._rows.addRow("", self.selected_only)
        self._rows.addRow(tr("Sum insured"), self.value)
        self._rows.addRow(tr("Store"), _row(self.store, self.new_store_button))
        self._rows.addRow(tr("Peril"), self.peril_box)
        self._rows.addRow(tr("Model or rule"), self.method)
        self._rows.addRow(tr("Year"), self.year)
        self._rows.addRow(tr("Model file"), self.model_file)
        self._rows.addRow(tr("Save as"), self.output)

    def _follow_layer(self) -> None:
        self.value.setLayer(self.sites.currentLayer())
        self.value.setField("")

    def _list_methods(self) -> None:
        if self._has_models:
            methods = {
                None: tr("Default model"),
                "published": tr("Published GLMs"),
                _FITTED: tr("My fitted model"),
            }
        elif not self._has_rules:
            methods = {None: tr("Site scores")}
        else:
            rules = catalogue.load("parameters")["rule"]["choices"]
            methods = {
                None: tr("Site scores"),
                **{
                    rule: (
                        tr("Eligibility: circular of {0}", rule)
                        if rule.isdigit()
                        else tr("Eligibility: reform {0}", rule)
                    )
                    for rule in rules
                },
            }
        self.method.clear()
        for key, text in methods.items():
            self.method.addItem(text, key)

    def _show_what_applies(self) -> None:
        applies = {self.year: self.rule is not None, self.model_file: self.method.currentData() == _FITTED}
        for field, shown in applies.items():
            field.setVisible(shown)
            self._rows.labelForField(field).setVisible(shown)
        for widget in (self.sites, self.selected_only, self.value, self.open_button):
            widget.setEnabled(self.rule is None)


def _button(icon: str, tip: str) -> QToolButton:
    button = QToolButton()
    button.setIcon(QgsApplication.getThemeIcon(icon))
    button.setToolTip(tip)
    return button


def _row(first: QWidget, *others: QWidget) -> QHBoxLayout:
    row = QHBoxLayout()
    row.addWidget(first, 1)
    for widget in others:
        row.addWidget(widget)
    return row
