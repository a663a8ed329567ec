"""Write docs/columns.md from the catalogues in layers/."""

from __future__ import annotations

from pathlib import Path

from gistools import catalogue
from gistools.scoring.assumptions import offered

PAGE = Path(__file__).parents[1] / "docs/columns.md"
INTRODUCTION = """# Columns and flags

<!-- Written by scripts/write_columns_doc.py from layers/columns/, layers/families/ and layers/flags.toml. -->

An output has one row for each input row, in the same order, with your columns first and unchanged. A column
of yours that bears one of the names below is kept as `<name>_input`, unless the file is an earlier output,
whose columns are replaced. A layer that the store lacks adds no column. An empty value is unknown, never
zero, and `gis_flags` says why.
"""
FLAGS = """
## Flags

The last rows are prefixes, followed by a colon and a column, as in `assumed:manning_n`. `edge:dist_river_m`
means that the layer ends nearer than the river found, so the true distance may be shorter; `edge:dz_river_m`,
that the nearest point of the river is off the DEM. [Terrain](terrain.md) explains its own.

| Flag | Meaning |
|---|---|"""

ASSUMPTIONS = """
## Assumptions

What [`score --assumptions`](scores.md#your-own-assumptions) may override, and where each default is.

| Name | Meaning | Default |
|---|---|---|"""


def page() -> str:
    lines = [INTRODUCTION.rstrip()]
    for file in sorted((catalogue.FOLDER / "columns").glob("*.toml")):
        title = file.stem.partition("-")[2].replace("-", " ").capitalize()
        lines += [f"\n## {title}\n", "| Column | Unit | Meaning |", "|---|---|---|"]
        entries = catalogue.load(f"columns/{file.stem}")
        lines += [f"| `{name}` | {entry['unit']} | {entry['meaning']} |" for name, entry in entries.items()]
    lines += [FLAGS, *(f"| `{flag}` | {entry.en} |" for flag, entry in catalogue.flags().items())]
    lines.append(ASSUMPTIONS)
    for name, entry in offered().items():
        home = "" if entry.default is None else f"[`{entry.key}`](../layers/{entry.file}.toml)"
        lines.append(f"| `{name}` | {entry.meaning} | {home} |")
    return "\n".join(lines) + "\n"


if __name__ == "__main__":
    PAGE.write_text(page(), encoding="utf-8")
