"""The plugin's menu and toolbar button. The dock is only made when it is first wanted."""

from __future__ import annotations

from collections.abc import Callable
from typing import TYPE_CHECKING, Any

from qgis.PyQt.QtCore import Qt
from qgis.PyQt.QtGui import QIcon
from qgis.PyQt.QtWidgets import QMenu

from .. import catalogue, labels, settings
from ..language import tr
from .messages import Messages

if TYPE_CHECKING:
    from .dock import Dock


class Menu:
    def __init__(self, iface: Any) -> None:
        self._iface, self._messages = iface, Messages(iface.messageBar())
        self.dock: Dock | None = None
        icon = QIcon(catalogue.icon_path())
        self._menu = QMenu("gistools", iface.mainWindow())
        self._menu.setIcon(icon)
        entries: dict[str, Callable[[], object]] = {
            tr("Score sites for {0}", labels.all_perils()): self.open_dock,
            tr("Try the demo"): lambda: self.open_dock().try_demo(),
            tr("Make a layer store…"): lambda: self.open_dock().new_store(),
            tr("Print the map…"): lambda: self.open_dock().print_map(),
            tr("Set up the toolkit…"): lambda: self.open_dock().set_up(),
        }
        for text, action in entries.items():
            self._messages.connect(self._menu.addAction(text).triggered, action)
        self._button = self._menu.actions()[0]
        self._button.setIcon(icon)
        iface.pluginMenu().addMenu(self._menu)
        iface.addToolBarIcon(self._button)
        if settings.get("dock") != "closed":
            self._messages.guarded(self.open_dock)

    def open_dock(self) -> Dock:
        if self.dock is None:
            from .dock import Dock

            self.dock = Dock(self._iface, self._messages)
            self._iface.addDockWidget(Qt.DockWidgetArea.RightDockWidgetArea, self.dock)
        self.dock.setUserVisible(True)
        return self.dock

    def remove(self) -> None:
        if self.dock is not None:
            self.dock.shut_down()
            self._iface.removeDockWidget(self.dock)
            self.dock.deleteLater()
        self._iface.removeToolBarIcon(self._button)
        self._iface.pluginMenu().removeAction(self._menu.menuAction())
        self._menu.deleteLater()
