"""Unpack zip, 7z (split too) and tar archives: plain files only, inside one folder, within limits."""

from __future__ import annotations

import errno
import re
import shutil
import stat
import tarfile
import tempfile
import zipfile
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path, PurePosixPath
from typing import IO, Any

from gistools.errors import InputError
from gistools.formats.atomic import cannot_write
from gistools.formats.in_use import move
from gistools.language import tr

GB = 10**9
MAX_MEMBERS = 100_000
MAX_UNPACKED_BYTES = 200 * GB
# Real data shrinks by a factor of 3 to 30. Small archives are exempt: a blank tile shrinks far more.
MAX_RATIO, RATIO_APPLIES_FROM = 200, GB

_ENDINGS = (".zip", ".7z", ".7z.001", ".tar", ".tar.gz", ".tgz", ".tar.bz2", ".tar.xz")
_SEVEN_ZIP_MAGIC = b"7z\xbc\xaf\x27\x1c"
_DISK_ERRORS = {errno.ENOSPC, errno.EDQUOT, errno.EFBIG, errno.EACCES, errno.EROFS, errno.ENAMETOOLONG}

Filter = Callable[[PurePosixPath], bool]


class NoRoom(InputError):
    """The archive may be sound, but the disk cannot hold its files."""


def is_archive(path: str | Path) -> bool:
    """Whether the name is an archive's. A split 7z is known by its first volume, `.7z.001`."""
    return Path(path).name.lower().endswith(_ENDINGS)


def unpack(archive: str | Path, folder: str | Path, keep: Filter | None = None) -> list[Path]:
    """Write the archive's files, or those whose name `keep` accepts, under `folder`, and list them.

    Links, devices and macOS resource forks are left out. Nothing appears in `folder` until the whole
    archive has been read without fault.
    """
    archive, folder = Path(archive), Path(folder)
    if not archive.is_file():
        raise InputError(archive, tr("no such file"), tr("Check the path."))
    try:
        folder.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(prefix=".unpacking-", dir=folder) as scratch:
            members = _Members(archive, Path(scratch), keep)
            with _input_errors(archive):
                _reader(archive)(archive, members)
            return members.move_to(folder)
    except OSError as error:
        raise cannot_write(folder, error) from error


class _Members:
    """Admits an archive's members one by one, and counts them against the limits."""

    def __init__(self, archive: Path, scratch: Path, keep: Filter | None) -> None:
        self.archive, self.scratch, self.keep = archive, scratch, keep
        self.names: set[PurePosixPath] = set()
        self.count = self.size = self.kept_size = 0
        packed = sum(volume.stat().st_size for volume in _volumes(archive))
        self.size_limit = min(MAX_UNPACKED_BYTES, max(RATIO_APPLIES_FROM, MAX_RATIO * packed))
        self.room = shutil.disk_usage(scratch).free

    def admit(self, name: str, size: int, is_file: bool) -> Path | None:
        """Where to write a member, or None to leave it out."""
        self.count, self.size = self.count + 1, self.size + size
        if self.count > MAX_MEMBERS:
            raise self._refusal(tr("it holds more than {count:,} files", count=MAX_MEMBERS))
        if self.size > self.size_limit:
            raise self._refusal(
                tr("it would unpack to more than {size_limit:,.0f} GB", size_limit=self.size_limit / GB)
            )
        path = PurePosixPath(name.replace("\\", "/"))
        # On Windows, "C:" anywhere restarts the path, and ".. " is read as "..".
        if path.is_absolute() or any(re.fullmatch(r"\.\.[. ]*|[A-Za-z]:.*", part) for part in path.parts):
            raise self._refusal(tr("its member {name!r} would be written outside the folder", name=name))
        is_metadata = "__MACOSX" in path.parts or path.name.startswith("._") or not path.name
        if not is_file or is_metadata or (self.keep and not self.keep(path)):
            return None
        self.kept_size += size
        if self.kept_size > self.room:
            cause = tr(
                "unpacking it needs more than the {room:,.1f} GB free on the disk", room=self.room / GB
            )
            raise NoRoom(self.archive, cause, tr("Make room, or work on another disk."))
        self.names.add(path)
        return self.scratch / path

    def move_to(self, folder: Path) -> list[Path]:
        names, root = sorted(self.names), folder.resolve()
        for name in names:
            if not (folder / name).parent.resolve().is_relative_to(root):
                raise self._refusal(
                    tr(
                        "a link in {folder} would lead its member '{name}' outside the folder",
                        folder=folder,
                        name=name,
                    )
                )
        for name in names:
            (folder / name).parent.mkdir(parents=True, exist_ok=True)
            move(self.scratch / name, folder / name)
        return [folder / name for name in names]

    def _refusal(self, cause: str) -> InputError:
        return InputError(self.archive, cause, tr("If you trust it, unpack it yourself and give its files."))


