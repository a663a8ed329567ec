"""What a user can say about a portfolio when detection needs help."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, fields

from gistools.errors import InputError


@dataclass(frozen=True)
class ReadOptions:
    crs: str | None = None
    x: str | None = None
    y: str | None = None
    value: str | None = None
    sheet: str | None = None
    encoding: str | None = None
    delimiter: str | None = None
    decimal: str | None = None

    def __post_init__(self) -> None:
        if self.decimal not in (None, ".", ","):
            raise InputError("--decimal", f"'{self.decimal}' is not a decimal mark", "Give '.' or ','.")
        if self.y and not self.x:
            raise InputError("--y", "it needs the other coordinate too", "Name that column with --x.")


def read_options(keywords: Mapping[str, object]) -> ReadOptions:
    """From the keywords that a public function passes on. A system or a sheet may be given as a number."""
    known = [field.name for field in fields(ReadOptions)]
    if unknown := sorted(set(keywords) - set(known)):
        raise InputError(
            unknown[0], "there is no such argument", f"Those for reading are {', '.join(known)}."
        )
    return ReadOptions(**{name: str(value) for name, value in keywords.items() if value is not None})
