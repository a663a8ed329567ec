"""The message bar, and the guard that keeps tracebacks from the user."""

from __future__ import annotations

import html
from collections.abc import Callable
from pathlib import Path
from typing import Any

from qgis.core import Qgis
from qgis.gui import QgsMessageBar
from qgis.PyQt.QtCore import QUrl

from ..errors import Cancelled, in_words


class Messages:
    def __init__(self, bar: QgsMessageBar) -> None:
        self._bar = bar

    def error(self, text: str) -> None:
        self._push(html.escape(text, quote=False), Qgis.MessageLevel.Critical, seconds=0)

    def warning(self, text: str) -> None:
        self._push(html.escape(text, quote=False), Qgis.MessageLevel.Warning, seconds=15)

    def success(self, text: str, file: Path | None = None) -> None:
        link = ""
        if file:
            address = html.escape(QUrl.fromLocalFile(str(file)).toString())
            link = f' <a href="{address}">{html.escape(str(file))}</a>'
        self._push(html.escape(text, quote=False) + link, Qgis.MessageLevel.Success, seconds=10)

    def guarded(self, action: Callable[..., object], *arguments: Any) -> None:
        try:
            action(*arguments)
        except Cancelled:
            pass
        except Exception as error:
            self.error(in_words(error))

    def connect(self, signal: Any, action: Callable[..., object], *, with_value: bool = False) -> None:
        signal.connect(lambda *values: self.guarded(action, *values[: int(with_value)]))

    def _push(self, markup: str, level: Qgis.MessageLevel, seconds: int) -> None:
        self._bar.pushMessage("gistools", markup, level, seconds)
