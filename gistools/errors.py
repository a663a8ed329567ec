"""The one error that users are meant to see."""

from __future__ import annotations

from os import PathLike

from gistools.language import tr


class InputError(ValueError):
    """Input that cannot be used. The message names the file (or option), the cause and the cure."""

    def __init__(self, file: str | PathLike[str] | None, cause: str, cure: str) -> None:
        super().__init__(file, cause, cure)
        self.file, self.cause, self.cure = file, cause, cure

    def __str__(self) -> str:
        stop = "" if self.cause.endswith((".", "?")) else "."
        text = f"{self.cause}{stop} {self.cure}"
        return tr("{subject}: {text}", subject=self.file, text=text) if self.file else text
