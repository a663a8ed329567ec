"""Background work, one job at a time, with its progress bar and Cancel button."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

from qgis.core import QgsApplication, QgsProcessingFeedback, QgsTask
from qgis.PyQt.QtCore import Qt, pyqtSignal
from qgis.PyQt.QtWidgets import QGridLayout, QLabel, QProgressBar, QPushButton, QWidget

from ..errors import Cancelled, PluginError, in_words
from ..language import tr
from .messages import Messages

Work = Callable[[QgsProcessingFeedback], Any]  # runs in another thread: no widget, project or layer


class _Feedback(QgsProcessingFeedback):
    stepped = pyqtSignal(str)

    def __init__(self) -> None:
        super().__init__(False)
        self.warnings: list[str] = []

    def setProgressText(self, text: str) -> None:
        self.stepped.emit(text)

    def pushWarning(self, warning: str) -> None:
        self.warnings.append(warning)


class _Job(QgsTask):
    def __init__(self, title: str, work: Work, on_end: Callable[[_Job], None] | None) -> None:
        super().__init__(title, QgsTask.Flag.CanCancel)
        self.feedback, self.on_end, self._work = _Feedback(), on_end, work
        self.outcome: Any = None
        self.error: Exception | None = Cancelled()  # stays so if the job is cancelled before it starts

    def run(self) -> bool:
        try:
            self.outcome, self.error = self._work(self.feedback), None
        except Exception as error:
            self.error = error
        return self.error is None

    def cancel(self) -> None:
        self.feedback.cancel()
        super().cancel()

    def finished(self, result: bool) -> None:
        if self.on_end:
            self.on_end(self)


class JobBar(QWidget):
    busyChanged = pyqtSignal(bool)

    def __init__(self, messages: Messages, warnings: Messages | None = None, *, quiet: bool = False) -> None:
        """`warnings` is for a dialog that closes on success, taking its own message bar with it.

        A `quiet` bar drops them, for a window that shows them itself.
        """
        super().__init__()
        self._messages, self._warnings = messages, None if quiet else warnings or messages
        self._job: _Job | None = None
        self.step, self.bar, self.cancel_button = QLabel(), QProgressBar(), QPushButton(tr("Cancel"))
        self.step.setTextFormat(Qt.TextFormat.PlainText)
        self.step.setWordWrap(True)
        self.cancel_button.clicked.connect(self.cancel)
        grid = QGridLayout(self)
        grid.setContentsMargins(0, 0, 0, 0)
        grid.addWidget(self.step, 0, 0, 1, 2)
        grid.addWidget(self.bar, 1, 0)
        grid.addWidget(self.cancel_button, 1, 1)
        self.hide()

    @property
    def busy(self) -> bool:
        return self._job is not None

    def start(self, title: str, work: Work, then: Callable[[Any], object]) -> None:
        """Run `work`, then give its result to `then` on the main thread."""
        if self._job is not None:
            raise PluginError(tr("Another job is running. Wait for it, or cancel it."))
        self._job = _Job(f"gistools: {title}", work, lambda job: self._ended(job, then))
        self._job.feedback.stepped.connect(self._show_step)
        self._job.feedback.progressChanged.connect(self._show_progress)
        self._show_step(title)
        self.show()
        self.busyChanged.emit(True)
        QgsApplication.taskManager().addTask(self._job)

    def cancel(self) -> None:
        if self._job is not None:
            self._job.cancel()

    def abandon(self) -> None:
        """End the job and its child now, without calling back: the widgets are about to go."""
        job, self._job = self._job, None
        if job is not None:
            job.on_end = None
            job.cancel()
            job.waitForFinished(10_000)

    def _show_step(self, text: str) -> None:
        self.step.setText(text)
        self.bar.setRange(0, 0)

    def _show_progress(self, percent: float) -> None:
        if self._job is not None and percent > 0:
            self.bar.setRange(0, 100)
            self.bar.setValue(round(percent))
            self._job.setProgress(percent)

    def _ended(self, job: _Job, then: Callable[[Any], object]) -> None:
        self._job = None
        self.hide()
        self.busyChanged.emit(False)
        if job.error is None:
            if job.feedback.warnings and self._warnings:
                self._warnings.warning(" ".join(dict.fromkeys(job.feedback.warnings)))
            self._messages.guarded(then, job.outcome)
        elif not isinstance(job.error, Cancelled):
            self._messages.error(in_words(job.error))
