"""MkDocs hooks. The README is the site's first page and gives its menu; the API reference is generated."""

from __future__ import annotations

import re
from pathlib import Path
from typing import Any

from mkdocs.structure.files import File, Files

import gistools

ROOT = Path(__file__).parents[1]
_ROOT_PAGES = {"README.md": "index.md", "CONTRIBUTING.md": "CONTRIBUTING.md"}


def on_config(config: Any) -> None:
    manual = (ROOT / "README.md").read_text(encoding="utf-8").split("## Manual")[1]
    pages = dict.fromkeys(re.findall(r"\]\(docs/([\w-]+\.md)", manual))
    config.nav = [{"Home": "index.md"}, *pages, "reference.md", "CONTRIBUTING.md"]


def on_files(files: Files, config: Any) -> None:
    for name, page in _ROOT_PAGES.items():
        text = (ROOT / name).read_text(encoding="utf-8").replace("](docs/", "](")
        files.append(File.generated(config, page, content=text))
    reference = "# API reference\n\n" + "".join(f"::: gistools.{name}\n\n" for name in gistools.__all__)
    files.append(File.generated(config, "reference.md", content=reference))
    for file in [ROOT / "LICENSE", *ROOT.glob("layers/**/*.*")]:  # the pages link to them
        files.append(File.generated(config, file.relative_to(ROOT).as_posix(), abs_src_path=str(file)))


def on_page_markdown(markdown: str, **_: Any) -> str:
    """Links that leave `docs/` in the repository stay inside the site."""
    return markdown.replace("](../", "](").replace("](README.md", "](index.md")
