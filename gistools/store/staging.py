"""How a build changes a store without ever breaking it.

Families are written under `.staging`, the manifest is replaced, and only then are the folders moved into
place. A reader follows the manifest to whichever place holds the family, so a build may die at any point.
"""

from __future__ import annotations

import gc
import json
import os
import shutil
import time
import traceback
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

import msgspec
from filelock import FileLock, Timeout

from gistools import catalogue
from gistools.errors import InputError
from gistools.formats.atomic import cannot_write
from gistools.formats.in_use import move, refuse_in_use
from gistools.language import tr
from gistools.store.manifest import (
    NAME,
    STAGING,
    FamilyRecord,
    Manifest,
    first_damaged,
    staged_folder,
    to_json,
)

_LOCK = ".gistools-lock"
_RECORD = ".record.json"
_WORK = "work-"
_WORTH_KEEPING_S = 20


@contextmanager
def exclusive(store: Path) -> Iterator[None]:
    """Hold the store for one build. A first build that fails leaves nothing but work worth resuming."""
    _refuse_other_content(store)
    created = [folder for folder in (store, *store.parents) if not folder.exists()]
    resumed, started, worthless = (store / STAGING).exists(), time.monotonic(), False
    try:
        store.mkdir(parents=True, exist_ok=True)
        lock = FileLock(store / _LOCK)
        lock.acquire(timeout=0)
    except Timeout as error:
        raise InputError(
            store, tr("another build is writing this store"), tr("Wait for it to end.")
        ) from error
    except OSError as error:
        raise cannot_write(store, error) from error
    try:
        yield
    except BaseException as error:
        _close_files(error)
        kept = [folder.name for folder in (store / STAGING).glob("*") if folder != scratch(store)]
        stopped = not isinstance(error, InputError) and any(name.startswith(_WORK) for name in kept)
        long = time.monotonic() - started >= _WORTH_KEEPING_S
        worthless = not (store / NAME).exists() and not (kept and (long or stopped or resumed))
        if isinstance(error, OSError) and error.errno and not _is_elsewhere(error.filename, store):
            raise cannot_write(store, error) from error
        raise
    finally:
        shutil.rmtree(store / STAGING if worthless else scratch(store), ignore_errors=True)
        with suppress(OSError):
            (store / STAGING).rmdir()
        lock.release()
        if worthless:
            _remove(store, created)


def _close_files(error: BaseException | None) -> None:
    """Windows removes no open file, and the variables of a traceback keep theirs open."""
    while error:
        traceback.clear_frames(error.__traceback__)
        error = error.__context__
    gc.collect()


def _remove(store: Path, created: list[Path]) -> None:
    with suppress(OSError):
        (store / _LOCK).unlink(missing_ok=True)
        for folder in created:
            folder.rmdir()


def _is_elsewhere(file: Any, store: Path) -> bool:
    return isinstance(file, str) and not Path(file).absolute().is_relative_to(store.absolute())


def _refuse_other_content(store: Path) -> None:
    """A build replaces folders such as `clay`, so it must never adopt a folder of the user's."""
    if store.is_file():
        raise InputError(store, tr("this is a file, and a store is a folder"), tr("Give -o another name."))
    if not store.is_dir() or (store / _LOCK).exists() or (store / STAGING).exists():
        return
    names = {entry.name for entry in store.iterdir() if not entry.name.startswith(".")}
    ours = NAME in names and (
        names <= {NAME, *catalogue.families()} or b'"written_by"' in (store / NAME).read_bytes()
    )
    if names and not ours:
        raise InputError(
            store, tr("this folder holds other files and is not a store"), tr("Give -o a new folder.")
        )


def scratch(store: Path) -> Path:
    return store / STAGING / "scratch"


def work(store: Path, family: str, fingerprint: str) -> Path:
    """Where a family may keep its unfinished work. What it left from other inputs is removed."""
    folder = store.absolute() / STAGING / f"{_WORK}{family}-{fingerprint}"
    for other in set(folder.parent.glob(f"{_WORK}{family}-*")) - {folder}:
        shutil.rmtree(other, ignore_errors=True)
    return folder


def stage(store: Path, family: str, folder: Path, record: FamilyRecord) -> None:
    """Mark a family's folder as finished, so that a later run need not build it again."""
    (folder / _RECORD).write_text(to_json(record), encoding="utf-8")
    for name in record.bytes:
        with (folder / name).open("rb+") as file:
            os.fsync(file.fileno())
    target = staged_folder(store, family, record.fingerprint)
    shutil.rmtree(target, ignore_errors=True)
    move(folder, target)


def staged_record(store: Path, family: str, fingerprint: str) -> FamilyRecord | None:
    folder = staged_folder(store, family, fingerprint)
    try:
        record = msgspec.convert(json.loads((folder / _RECORD).read_text(encoding="utf-8")), FamilyRecord)
    except (OSError, ValueError, msgspec.ValidationError):
        return None
    return None if first_damaged(folder, record) else record


def settle(store: Path, manifest: Manifest, dropped: set[str]) -> None:
    """Move the committed families into place, and remove those that the store no longer has."""
    bin_ = scratch(store) / "replaced"
    shutil.rmtree(bin_, ignore_errors=True)
    bin_.mkdir(parents=True)
    for family in {*manifest.families, *dropped}:
        record = manifest.families.get(family)
        staged = staged_folder(store, family, record.fingerprint) if record else None
        arriving = staged is not None and staged.is_dir()
        if (arriving or family in dropped) and (store / family).exists():
            refuse_in_use(store / family)
            move(store / family, bin_ / family)
        if staged and arriving:
            move(staged, store / family)
            (store / family / _RECORD).unlink(missing_ok=True)
