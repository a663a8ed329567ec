"""What scenarios share: QGIS as a user finds it, and ways to wait and to look."""

import os
import time
from contextlib import contextmanager, suppress
from pathlib import Path

import qgis.utils
from qgis.core import QgsApplication, QgsProject, QgsVectorLayer
from qgis.PyQt.QtCore import QEvent, QEventLoop, QPoint, Qt, QTimer, QUrl, QVariant
from qgis.PyQt.QtTest import QTest
from qgis.PyQt.QtWidgets import QApplication, QDockWidget, QFileDialog, QInputDialog, QLineEdit
from qgis.utils import iface

PLUGIN = "catnat_gistools"


def start_afresh():
    if PLUGIN not in qgis.utils.plugins:
        import pyplugin_installer

        pyplugin_installer.instance().installFromZipFile(os.environ["PLUGIN_ZIP"])
        iface.mainWindow().setGeometry(0, 0, 1500, 950)
    else:
        unload()
        load()
    QgsProject.instance().setDirty(False)
    iface.newProject(False)
    iface.messageBar().clearWidgets()


def unload():
    assert qgis.utils.unloadPlugin(PLUGIN)
    QgsApplication.sendPostedEvents(None, QEvent.Type.DeferredDelete)


def load():
    assert qgis.utils.loadPlugin(PLUGIN)
    assert qgis.utils.startPlugin(PLUGIN)


def dock():
    return iface.mainWindow().findChild(QDockWidget, "gistoolsDock")


def pause(seconds):
    loop = QEventLoop()
    QTimer.singleShot(round(seconds * 1000), loop.quit)
    loop.exec()


def wait_until(condition, seconds=300):
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline, "it never happened"
        pause(0.02)


def press(button, jobs=None):
    button.click()
    wait_until(lambda: not (jobs or dock().jobs).busy)


def messages(bar=None):
    """All but QGIS's own notices that a long task is over."""
    items = (bar or iface.messageBar()).items()
    return [[int(item.level()), item.text()] for item in items if not item.text().startswith("gistools: ")]


def add_layer(source, name="sites", provider="ogr"):
    layer = QgsVectorLayer(source, name, provider)
    assert layer.isValid(), source
    return QgsProject.instance().addMapLayer(layer)


def column(layer, name):
    return [None if isinstance(feature[name], QVariant) else feature[name] for feature in layer.getFeatures()]


def legend(layer):
    """Each entry's label and colour."""
    if isinstance(layer, QgsVectorLayer):
        return [[item.label(), item.symbol().color().name()] for item in layer.renderer().legendSymbolItems()]
    return [[text, colour.name()] for text, colour in layer.renderer().legendSymbologyItems()]


def answer_dialogs(*texts):
    """Type each text in the next dialog that asks for a file or a title. None cancels it; "" takes its offer.

    The list that comes back fills with what each one offered.
    """
    waiting, offered = list(texts), []

    def answer():
        dialog = QApplication.activeModalWidget()
        if isinstance(dialog, (QFileDialog, QInputDialog)):
            field, text = (
                dialog.findChild(QLineEdit, "fileNameEdit") or dialog.findChild(QLineEdit),
                waiting.pop(0),
            )
            offered.append(field.text())
            field.setText(text or field.text())
            dialog.reject() if text is None else dialog.accept()
        if waiting:
            QTimer.singleShot(20, answer)

    QTimer.singleShot(20, answer)
    return offered


def idle():
    """Wait for the jobs of the dock and of its dialog."""
    wait_until(lambda: not dock().jobs.busy and not (dock().dialog and dock().dialog.jobs.busy))


def follow(link):
    dock().results.anchorClicked.emit(QUrl(link))
    idle()


def choose(text):
    """An entry of the Map button's menu."""
    menu = dock().map_button.menu()
    menu.aboutToShow.emit()
    [action for action in menu.actions() if action.text() == text][-1].trigger()
    idle()


def shown():
    pause(0.05)  # the canvas follows the layer tree on the next turn of the event loop
    return iface.mapCanvas().layers()


def click_map(point):
    canvas, answers = iface.mapCanvas(), []
    dock().inspector.answered.connect(answers.append)
    pixel = canvas.getCoordinateTransform().transform(point)
    QTest.mouseClick(
        canvas.viewport(), Qt.MouseButton.LeftButton, pos=QPoint(round(pixel.x()), round(pixel.y()))
    )
    wait_until(lambda: answers or errors())
    assert answers, errors()
    return answers[0]


def errors():
    return [text for level, text in messages() if level == 2]


@contextmanager
def environment(**changes):
    """Set, or with None unset, variables of QGIS's own process."""
    before = dict(os.environ)
    for name, value in changes.items():
        os.environ.pop(name, None) if value is None else os.environ.update({name: value})
    try:
        yield
    finally:
        os.environ.clear()
        os.environ.update(before)


def children():
    """The processes that QGIS has started and that still exist."""
    found = []
    for status in Path("/proc").glob("[0-9]*/status"):
        with suppress(OSError):
            if f"\nPPid:\t{os.getpid()}\n" in status.read_text():
                found.append(int(status.parent.name))
    return found
