"""The offer to geocode a file of addresses. It says where they go before anything is done."""

from __future__ import annotations

from pathlib import Path

from qgis.gui import QgsFileWidget
from qgis.PyQt.QtWidgets import QFormLayout, QGroupBox, QPushButton, QRadioButton

from ..child.reading import as_options
from ..errors import PluginError
from ..language import number, tr
from .widgets import Choice, note, row


class GeocodeBox(QGroupBox):
    def __init__(self, store: str) -> None:
        super().__init__(tr("Geocode the addresses"))
        self.offline = QRadioButton(tr("On this computer"))
        self.online = QRadioButton(tr("With IGN's online service"))
        self.ban, self.notice, self.button = QgsFileWidget(), note(style="font-weight: bold"), QPushButton()
        self.button.setAutoDefault(False)  # Enter in another field must send nothing
        self.ban.setStorageMode(QgsFileWidget.StorageMode.GetDirectory)
        self.ban.lineEdit().setPlaceholderText(tr("“ban”, among the store's downloaded sources"))
        if store and (fetched := Path(store).parent / "sources" / "ban").is_dir():
            self.ban.setFilePath(str(fetched))
        titles = {"--address": tr("Address"), "--postcode": tr("Postcode"), "--city": tr("Commune")}
        self.fields = {flag: Choice() for flag in titles}
        form = QFormLayout(self)
        for flag, title in titles.items():
            form.addRow(title, self.fields[flag])
        form.addRow(self.offline, self.ban)
        form.addRow(self.online)
        form.addRow(row(self.notice, self.button))
        self.offline.toggled.connect(self._say_where)
        self.offline.setChecked(True)

    def offer(self, columns: list[str], found: dict[str, str]) -> None:
        for flag, field in self.fields.items():
            field.offer(found.get(flag[2:]) or tr("none found"), {name: name for name in columns})

    def options(self) -> list[str]:
        columns = as_options({flag: field.value() or "" for flag, field in self.fields.items()})
        if self.online.isChecked():
            return [*columns, "--online"]
        if not self.ban.filePath().strip():
            raise PluginError(
                tr("Choose the folder of the national address base (BAN). It is downloaded with a store.")
            )
        return [*columns, f"--ban={Path(self.ban.filePath().strip()).absolute()}"]

    def _say_where(self, offline: bool) -> None:
        self.ban.setEnabled(offline)
        if offline:
            self.notice.setText(tr("Nothing leaves this computer."))
            self.button.setText(tr("Geocode"))
        else:
            self.notice.setText(
                tr("The addresses will leave this computer, for IGN's Géoplateforme. Nothing else is sent.")
            )
            self.button.setText(tr("Send and geocode"))


def account(counts: dict[str, int]) -> str:
    """How many rows were placed, and how closely."""
    names = {
        "housenumber": tr("at the house number"),
        "street": tr("in the street"),
        "locality": tr("in the hamlet"),
        "postcode": tr("at the centre of the postcode"),
        "municipality": tr("at the centre of the commune"),
    }
    parts = [f"{number(counts[name])} {words}" for name, words in names.items() if name in counts]
    lost = sum(counts.values()) - sum(counts.get(name, 0) for name in names)
    return tr("Geocoded: {0}. Not found: {1}.", ", ".join(parts) or "0", number(lost))
