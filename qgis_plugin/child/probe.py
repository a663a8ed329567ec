"""A `gistools probe` child kept warm, so that a click on the map is answered at once."""

from __future__ import annotations

import json

from qgis.PyQt.QtCore import QObject, QProcess, QProcessEnvironment, pyqtSignal

from ..language import tr
from . import toolkit
from .environment import clean_environment


class Probe(QObject):
    answered = pyqtSignal(dict)
    failed = pyqtSignal(str)

    def __init__(self, parent: QObject) -> None:
        super().__init__(parent)
        self._child: QProcess | None = None
        self.options: list[str] = []  # its store and model

    def start(self, store: str, model: str | None) -> None:
        """Keep the child that is running if it reads the same store and model."""
        options = [f"--layers={store}", *([f"--model={model}"] if model else [])]
        if self._child is not None and options == self.options:
            return
        program = toolkit.executable()
        self.stop()
        environment = QProcessEnvironment()
        for name, value in clean_environment().items():
            environment.insert(name, value)
        self.options, self._child = options, QProcess(self)
        self._child.setProcessEnvironment(environment)
        self._child.readyReadStandardOutput.connect(self._read)
        self._child.finished.connect(self._ended)
        self._child.errorOccurred.connect(self._refused)
        self._child.start(program, ["probe", *options])

    def ask(self, x: float, y: float) -> None:
        """The point is in Lambert-93."""
        if self._child is not None:
            self._child.write(json.dumps({"x": x, "y": y}).encode() + b"\n")

    def stop(self) -> None:
        child, self._child = self._child, None
        if child is not None:
            child.blockSignals(True)
            # The end of its input also stops the Python behind a Windows launcher.
            child.closeWriteChannel()
            child.kill()
            child.waitForFinished(1000)
            child.deleteLater()

    def _read(self) -> None:
        while self._child is not None and self._child.canReadLine():
            try:
                answer = json.loads(bytes(self._child.readLine()))
            except ValueError:
                continue  # a library's stray print
            if "error" in answer:
                self.failed.emit(answer["error"])
            else:
                self.answered.emit(answer)

    def _ended(self, code: int, *_: object) -> None:
        if self._child is not None:
            lines = bytes(self._child.readAllStandardError()).decode("utf-8", "replace").splitlines()
            self.stop()
            self.failed.emit(toolkit.explain_failure(code, lines))

    def _refused(self, error: QProcess.ProcessError) -> None:
        if self._child is not None and error == QProcess.ProcessError.FailedToStart:
            message = tr("{0} could not be started: {1}.", self._child.program(), self._child.errorString())
            self.stop()
            self.failed.emit(message)
