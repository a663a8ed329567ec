"""The fetch folder: each part of a source has its own sub-folder, which appears whole or not at all."""

from __future__ import annotations

import json
import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from filelock import FileLock, Timeout

from gistools.errors import InputError
from gistools.formats.in_use import move, refuse_in_use
from gistools.language import tr

RECEIPT = ".fetched.json"


class DownloadFolder:
    def __init__(self, root: Path) -> None:
        self.root = root
        self.recipe = root / "recipe.toml"
        self.private = root / ".fetch"
        self.cache = self.private / "downloads"
        self._scratch = self.private / "scratch"
        self._replaced = self.private / "replaced"

    @contextmanager
    def locked(self) -> Iterator[None]:
        self.private.mkdir(parents=True, exist_ok=True)
        lock = FileLock(self.private / "lock")
        try:
            lock.acquire(timeout=0)
        except Timeout as error:
            raise InputError(
                self.root, tr("another fetch is at work here"), tr("Wait for it to end.")
            ) from error
        try:
            self._settle()
            yield
        finally:
            lock.release()

    def receipt(self, key: str, part: str) -> dict[str, Any] | None:
        """What a part holds (`files`) and answers (`request`); None if it is absent or has lost a file."""
        folder = self.root / key / part
        try:
            receipt = json.loads((folder / RECEIPT).read_text("utf-8"))
            is_whole = all((folder / name).stat().st_size == size for name, size in receipt["files"].items())
        except (OSError, ValueError, KeyError, TypeError):
            return None
        return receipt if is_whole else None

    @contextmanager
    def filling(self, key: str, part: str, request: dict[str, Any]) -> Iterator[Path]:
        """Yield an empty folder, which takes the part's place if the block succeeds."""
        target = self.root / key / part
        if target.is_dir() and not (target / RECEIPT).exists() and any(target.iterdir()):
            raise InputError(target, tr("this folder was not made by fetch"), tr("Move it elsewhere."))
        refuse_in_use(target)
        self._scratch.mkdir()
        try:
            yield self._scratch
            files = sorted(path for path in self._scratch.rglob("*") if path.is_file())
            sizes = {path.relative_to(self._scratch).as_posix(): path.stat().st_size for path in files}
            receipt = json.dumps({"request": request, "files": sizes}, indent=1)
            (self._scratch / RECEIPT).write_text(receipt, "utf-8")
            target.parent.mkdir(exist_ok=True)
            if target.exists():
                (self._replaced / key).mkdir(parents=True, exist_ok=True)
                move(target, self._replaced / key / part)
            move(self._scratch, target)
        finally:
            self._settle()

    def _settle(self) -> None:
        """Drop unfinished work, and put back a part whose replacement never arrived."""
        for earlier in self._replaced.glob("*/*"):
            target = self.root / earlier.relative_to(self._replaced)
            if not target.exists():
                target.parent.mkdir(exist_ok=True)
                earlier.rename(target)
        shutil.rmtree(self._replaced, ignore_errors=True)
        shutil.rmtree(self._scratch, ignore_errors=True)
