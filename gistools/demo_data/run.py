"""The whole chain on the generated valley: sources, store, scores, report."""

from __future__ import annotations

import importlib
import pkgutil
from pathlib import Path

import gistools
from gistools import progress
from gistools.api._arguments import as_path
from gistools.demo_data import examples
from gistools.errors import InputError
from gistools.formats.in_use import refuse_in_use
from gistools.language import LANGUAGES, noted, tr, translate
from gistools.scoring.summary import Summary

# Its first line is how a later run knows that the folder is a demo, and may be written again.
_NOTICE = noted("""This folder was written by `gistools demo`, \
which writes its files again each time it runs here.

Everything in it is generated. The valley, its communes, its weather and the portfolio do not exist; only the
coordinates, the department numbers and the 8 km mesh are real. The files have their publishers' layouts.

sources/       one file for each kind of source
recipe.toml    what `gistools build` reads
portfolio.csv  the insured sites
store/         the layers, styled for QGIS
scored.gpkg    the sites with their variables and scores
report.html    the report, to open in a browser
examples/      inputs for the manual's other examples
""")


def demo(folder: str | Path = "gistools-demo") -> Summary:
    """Run the whole chain on a generated valley and portfolio, with no download.

    Parameters
    ----------
    folder : path
        New, empty or an earlier demo. It receives the sources, `recipe.toml`, `store`, `portfolio.csv`,
        `scored.gpkg`, `report.html`, and in `examples` the inputs of the manual's other examples.

    Returns
    -------
    Summary
        The totals of the scored portfolio. Neither the valley nor its sites exist.

    Examples
    --------
    >>> print(gistools.demo("gistools-demo"))
    """
    folder = as_path(folder, "folder")
    _claim(folder)
    progress.report(tr("Generating a valley"), 0, 1)
    from gistools.demo_data.sources import write_sources

    recipe = write_sources(folder)
    progress.report(tr("Generating a valley"), 1, 1)
    store, scored = folder / "store", folder / "scored.gpkg"
    gistools.build(recipe, store)
    summary = gistools.score(folder / "portfolio.csv", store, output=scored)
    assert isinstance(summary, Summary)
    gistools.write_report(
        scored, folder / "report.html", store, title=tr("Sérande valley: a generated portfolio")
    )
    (folder / "examples").mkdir(exist_ok=True)
    for module in pkgutil.iter_modules(examples.__path__):
        if not module.name.startswith("_"):
            importlib.import_module(f"{examples.__name__}.{module.name}").write(folder / "examples")
    return summary


def _claim(folder: Path) -> None:
    notice = folder / "README.txt"
    if folder.exists() and not folder.is_dir():
        raise InputError(folder, tr("this is a file"), tr("Give the demo a new or empty folder."))
    openings = tuple(translate(_NOTICE, language).splitlines()[0].encode() for language in LANGUAGES)
    ours = notice.is_file() and notice.read_bytes().startswith(openings)
    if folder.exists() and not ours and any(folder.iterdir()):
        raise InputError(
            folder, tr("this folder holds other files"), tr("Give the demo a new or empty folder.")
        )
    for output in ("portfolio.csv", "scored.gpkg", "report.html", "sources", "examples"):
        refuse_in_use(folder / output)
    folder.mkdir(parents=True, exist_ok=True)
    notice.write_text(tr(_NOTICE), encoding="utf-8")
