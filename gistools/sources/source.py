"""One entry of a recipe: its files, and what the user said about them."""

from __future__ import annotations

import dataclasses
import tempfile
from functools import cached_property
from pathlib import Path

from gistools.language import tr


@dataclasses.dataclass
class Source:
    key: str
    paths: list[Path]  # as the recipe names them, with globs and folders expanded
    crs: str | None = None
    layer: str | None = None
    field: str | None = None
    credit: str | None = None
    exclude: dict[str, list[str]] = dataclasses.field(default_factory=dict)  # features to leave out
    settings: dict[str, str | float] = dataclasses.field(default_factory=dict)  # those of this key alone
    entries: list[Source] = dataclasses.field(default_factory=list)  # of a key whose entries differ
    scratch: Path | None = None  # where archives are unpacked

    @property
    def label(self) -> str:
        more = tr(" (and {count} more)", count=len(self.paths) - 1) if len(self.paths) > 1 else ""
        return f"{self.paths[0]}{more}"

    @cached_property
    def files(self) -> list[Path]:
        """Every file, with each archive replaced by its members."""
        from gistools.formats.archives import is_archive, unpack

        files = []
        for path in self.paths:
            if not is_archive(path):
                files.append(path)
            elif not (path.suffix[1:].isdigit() and int(path.suffix[1:]) > 1):  # part 1 stands for all
                files += sorted(unpack(path, Path(tempfile.mkdtemp(dir=self._unpacked)) / path.name))
        return [file for file in files if "__MACOSX" not in file.parts and not file.name.startswith("._")]

    def having(self, *suffixes: str) -> list[Path]:
        return [file for file in self.files if file.name.lower().endswith(suffixes)]

    @cached_property
    def _unpacked(self) -> Path:
        if self.scratch:
            self.scratch.mkdir(parents=True, exist_ok=True)
            return self.scratch
        self._temporary = tempfile.TemporaryDirectory(prefix="gistools-")  # lives as long as the source
        return Path(self._temporary.name)
