"""What a user asks of `gistools map`."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from difflib import get_close_matches
from pathlib import Path
from typing import TYPE_CHECKING

from gistools.errors import InputError
from gistools.formats.column_names import listed
from gistools.language import tr
from gistools.report.backdrop import Bounds
from gistools.report.maps import Page, legend_title
from gistools.report.wording import Words

if TYPE_CHECKING:
    from gistools.store.store import Store

MOST_PANELS = 16


@dataclass(frozen=True)
class Request:
    file: Path
    columns: Sequence[str]
    output: Path
    store: Store | None = None
    by: str | None = None
    statistic: str | None = None
    areas: Path | None = None
    panels: str | None = None
    where: Sequence[tuple[str, str]] = ()
    bounds: Bounds | None = None
    title: str | None = None
    credits: Sequence[str] = ()
    words: Words = field(default_factory=Words)

    def page(
        self, *, level: str | None = None, statistic: str | None = None, notes: Sequence[str] = ()
    ) -> Page:
        """`level` is that of the areas mapped, and `statistic` what sums up the rows of each."""
        title = ", ".join(map(self.words.label, self.columns))
        if level:
            title = self.words(f"map_title_{level}", subject=title)
        if self.where:
            title += f" ({', '.join(dict.fromkeys(value for _, value in self.where))})"
        legend = legend_title(self.columns, self.words)
        if statistic:
            legend = ", ".join(filter(None, [legend, self.words(f"statistic_{statistic}")]))
        title = title if self.title is None else self.title
        return Page(self.output, title, legend, self.store, self.bounds, self.credits, notes, self.words)

    def heading(self, column: str) -> str:
        return self.words.label(column) if len(self.columns) > 1 else ""


def no_such(file: Path, kind: str, name: str, known: Iterable[str]) -> InputError:
    names = list(known)
    close = get_close_matches(name, names, 3)
    cure = (
        tr("Did you mean {names}?", names=listed(close, tr(" or ")))
        if close
        else tr("Choose among {names}.", names=listed(names, limit=80))
    )
    return InputError(file, tr("there is no {kind} '{name}'", kind=kind, name=name), cure)
