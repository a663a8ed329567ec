"""Files that another program holds open.

Windows replaces none of them. Elsewhere the other program would write over the result, or corrupt it.
"""

from __future__ import annotations

import gc
import os
import sys
import time
from contextlib import closing
from pathlib import Path

from gistools.errors import InputError
from gistools.language import tr

WINDOWS = sys.platform == "win32"
_PAUSES_S = (0, 0.1, 0.3, 0.6)  # an antivirus or an indexer holds a new file for a moment


def refuse_in_use(path: Path) -> None:
    """Stop before any work if this file, or a file of this folder, could not be replaced."""
    if not WINDOWS:
        _refuse_locked(path)
    elif path.is_file() and not os.access(path, os.W_OK):
        raise InputError(path, tr("this file is read-only"), tr("Give the output another name."))
    else:
        for file in filter(Path.is_file, path.rglob("*") if path.is_dir() else [path]):
            if _stays_open(file):
                raise _open_elsewhere(file)
    if os.path.lexists(f"{path}-wal") and path.is_file() and _has_readers(path):
        raise _open_elsewhere(path)


def move(source: Path, target: Path) -> None:
    """`Path.replace`, with a second's patience for what Windows finds open."""
    for seconds in _PAUSES_S if WINDOWS else ():
        try:
            source.replace(target)
            return
        except PermissionError:
            _pause(seconds)
    source.replace(target)


def _stays_open(file: Path) -> bool:
    for seconds in _PAUSES_S:
        if not _is_open(file):
            return False
        _pause(seconds)
    return _is_open(file)


def _pause(seconds: float) -> None:
    gc.collect()  # this process may hold the file, through an object that nothing uses
    time.sleep(seconds)


def _open_elsewhere(file: Path) -> InputError:
    return InputError(
        file,
        tr("this file is open in a program, such as Excel or QGIS"),
        tr("Close it there (in QGIS, remove its layer), or give the output another name."),
    )


def _is_open(file: Path) -> bool:
    """Ask Windows for the sole right to delete the file. That neither reads nor changes it."""
    if sys.platform != "win32":
        return False
    import ctypes
    from ctypes import wintypes

    delete, open_existing, sharing_violation = 0x10000, 3, 32
    kernel = ctypes.WinDLL("kernel32", use_last_error=True)
    kernel.CreateFileW.restype = wintypes.HANDLE
    handle = kernel.CreateFileW(str(file), delete, 0, None, open_existing, 0, None)
    if handle == wintypes.HANDLE(-1).value:
        return ctypes.get_last_error() == sharing_violation
    kernel.CloseHandle(wintypes.HANDLE(handle))
    return False


def _refuse_locked(file: Path) -> None:
    if not file.is_file():
        return
    for lock in (f"~${file.name}", f".~lock.{file.name}#"):  # of Excel, and of LibreOffice
        if os.path.lexists(file.parent / lock):
            raise InputError(
                file,
                tr("this file is open in Excel or LibreOffice"),
                tr("Close it, or give the output another name. If it is closed, delete {lock}.", lock=lock),
            )


def _has_readers(database: Path) -> bool:
    """If there are none, SQLite also takes in the journal, which must never meet another GeoPackage."""
    import sqlite3

    try:
        with closing(sqlite3.connect(database, timeout=0)) as connection:
            connection.execute("PRAGMA locking_mode = EXCLUSIVE")
            connection.execute("BEGIN EXCLUSIVE")
    except sqlite3.Error as error:
        return error.sqlite_errorcode == sqlite3.SQLITE_BUSY
    return False
