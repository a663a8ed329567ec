"""Where results are saved: beside the project, or where the user says. Never in a temporary folder."""

from __future__ import annotations

import itertools
from pathlib import Path

from qgis.core import QgsProject
from qgis.PyQt.QtWidgets import QFileDialog, QWidget

from .. import settings
from ..child.exchange import file_of, file_stem
from ..errors import Cancelled, PluginError
from ..language import tr


def for_result(parent: QWidget, name: str, suffix: str = "gpkg", otherwise: Path | None = None) -> Path:
    """A new file beside the project. Until that is saved, one in the folder `otherwise`, or the user's."""
    project = QgsProject.instance()
    if project.absolutePath():
        return unused(Path(project.absolutePath(), f"{project.baseName()}_gistools"), name, suffix)
    if otherwise:
        return unused(otherwise, name, suffix)
    return not_in_use(
        ask(parent, tr("The project is not saved yet: where shall the result go?"), name, suffix)
    )


def unused(folder: Path, name: str, suffix: str) -> Path:
    folder.mkdir(parents=True, exist_ok=True)
    endings = (f"_{copy}" if copy > 1 else "" for copy in itertools.count(1))
    paths = (folder / f"{file_stem(name)}{ending}.{suffix}" for ending in endings)
    return next(path for path in paths if not path.exists())


def not_in_use(path: Path) -> Path:
    for layer in QgsProject.instance().mapLayers().values():
        if path.exists() and (file := file_of(layer)) and file.samefile(path):
            raise PluginError(
                tr(
                    "{0} is open as the layer “{1}”. Remove that layer, or choose another file.",
                    path,
                    layer.name(),
                )
            )
    return path


def ask(parent: QWidget, caption: str, name: str, *suffixes: str) -> Path:
    start = QgsProject.instance().absolutePath() or settings.get("handouts") or str(Path.home())
    dialog = QFileDialog(parent, caption, start)
    dialog.setAcceptMode(QFileDialog.AcceptMode.AcceptSave)
    dialog.setNameFilters([f"{suffix.upper()} (*.{suffix})" for suffix in suffixes])
    dialog.setDefaultSuffix(suffixes[0])
    dialog.filterSelected.connect(lambda chosen: dialog.setDefaultSuffix(chosen.split()[0].lower()))
    dialog.selectFile(file_stem(name))
    path = Path(dialog.selectedFiles()[0]) if dialog.exec() else None
    dialog.deleteLater()
    if path is None:
        raise Cancelled
    settings.put("handouts", path.parent)
    return path if path.suffix[1:].lower() in suffixes else Path(f"{path}.{suffixes[0]}")