def _volumes(archive: Path) -> list[Path]:
    if not archive.name.lower().endswith(".7z.001"):
        return [archive]
    volumes: list[Path] = []
    while (volume := archive.with_suffix(f".{len(volumes) + 1:03d}")).is_file():
        volumes.append(volume)
    return volumes


def _reader(archive: Path) -> Callable[[Path, _Members], None]:
    """Chosen by content, since downloads are often renamed."""
    with archive.open("rb") as file:
        start = file.read(len(_SEVEN_ZIP_MAGIC))
    if start == _SEVEN_ZIP_MAGIC:
        return _read_7z
    if start.startswith(b"PK"):
        return _read_zip
    if tarfile.is_tarfile(archive):
        return _read_tar
    raise InputError(archive, tr("this is not a zip, 7z or tar archive"), tr("Download or copy it again."))


@contextmanager
def _input_errors(archive: Path) -> Iterator[None]:
    try:
        yield
    except (InputError, MemoryError):
        raise
    except Exception as error:  # each decompressor has its own errors, some of them bare OSErrors
        if isinstance(error, OSError) and error.errno in _DISK_ERRORS:
            raise
        if isinstance(error, NotImplementedError) or "Unsupported" in type(error).__name__:
            cause = tr("its compression method is not supported")
            raise InputError(archive, cause, tr("Unpack it yourself and give its files.")) from error
        if "Password" in type(error).__name__:
            raise _protected(archive) from error
        cure = (
            tr("Download or copy it again, with all its volumes.")
            if archive.suffix == ".001"
            else tr("Download or copy it again.")
        )
        cause = tr("the archive is damaged or incomplete ({error})", error=error)
        raise InputError(archive, cause, cure) from error


def _protected(archive: Path) -> InputError:
    return InputError(
        archive, tr("it is protected by a password"), tr("Unpack it yourself and give its files.")
    )


def _create(target: Path) -> IO[bytes]:
    target.parent.mkdir(parents=True, exist_ok=True)
    return target.open("wb")


# All three libraries stop at a member's declared size, so the declared sizes bound what is written.


def _read_zip(archive: Path, members: _Members) -> None:
    with zipfile.ZipFile(archive) as opened:
        targets = {}
        for info in opened.infolist():
            if info.flag_bits & 1:
                raise _protected(archive)
            is_link = stat.S_ISLNK(info.external_attr >> 16)
            is_file = not is_link and not info.filename.endswith(("/", "\\"))
            if target := members.admit(info.filename, info.file_size, is_file):
                targets[target] = info
        for target, info in targets.items():
            with opened.open(info) as source, _create(target) as written:
                shutil.copyfileobj(source, written, 1 << 20)


def _read_tar(archive: Path, members: _Members) -> None:
    with tarfile.open(archive) as opened:
        for info in opened:
            target = members.admit(info.name, info.size, info.isfile())
            if target and (source := opened.extractfile(info)):
                with source, _create(target) as written:
                    shutil.copyfileobj(source, written, 1 << 20)
        # tarfile takes a cut between two members for the end; a whole archive ends with zeros.
        stream: Any = opened.fileobj
        if stream.read(tarfile.BLOCKSIZE) != bytes(tarfile.BLOCKSIZE):
            raise EOFError(tr("its end is missing"))
        stream.read(1 << 20)  # reaches the compressor's checksum


def _read_7z(archive: Path, members: _Members) -> None:
    import multivolumefile
    import py7zr

    with ExitStack() as stack:
        stream: Any
        if archive.name.lower().endswith(".7z.001"):
            stream = stack.enter_context(multivolumefile.MultiVolume(archive.with_suffix(""), "rb"))
        else:
            stream = stack.enter_context(archive.open("rb"))
        opened = stack.enter_context(py7zr.SevenZipFile(stream))
        if opened.needs_password():
            raise _protected(archive)
        targets = []
        for info in opened.files:
            is_file = not (info.is_directory or info.is_symlink or info.is_junction or info.is_socket)
            if members.admit(info.filename, info.uncompressed, is_file):
                targets.append(info.filename)
        writer: Any = stack.enter_context(_SevenZipWriter())
        opened.extract(members.scratch, targets=targets, factory=writer)


class _SevenZipWriter(ExitStack):
    """Takes py7zr's output as plain files, so that it creates no link and sets no permission."""

    def create(self, filename: str) -> IO[bytes]:
        self.close()  # members come one after the other
        return self.enter_context(_create(Path(filename)))
