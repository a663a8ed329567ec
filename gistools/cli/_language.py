"""The command line in the user's language: `--language`, the help, and click's own words."""

from __future__ import annotations

import copy
import inspect
import os
import re
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from typing import TypeVar

import click

from gistools.language import LANGUAGES, VARIABLE, current, tr

Command = TypeVar("Command", bound=click.Command)
PLACEHOLDER = re.compile(r"\b[A-Z][A-Z_]{2,}\b")


def language_option(*, hidden: bool = False) -> click.Option:
    text = "Language of messages, help, maps and reports. GISTOOLS_LANGUAGE sets it too."
    return click.Option(
        ["--language"], type=click.Choice(LANGUAGES), expose_value=False, hidden=hidden, help=text
    )


@contextmanager
def chosen_in(arguments: Sequence[str]) -> Iterator[None]:
    """Read ahead of click, whose own errors and help must follow the option wherever it stands."""
    asked = re.search(
        rf"\0--language[=\0]({'|'.join(LANGUAGES)})\0", "\0".join(["", *map(str, arguments), ""])
    )
    with ExitStack() as stack:
        if asked:  # in the environment, for every thread and child process
            stack.callback(os.environ.__setitem__, VARIABLE, os.environ.get(VARIABLE, ""))
            os.environ[VARIABLE] = asked[1]
        if current() != "en":
            # click asks gettext, which would look for compiled files by the system's locale.
            words = {"_": tr, "ngettext": lambda one, many, count: tr(one if count == 1 else many)}
            for name in ("core", "decorators", "exceptions", "formatting", "parser", "types"):
                module = vars(getattr(click, name))
                stack.callback(module.update, {key: module[key] for key in words if key in module})
                module.update(words)
        yield


def paragraphs(text: str) -> list[str]:
    """Each is one message. Its line breaks count only after click's \\b."""
    parts = inspect.cleandoc(text).split("\n\n")
    return [part if part.startswith("\b") else part.replace("\n", " ") for part in parts]


def translated(command: Command) -> Command:
    """A copy that takes `--language`, with its help in the current language."""
    command = copy.copy(command)
    command.params = [copy.copy(parameter) for parameter in command.params]
    if not any(parameter.name == "language" for parameter in command.params):
        command.params.append(language_option(hidden=True))
    if current() == "en":
        return command
    command.help = "\n\n".join(map(tr, paragraphs(command.help or "")))
    for parameter in command.params:
        metavar = parameter.make_metavar(click.Context(command))
        if isinstance(parameter, click.Option):
            parameter.help = parameter.help and tr(parameter.help)
        if not isinstance(parameter.type, click.Choice):
            parameter.metavar = PLACEHOLDER.sub(lambda word: tr(word[0]), metavar)
        if isinstance(parameter.type, click.Path):
            parameter.type = copy.copy(parameter.type)
            parameter.type.name = tr(parameter.type.name)
    if isinstance(command, click.Group):
        command.subcommand_metavar = tr("COMMAND [ARGS]...")
    return command
