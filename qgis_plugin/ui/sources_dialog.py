"""Make a layer store from a form: official downloads for some departments, or files already on disk."""

from __future__ import annotations

from pathlib import Path

from qgis.core import QgsProcessingFeedback
from qgis.gui import QgsFileWidget, QgsMessageBar, QgsProjectionSelectionWidget
from qgis.PyQt.QtWidgets import (
    QDialog,
    QDialogButtonBox,
    QFormLayout,
    QLabel,
    QLineEdit,
    QTabWidget,
    QVBoxLayout,
    QWidget,
)

from .. import catalogue
from ..algorithms.parameters import crs_text
from ..child import toolkit
from ..child.recipe import recipe_text
from ..errors import PluginError
from ..language import label, tr
from ..maps.store import unload_store
from .jobs import JobBar
from .messages import Messages


class SourcesDialog(QDialog):
    """Once accepted, `store` is the folder that was built."""

    def __init__(self, parent: QWidget, warnings: Messages) -> None:
        super().__init__(parent)
        self.setWindowTitle(tr("Make a layer store"))
        self.setMinimumWidth(640)
        self.store = Path()
        self.message_bar = QgsMessageBar()
        messages = Messages(self.message_bar)
        self.jobs, self.tabs, self.folder = JobBar(messages, warnings), QTabWidget(), QgsFileWidget()
        self.tabs.addTab(self._download_page(), tr("Download official data"))
        self.tabs.addTab(self._files_page(), tr("Use my own files"))
        self.folder.setStorageMode(QgsFileWidget.StorageMode.GetDirectory)
        destination = QFormLayout()
        destination.addRow(tr("Folder to work in"), self.folder)
        buttons = QDialogButtonBox()
        buttons.addButton(tr("Close"), QDialogButtonBox.ButtonRole.RejectRole)
        self.build_button = buttons.addButton(tr("Build"), QDialogButtonBox.ButtonRole.ActionRole)
        self.build_button.setDefault(True)
        buttons.rejected.connect(self.reject)
        messages.connect(self.build_button.clicked, self._build)
        column = QVBoxLayout(self)
        column.addWidget(self.message_bar)
        column.addWidget(self.tabs, 1)
        column.addLayout(destination)
        column.addWidget(self.jobs)
        column.addWidget(buttons)
        for widget in (self.tabs, self.folder, self.build_button):
            self.jobs.busyChanged.connect(widget.setDisabled)
        self.rejected.connect(self.jobs.cancel)

    def _download_page(self) -> QWidget:
        page, form = _page(
            tr(
                "Downloads every layer, from terrain and flood maps to clay and decrees, from their "
                "publishers, then builds the store. This can take a long time, and is done once. Started "
                "again in the same folder, it keeps what it already has."
            )
        )
        self.departments = QLineEdit()
        self.departments.setPlaceholderText("95, 78, 2A")
        form.addRow(tr("Departments"), self.departments)
        return page

    def _files_page(self) -> QWidget:
        page, form = _page(
            tr(
                "Flood needs at least the terrain, and drought the communes. Choose one file or several; "
                "zip and 7z archives are read as they come."
            )
        )
        self.files: dict[str, QgsFileWidget] = {}
        self.terrain_crs = QgsProjectionSelectionWidget()
        self.terrain_crs.setOptionVisible(QgsProjectionSelectionWidget.CrsOption.CrsNotSet, True)
        self.terrain_crs.setNotSetText(tr("as the files declare (IGN's .asc tiles need EPSG:2154)"))
        for key, source in catalogue.load("sources").items():
            self.files[key] = QgsFileWidget()
            self.files[key].setStorageMode(QgsFileWidget.StorageMode.GetMultipleFiles)
            form.addRow(label(source), self.files[key])
            if key == "dem":
                form.addRow(tr("Its coordinate system"), self.terrain_crs)
        return page

    def _build(self) -> None:
        self.message_bar.clearWidgets()
        if not self.folder.filePath().strip():
            raise PluginError(tr("Choose a folder to work in. The store will be made inside it."))
        folder = Path(self.folder.filePath().strip()).absolute()
        if self.tabs.currentIndex() == 0:
            recipe, fetch = folder / "sources" / "recipe.toml", self._fetch_arguments(folder / "sources")
        else:
            recipe, fetch = self._write_recipe(folder), []
        self.store = store = folder / "store"
        unload_store(store)

        def work(feedback: QgsProcessingFeedback) -> None:
            try:
                if fetch:
                    toolkit.run(fetch, feedback)
            except PluginError as error:
                if not recipe.exists():
                    raise
                # One publisher being down need not stop the others' layers.
                feedback.pushWarning(tr("The store lacks some sources. {0}", error))
            toolkit.run(["build", recipe, f"--output={store}"], feedback)

        self.jobs.start(tr("Building the store"), work, lambda _: self.accept())

    def _fetch_arguments(self, folder: Path) -> list[str]:
        codes = self.departments.text().replace(",", " ").replace(";", " ").split()
        if not codes:
            raise PluginError(tr("Give the number of at least one department."))
        return ["fetch", *(f"--department={code}" for code in codes), f"--output={folder}"]

    def _write_recipe(self, folder: Path) -> Path:
        crs = crs_text(self.terrain_crs.crs()) if self.terrain_crs.crs().isValid() else ""
        sources = {
            key: (QgsFileWidget.splitFilePaths(widget.filePath()), crs if key == "dem" else "")
            for key, widget in self.files.items()
            if widget.filePath().strip()
        }
        if not sources:
            raise PluginError(tr("Choose at least one source."))
        folder.mkdir(parents=True, exist_ok=True)
        recipe = folder / "recipe-from-qgis.toml"  # not recipe.toml, which may be the user's own
        recipe.write_text(recipe_text(sources), encoding="utf-8")
        return recipe


def _page(about: str) -> tuple[QWidget, QFormLayout]:
    page, text = QWidget(), QLabel(about)
    text.setWordWrap(True)
    form = QFormLayout(page)
    form.addRow(text)
    return page, form
