"""The one error that users are meant to see."""

from __future__ import annotations

from os import PathLike

from gistools.language import about, noted, tr

# The system's own words, which Python gives in English.
_SYSTEM = (
    noted("Permission denied"),
    noted("File exists"),
    noted("Is a directory"),
    noted("File name too long"),
    noted("No such file or directory"),
    noted("No space left on device"),
    noted("Not a directory"),
    noted("Read-only file system"),
)


def os_cause(error: OSError) -> str:
    return tr(error.strerror or str(error))


class InputError(ValueError):
    """Input that cannot be used. The message names the file (or option), the cause and the cure."""

    def __init__(self, file: str | PathLike[str] | None, cause: str, cure: str) -> None:
        super().__init__(file, cause, cure)
        self.file, self.cause, self.cure = file, cause, cure

    def __str__(self) -> str:
        stop = "" if self.cause.endswith((".", "?")) else "."
        text = f"{self.cause}{stop} {self.cure}"
        return about(self.file, text) if self.file else text
