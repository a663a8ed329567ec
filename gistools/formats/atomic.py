"""Writes that appear whole or not at all."""

from __future__ import annotations

import glob
import itertools
import os
import platform
import shutil
import tempfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from gistools.errors import InputError, os_cause
from gistools.formats.in_use import move, refuse_in_use
from gistools.language import tr


@contextmanager
def replacing(path: str | Path, *, rescue: bool = True) -> Iterator[Path]:
    """Yield a scratch path with the same file name; it takes the place of `path` if the block succeeds.

    With `rescue`, a result whose place was opened meanwhile is kept beside it, and the error names it.
    """
    path = Path(path)
    if path.is_dir():
        raise InputError(path, tr("this is a folder"), tr("Give the name of a file to write."))
    with _scratch_beside(path) as folder:
        scratch = folder / path.name
        yield scratch
        with scratch.open("rb+") as written:
            os.fsync(written.fileno())
        if path.exists():
            shutil.copymode(path, scratch)  # a private file stays private
        try:
            refuse_in_use(path)
        except InputError as error:
            if not rescue:
                raise
            raise _rescued(scratch, path, error) from None
        move(scratch, path)


def _rescued(result: Path, path: Path, error: InputError) -> InputError:
    names = (path.with_stem(f"{path.stem} ({number})") for number in itertools.count(2))
    spare = next(name for name in names if not name.exists())
    move(result, spare)
    return InputError(path, error.cause, tr("The result is saved as {spare} instead.", spare=spare))


@contextmanager
def replacing_parts(path: Path) -> Iterator[Path]:
    """The same for a folder of `part-*.parquet` files."""
    if path.is_dir() and not all(file.match("part-*.parquet") for file in path.iterdir()):
        raise InputError(
            path, tr("this folder holds other files than an earlier output"), tr("Give -o another name.")
        )
    with _scratch_beside(path) as folder:
        parts, earlier = folder / "parts", path.with_name(f"{path.name}.earlier{folder.suffix}")
        folder.chmod(0o755)  # workers may run under another account of the same group
        parts.mkdir()
        yield parts
        for leftover in parts.glob(".*"):  # of a worker that died
            shutil.rmtree(leftover, ignore_errors=True)
        if path.exists():
            move(path, earlier)
        try:
            move(parts, path)
        finally:
            if earlier.exists():
                earlier.rename(folder / "earlier" if path.exists() else path)


@contextmanager
def _scratch_beside(path: Path) -> Iterator[Path]:
    prefix = f".{path.name[:60]}.partial-{zlib.crc32(platform.node().encode()):x}-"
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        _remove_leftovers(path.parent, prefix)
        folder = Path(tempfile.mkdtemp(prefix=f"{prefix}{os.getpid()}-", dir=path.parent))
        try:
            yield folder
        finally:
            shutil.rmtree(folder, ignore_errors=True)
    except OSError as error:
        raise cannot_write(path, error) from error


def _remove_leftovers(parent: Path, prefix: str) -> None:
    """Remove what killed runs on this machine left of the same output."""
    for leftover in parent.glob(f"{glob.escape(prefix)}*"):
        import psutil

        owner = leftover.name.removeprefix(prefix).partition("-")[0]
        if owner.isdigit() and not psutil.pid_exists(int(owner)):
            shutil.rmtree(leftover, ignore_errors=True)


def cannot_write(path: Path, error: OSError) -> InputError:
    return InputError(
        path,
        tr("cannot be written ({error})", error=os_cause(error)),
        tr("Check that the disk has room, that you may write there and that no program holds the file open."),
    )


def refuse_overwrite(output: str | Path, *inputs: str | Path | None) -> None:
    """Stop before an output replaces one of the job's inputs, a file of a store, or a file that is open."""
    output = Path(output)
    for source in map(Path, filter(None, inputs)):
        if not (source.exists() and output.exists()):
            continue
        inside = source.is_dir() and output.resolve().is_relative_to(source.resolve())
        if inside and (source / "manifest.json").is_file():  # users may keep their own files at a store's top
            inside = output.name == "manifest.json" or not output.parent.samefile(source)
        if inside or output.samefile(source):
            raise InputError(output, tr("the output would overwrite an input"), tr("Give -o another name."))
    refuse_in_use(output)
