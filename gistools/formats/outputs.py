"""Checks on a job's outputs, made before any work."""

from __future__ import annotations

from collections.abc import Iterable
from os import PathLike
from pathlib import Path

from gistools.errors import InputError
from gistools.formats.atomic import refuse_overwrite
from gistools.formats.sinks import check_output
from gistools.language import tr

Output = str | Path | None


def check_outputs(
    inputs: Iterable[object],
    *,
    tables: Iterable[Output] = (),
    pictures: Iterable[Output] = (),
    others: Iterable[Output] = (),
) -> None:
    """Each has a format that can be written, and replaces neither an input nor another output.

    Inputs that are not paths, such as frames, are passed over.
    """
    files, seen = [Path(source) for source in inputs if isinstance(source, str | PathLike)], set()
    for kind, paths in (("table", tables), ("picture", pictures), ("other", others)):
        for given in paths:
            if given is None:
                continue
            if not isinstance(given, str | PathLike):
                raise InputError("output", tr("this is not a path"), tr("Give the name of a file to write."))
            path = Path(given)
            if kind == "table":
                check_output(path)
            if kind == "picture" and path.suffix.lower() not in (".png", ".svg", ".pdf"):
                raise InputError(
                    path, tr("this is not a picture format"), tr("End the name with .png, .svg or .pdf.")
                )
            if path.is_dir():
                raise InputError(path, tr("this is a folder"), tr("Give the name of a file to write."))
            refuse_overwrite(path, *files)
            if path.resolve() in seen:
                raise InputError(path, tr("two outputs have this name"), tr("Give each its own."))
            seen.add(path.resolve())
