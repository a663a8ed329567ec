"""The dock's choices: sites, store, peril, and model or rule."""

from __future__ import annotations

from pathlib import Path

from qgis.gui import QgsCollapsibleGroupBoxBasic, QgsFileWidget
from qgis.PyQt.QtCore import QRegularExpression
from qgis.PyQt.QtGui import QRegularExpressionValidator
from qgis.PyQt.QtWidgets import (
    QCheckBox,
    QComboBox,
    QFormLayout,
    QLineEdit,
    QWidget,
)

from .. import catalogue, labels, settings
from ..errors import PluginError
from ..language import tr
from .sites_field import SitesField
from .widgets import row, tool_button

_FITTED = "fitted"


class Form(QWidget):
    def __init__(self) -> None:
        super().__init__()
        self.sites = SitesField()
        self.store, self.model_file, self.output, self.assumptions = (QgsFileWidget() for _ in range(4))
        self.store.setStorageMode(QgsFileWidget.StorageMode.GetDirectory)
        self.store.setFilePath(settings.get("store"))
        self.store.lineEdit().setPlaceholderText(tr("folder of hazard layers"))
        self.output.setStorageMode(QgsFileWidget.StorageMode.SaveFile)
        self.output.setFilter("GeoPackage (*.gpkg)")
        self.output.lineEdit().setPlaceholderText(tr("beside the project"))
        self.assumptions.setFilter("TOML (*.toml)")
        self.assumptions.lineEdit().setPlaceholderText(tr("your own levels and curves"))
        self.statutory = QCheckBox(tr("Net of the statutory deductibles"))
        self.more = QgsCollapsibleGroupBoxBasic(tr("Options"))
        self.new_store_button = tool_button("/mActionNewFolder.svg", tr("Make a layer store…"))
        self.peril_box, self.method, self.year = QComboBox(), QComboBox(), QLineEdit()
        for peril in labels.perils():
            self.peril_box.addItem(labels.peril_name(peril), peril)
        self.year.setPlaceholderText(tr("the latest"))
        self.year.setValidator(QRegularExpressionValidator(QRegularExpression("[0-9]{4}"), self))
        self.method.setSizeAdjustPolicy(QComboBox.SizeAdjustPolicy.AdjustToMinimumContentsLengthWithIcon)
        self._lay_out()
        self.peril_box.currentIndexChanged.connect(self._list_methods)
        self.method.currentIndexChanged.connect(self._show_what_applies)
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

    def options(self) -> list[str]:
        """Those of `score` that are folded away."""
        file = self.assumptions.filePath().strip()
        own = [f"--assumptions={Path(file).absolute()}"] if file else []
        return own + ["--statutory-deductibles"] * self.statutory.isChecked()

    def chosen_output(self) -> Path | None:
        name = self.output.filePath().strip()
        return Path(name if name.lower().endswith(".gpkg") else f"{name}.gpkg").absolute() if name else None

    def store_path(self) -> Path:
        if not self.store.filePath().strip():
            raise PluginError(tr("Choose a layer store, or make one with the button beside that field."))
        path = Path(self.store.filePath().strip()).absolute()
        settings.put("store", path)
        return path

    def reset(self, store: Path) -> None:
        self.store.setFilePath(str(store))
        self.sites.selected_only.setChecked(False)
        self.method.setCurrentIndex(0)
        self.output.setFilePath("")

    def _lay_out(self) -> None:
        self._rows = QFormLayout(self)
        self._rows.setContentsMargins(0, 0, 0, 0)
        self._rows.setVerticalSpacing(4)
        self._rows.setFieldGrowthPolicy(QFormLayout.FieldGrowthPolicy.AllNonFixedFieldsGrow)
        self._rows.addRow(tr("Sites"), self.sites)
        self._rows.addRow(tr("Store"), row(self.store, self.new_store_button))
        self._rows.addRow(tr("Peril"), self.peril_box)
        self._rows.addRow(tr("Model or rule"), self.method)
        self._rows.addRow(tr("Year"), self.year)
        self._rows.addRow(tr("Model file"), self.model_file)
        more = QFormLayout(self.more)
        more.addRow(tr("Save as"), self.output)
        more.addRow(tr("Assumptions"), self.assumptions)
        more.addRow(self.statutory)
        self.more.setFlat(True)
        self.more.setCollapsed(True)
        self._rows.addRow(self.more)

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
        self.sites.setEnabled(self.rule is None)
