"""Command groups that import a command only when it is asked for, and turn errors into exit codes."""

from __future__ import annotations

import importlib
import importlib.util
import os
import sys
from collections.abc import Sequence
from typing import Any

import click

from gistools.cli._display import displaying
from gistools.cli._language import chosen_in, translated
from gistools.errors import InputError, os_cause
from gistools.language import speaking, tr


class Commands(click.Group):
    """A group whose command `some-name` is the `command` of the module `<package>.some_name`."""

    def __init__(self, *args: Any, package: str, sections: dict[str, list[str]], **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        self.package, self.sections = package, sections

    def list_commands(self, ctx: click.Context) -> list[str]:
        return [name for names in self.sections.values() for name in names]

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        module = cmd_name.replace("-", "_")
        if module.startswith("_") or not module.isidentifier():
            return None
        if importlib.util.find_spec(f"{self.package}.{module}") is None:
            return None
        with speaking("en"):  # click would keep the words of the language in which a type was made
            command = importlib.import_module(f"{self.package}.{module}").command
        return translated(command)

    def format_commands(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        for title, names in self.sections.items():
            found = {name: self.get_command(ctx, name) for name in names}
            if not any(found.values()):
                continue
            with formatter.section(tr(title)):
                formatter.write_dl(
                    [(name.ljust(11), cmd.get_short_help_str(84)) for name, cmd in found.items() if cmd]
                )


class Toolkit(Commands):
    """The top group: shows progress, and ends with one message in place of a traceback."""

    def main(self, args: Sequence[str] | None = None, *others: Any, **settings: Any) -> Any:
        with chosen_in(sys.argv[1:] if args is None else args):
            return click.Group.main(translated(self), args, *others, **settings)

    def invoke(self, ctx: click.Context) -> Any:
        try:
            with displaying():
                return super().invoke(ctx)
        except (click.ClickException, click.exceptions.Exit, click.Abort, BrokenPipeError):
            raise
        except Exception as error:
            if os.environ.get("GISTOOLS_TRACEBACK"):
                raise
            message, code = _explain(error)
            click.echo(tr("Error: {message}", message=message), err=True)
            ctx.exit(code)


def _explain(error: Exception) -> tuple[str, int]:
    if isinstance(error, InputError):
        return str(error), 2
    if isinstance(error, OSError) and error.errno:
        cure = tr("Check the path, your rights and the free space on the disk.")
        return str(InputError(error.filename, os_cause(error), cure)), 2
    if isinstance(error, MemoryError):
        return tr("the machine ran out of memory. Use a smaller area or a coarser resolution."), 2
    cure = tr("This is a fault in gistools: run again with GISTOOLS_TRACEBACK=1 and report what it prints.")
    return f"{type(error).__name__}: {error}. {cure}", 1
