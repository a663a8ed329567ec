"""Tell a whole file from a cut one, or from an error page sent with status 200."""

from __future__ import annotations

import gzip
import struct
import zipfile
import zlib
from pathlib import Path

from gistools.language import tr
from gistools.sources.download.http import Corrupt

_SIGNATURES = {".zip": (b"PK",), ".7z": (b"7z",), ".tif": (b"II", b"MM")}


def check_file(partial: Path, has_its_length: bool) -> None:
    """`partial` is the file's name plus one suffix. Archives are checked in depth when unpacked."""
    size, suffix = partial.stat().st_size, Path(partial.stem).suffix.lower()
    with partial.open("rb") as file:
        start = file.read(512)
        file.seek(max(0, size - 64))
        end = file.read()
    refuse_web_page(start)
    if not size:
        is_whole = False
    elif suffix == ".zip":
        is_whole = zipfile.is_zipfile(partial)
    elif suffix == ".7z":
        # The first 32 bytes give the place and length of the index, which ends the archive.
        is_whole = size >= 32 and size >= 32 + sum(struct.unpack("<QQ", start[12:28]))
    elif suffix == ".gz":
        is_whole = _is_whole_gzip(partial)
    elif suffix in (".json", ".geojson"):
        is_whole = end.rstrip().endswith(b"}")
    else:
        is_whole = has_its_length or suffix not in (".csv", ".txt") or end.endswith(b"\n")
    if not is_whole:
        raise Corrupt(tr("the file arrived cut short or damaged"))


def check_start(name: str, start: bytes) -> None:
    """The first bytes of a file, against the kind that its name announces."""
    refuse_web_page(start)
    if not start or not start.startswith(_SIGNATURES.get(Path(name).suffix.lower(), b"")):
        raise Corrupt(tr("the answer is not the file"))


def refuse_web_page(start: bytes) -> None:
    if start.lstrip(b"\xef\xbb\xbf \t\r\n").lower().startswith((b"<!doctype html", b"<html")):
        raise Corrupt(tr("the answer is a web page, not the file"))


def _is_whole_gzip(path: Path) -> bool:
    try:
        with gzip.open(path) as file:
            while file.read(1 << 22):
                pass
    except (EOFError, gzip.BadGzipFile, zlib.error):
        return False
    return True
