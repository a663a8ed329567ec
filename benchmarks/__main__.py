"""Run the benchmarks named on the command line (by default, all) and print a Markdown table."""

from __future__ import annotations

import compileall
import importlib
import sys

from benchmarks.harness import DATA, ROOT

NAMES = (
    "enrich",
    "qgis_peer",
    "terrain",
    "drought",
    "formats",
    "growth",
    "france",
    "france_build",
    "france_25m",
    "national",
    "dwellings",
)


def main(names: list[str]) -> None:
    if unknown := set(names) - set(NAMES):
        sys.exit(f"No benchmark {', '.join(unknown)}. Choose from: {', '.join(NAMES)}.")
    if not DATA.is_dir():
        sys.exit(f"{DATA} is missing: set GISTOOLS_TEST_DATA to the folder of real data.")
    for package in ("gistools", "benchmarks"):  # as pip does for an installed package, such as the peers
        compileall.compile_dir(ROOT / package, quiet=1)
    work = ROOT / "benchmarks" / "work"
    work.mkdir(exist_ok=True)
    print("| Work | gistools | Peer | Ratio | Note |\n|---|---|---|---|---|", flush=True)
    for name in names or NAMES:
        for row in importlib.import_module(f"benchmarks.{name}").run(work):
            print(row, flush=True)


main(sys.argv[1:])
