"""The `gistools` command. Each module here is one command: parse, call, print."""

from __future__ import annotations

import gc
import io
import os
import sys

import click

from gistools import __version__
from gistools.cli._group import Commands, Toolkit
from gistools.cli._language import language_option
from gistools.resources import limit_library_threads

__all__ = ["Commands", "cli", "main"]


@click.group(
    cls=Toolkit,
    package=__name__,
    params=[language_option()],
    sections={
        "Score a portfolio": ["demo", "fetch", "build", "info", "geocode", "score", "enrich"],
        "Show the results": ["report", "map", "hazard"],
        "Flood models": ["fit", "validate", "project"],
        "Other methods": ["drought", "weather", "actuarial"],
    },
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
)
@click.version_option(__version__, prog_name="gistools")
def cli() -> None:
    """Flood and drought exposure of French insurance portfolios, site by site.

    \b
    Try it:        gistools demo
    On your data:  gistools fetch --department 95 -o sources
                   gistools build sources/recipe.toml -o store
                   gistools score sites.xlsx --layers store -o scored.xlsx
    """


def _pipe_in_utf8() -> None:
    """Windows would use the ANSI code page, which lacks some characters and which few readers expect."""
    if sys.platform == "win32" and not os.environ.get("PYTHONIOENCODING"):
        for stream in (sys.stdin, sys.stdout, sys.stderr):
            if isinstance(stream, io.TextIOWrapper):
                stream.reconfigure(encoding="utf-8", errors=stream.errors)


def main() -> None:
    _pipe_in_utf8()
    limit_library_threads()
    # Conda turns it on: datum grids would then be downloaded, and positions be infinite with no network.
    os.environ["PROJ_NETWORK"] = "OFF"
    # Idle BLAS threads spin while our own threads work.
    os.environ.setdefault("OPENBLAS_THREAD_TIMEOUT", "4")
    # The libraries create a million objects that live to the end: searching them for cycles is wasted time.
    gc.set_threshold(200_000)
    try:
        cli(prog_name="gistools")
    finally:
        gc.freeze()
