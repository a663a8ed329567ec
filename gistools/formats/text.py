"""Text files in the encodings that people save them in, compressed or not."""

from __future__ import annotations

import codecs
import gzip
import io
import re
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, BinaryIO, TextIO, cast

from gistools.errors import InputError, os_cause
from gistools.language import noted, tr

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
# What Excel calls "CSV", "CSV (Macintosh)" and "CSV (MS-DOS)" in western Europe.
_CODE_PAGES = ("cp1252", "mac_roman", "cp850")
_FRENCH = "éèêàâçôîûùëïÉ€’°\xa0"
_UTF8_ACCENT = re.compile("|".join("éèêàâçôÉ€’").encode())
_CURE = noted("Save the file as UTF-8, or name its encoding with --encoding.")


def require_file(path: str | Path) -> Path:
    path = Path(path)
    if not path.exists():
        raise InputError(path, tr("there is no such file"), tr("Check the path."))
    if path.is_dir():
        raise InputError(path, tr("this is a folder"), tr("Give the path of a file."))
    if not path.is_file():
        raise InputError(path, tr("this is a pipe or a device"), tr("Save its content to a file first."))
    return path


@contextmanager
def _input_errors(path: Path) -> Iterator[None]:
    try:
        yield
    except (EOFError, zlib.error, gzip.BadGzipFile) as error:
        cause = tr("the compressed file is damaged or cut short ({error})", error=error)
        raise InputError(path, cause, tr("Download or copy it again.")) from error
    except UnicodeError as error:
        encoding = getattr(error, "encoding", None)
        cause = (
            tr("the text is not valid {encoding}", encoding=encoding)
            if encoding
            else tr("the text is not valid in this encoding")
        )
        raise InputError(path, cause, tr(_CURE)) from error
    except OSError as error:
        cause = tr("cannot be read ({error})", error=os_cause(error))
        raise InputError(path, cause, tr("Check the path and your rights.")) from error


def open_bytes(path: Path) -> BinaryIO:
    """The file's bytes, unpacked if it is gzipped, whatever its name says."""
    with _input_errors(path), require_file(path).open("rb") as file:
        packed = file.read(2) == b"\x1f\x8b"
    return cast(BinaryIO, gzip.open(path) if packed else path.open("rb"))


def detect_encoding(path: str | Path) -> str:
    """The encoding of the whole file: its first accent may come after a million lines."""
    path = Path(path)
    with _input_errors(path), open_bytes(path) as file:
        block = file.read(1 << 20)
        for mark, name in _MARKS.items():
            if block.startswith(mark):
                return name
        if wide := _wide_encoding(block[:2000], path):
            return wide
        decoder, accents, line = codecs.getincrementaldecoder("utf-8")(), False, 1
        while block:
            try:
                accents |= not decoder.decode(block).isascii()
            except UnicodeDecodeError as error:
                before = error.object[: error.start]
                sample = error.object + file.read(1 << 20)
                if accents or not before.isascii() or _UTF8_ACCENT.search(sample):
                    line += before.count(b"\n")
                    raise InputError(
                        path,
                        tr("line {line} is not UTF-8, unlike the rest of the text", line=line),
                        tr(_CURE),
                    ) from None
                return _code_page(sample)
            line += block.count(b"\n")
            block = file.read(1 << 20)
        return "cp1252" if decoder.getstate()[0] and not accents else "utf-8-sig"


def _wide_encoding(start: bytes, path: Path) -> str | None:
    """UTF-16 without its mark has a zero in every other byte."""
    even, odd = start[::2].count(0), start[1::2].count(0)
    if max(even, odd) > len(start) / 3 and min(even, odd) <= len(start) / 20:
        return "utf-16-le" if odd > even else "utf-16-be"
    if even + odd and len(re.findall(rb"[\x00-\x08\x0e-\x1a]", start)) > max(len(start) / 20, 2):
        raise InputError(path, tr("this is not a text file"), tr("Save the table as CSV, xlsx or Parquet."))
    return None


def _code_page(sample: bytes) -> str:
    def french(name: str) -> int:
        text = sample.decode(name, "replace")
        return sum(map(text.count, _FRENCH))

    best = max(_CODE_PAGES, key=french)
    # Capitals and signs of Windows-1252 are French letters elsewhere: only an "é" proves another page.
    return best if "é" in sample.decode(best, "replace") and b"\xe9" not in sample else "cp1252"


class _Text(io.TextIOWrapper):
    """A file whose faults come out as `InputError`, at whichever line they are met."""

    path: Path

    def read(self, size: int | None = -1, /) -> str:
        with _input_errors(self.path):
            return super().read(size)

    def readline(self, size: int | None = -1, /) -> Any:
        try:
            return super().readline(-1 if size is None else size)
        except (EOFError, zlib.error, UnicodeError, OSError):
            with _input_errors(self.path):
                raise


def open_text(path: str | Path, encoding: str | None = None) -> TextIO:
    """Open a text file for reading. Every kind of line end reads as `\\n`."""
    path = Path(path)
    name = encoding or detect_encoding(path)
    try:
        "".encode(name)
        name = codecs.lookup(name).name
    except (LookupError, ValueError):
        cure = tr("Give --encoding a name such as utf-8, cp1252 or utf-16.")
        raise InputError(path, tr("'{name}' is not a known encoding", name=name), cure) from None
    text = _Text(open_bytes(path), "utf-8-sig" if name == "utf-8" else name)
    text.path = path
    return text
