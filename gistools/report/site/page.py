"""The layout of a site's sheet: a column for each peril, read from the verdict down to its evidence."""

from __future__ import annotations

import datetime
import math
from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np

from gistools import __version__, catalogue
from gistools.formats.atomic import replacing
from gistools.language import tr
from gistools.perils import declared
from gistools.report.drawing import INK
from gistools.report.scales import UNKNOWN, peril_scale, unknown_label
from gistools.report.sheet import plain_settings
from gistools.report.site import facts
from gistools.report.site.choice import Site
from gistools.report.site.facts import Fact, History
from gistools.report.site.maps import HATCH, Surroundings, Theme
from gistools.report.site.pen import DOUBT, DOUBT_GROUND, HEIGHT, MUTED, WIDTH, Pen, leading, measure, wrap
from gistools.report.wording import Words
from gistools.store.store import Store

_LEFT, _GUTTER, _FOOT = 13, 7, HEIGHT - 17
_FULL = WIDTH - 2 * _LEFT
_BODY, _SMALL = 7.8, 6.4  # points
_NOTE_SIZES = (7.2, 6.8, 6.4, 6.0, 5.6)
_LABEL = 30


def write_sheet(site: Site, output: Path, store: Store | None, title: str | None, words: Words) -> None:
    with plain_settings(), replacing(output) as scratch:
        page = _Page(site, store, words)
        heading = title or site.address or site.identifier or site.text("commune_name") or words("site")
        page.draw(heading)
        about = {"Title": heading[:200], "Creator": f"gistools {__version__}"}
        page.pen.figure.savefig(scratch, format="pdf", dpi=220, metadata=about)


class _Page:
    def __init__(self, site: Site, store: Store | None, words: Words) -> None:
        self.site, self.store, self.words, self.pen = site, store, words, Pen()
        self.width = (_FULL + _GUTTER) / len(declared()) - _GUTTER
        self.columns = {peril: _LEFT + at * (self.width + _GUTTER) for at, peril in enumerate(declared())}
        self.map_height = 50 if len(site.flags) > 8 or facts.alerts(site, words) else 62
        self.nearby: dict[str, Fact | None] = {}
        mapped = store and math.isfinite(site.x)
        self.around = (
            Surroundings(site, store, self.map_height / self.width, words) if store and mapped else None
        )

    def draw(self, heading: str) -> None:
        top = self._alerts(self._head(heading))
        for band in (self._verdict, self._losses, self._map, self._at_site, self._in_commune):
            top = max(band(peril, x, top) for peril, x in self.columns.items())
        self._notes(top + 2)
        self.pen.rule(_LEFT, _FOOT + 1, _FULL)
        caveat = tr(
            "A screening estimate from the sources above. It is neither a survey nor the official "
            "statement of risks, and it covers no other hazard."
        )
        made = self.words("made_with", version=__version__)
        self.pen.text(_LEFT, _FOOT + 2, f"{caveat} {made}", 6, _FULL, 2, color=MUTED)

    def _head(self, heading: str) -> float:
        pen, site, words = self.pen, self.site, self.words
        perils = words.series([words.peril(peril).lower() for peril in declared()])
        pen.text(_LEFT, 11, words("kicker", perils=perils).upper(), 7, _FULL - 25, bold=True, color=MUTED)
        pen.text(_LEFT + _FULL, 11, words.day(datetime.date.today()), 7, 25, color=MUTED, ha="right")
        size = 17 if measure(heading[:200], 17, bold=True) <= _FULL else 11.5
        top = pen.text(_LEFT, 15.5, heading, size, _FULL, 2, bold=True)
        commune = site.text("commune_name")
        value = facts.euros(site.value, words) if site.value > 0 else tr("not given")
        if math.isfinite(site.number("sum_insured_assumed")):
            value = tr("{amount}, estimated", amount=value)
        cells = [
            (words("commune"), f"{commune} ({site.text('commune_code')})" if commune else tr("unknown"), 0.3),
            (tr("Latitude, longitude"), _degrees(site, words), 0.22),
            (words.label("sum_insured"), value, 0.18),
        ]
        if site.row:
            origin = [site.identifier, words("row", number=str(site.row)).lower(), site.file]
            cells.append((words("site"), " · ".join(text[:40] for text in origin if text), 0.3))
        x, ends = float(_LEFT), []
        for label, text, share in cells:
            below = pen.text(x, top + 1, label, _SMALL, share * _FULL - 2, color=MUTED)
            ends.append(pen.text(x, below, text, _BODY, share * _FULL - 2, 2))
            x += share * _FULL
        return max(ends) + 3

    def _alerts(self, top: float) -> float:
        found, around = facts.alerts(self.site, self.words), self.around
        if around and self.site.row and any(map(around.disagrees, declared())):
            found.append(
                tr("The maps come from a store that differs here from the scored file. Score it again.")
            )
        if not found:
            return top
        height = len(wrap(" ".join(found), 7.2, _FULL - 5, 4, bold=True)) * leading(7.2) + 3
        self.pen.box(_LEFT, top, _FULL, height, DOUBT_GROUND)
        self.pen.text(_LEFT + 2.5, top + 1.5, " ".join(found), 7.2, _FULL - 5, 4, bold=True, color=DOUBT)
        return top + height + 3

    def _verdict(self, peril: str, x: float, top: float) -> float:
        pen, words, width = self.pen, self.words, self.width
        score, scale = self.site.number(f"{peril}_score"), peril_scale(peril, words)
        code = peril_scale(peril, words, scores=True).classify(np.array([score]))[0]
        pen.box(x, top, width, 0.7, scale.colours[-1])
        top = pen.text(x, top + 2, words.peril(peril), 10.5, width, bold=True, color=scale.colours[-1])
        if code == UNKNOWN:
            top = pen.text(x, top, unknown_label(words).capitalize(), 19, width, bold=True, color=DOUBT) + 1
            pen.box(x, top, width, 3, "none", **HATCH)
        else:
            figure = f"{words.short(score)} / 100"
            pen.text(x + width, top + 2.9, figure, 10, 30, ha="right")
            top = pen.text(x, top, scale.labels[code].capitalize(), 19, width - 28, bold=True) + 1
            limits = [*(entry.start for entry in catalogue.classes()), 100]
            for at, (low, high) in enumerate(pairwise(limits)):
                left, room = x + width * low / 100, width * (high - low) / 100
                pen.box(left, top, room, 3, scale.colours[at], ec="#9ca3af", lw=0.3)
                colour = INK if at == code else MUTED
                pen.text(
                    left + room / 2,
                    top + 3.5,
                    scale.labels[at],
                    6,
                    room,
                    bold=at == code,
                    color=colour,
                    ha="center",
                )
            pen.page.plot(
                x + width * np.clip(score, 0, 100) / 100, top, "v", ms=8, mfc=INK, mec="white", mew=0.7
            )
        why = facts.reasons(self.site, peril, words)
        return pen.text(x, top + 7.5, why, 8.4, width, 4, color=DOUBT if code == UNKNOWN else INK) + 2

    def _losses(self, peril: str, x: float, top: float) -> float:
        found = facts.losses(self.site, peril, self.words)
        self.pen.box(x, top, self.width, 12, "#f3f4f6")
        room = (self.width - 3) / len(found)
        for at, fact in enumerate(found):
            left = x + 2.5 + at * room
            self.pen.text(left, top + 1.5, fact.label, 6.8, room - 2, color=MUTED)
            if fact.known:
                size = min(13, 13 * (room - 3) / measure(fact.text, 13, bold=True))
                self.pen.text(left, top + 5.2, fact.text, size, room - 2, bold=True)
            else:
                self.pen.text(left, top + 6.3, fact.text, 8.4, room - 2, color=DOUBT)
        return top + 15

    def _map(self, peril: str, x: float, top: float) -> float:
        if self.around is None:
            return top
        theme = self.around.theme(peril)
        self.nearby[peril] = self.around.worse_nearby(theme)
        top = self.pen.text(x, top, theme.title, 6.8, self.width, color=MUTED) + 0.5
        self.around.draw(self.pen.axes(x, top, self.width, self.map_height), theme)
        top = self._legend(theme, x, top + self.map_height + 1.3)
        return self.pen.text(x, top, f"{theme.note} {self.around.note}", 6, self.width, 2, color=MUTED) + 2.5

    def _legend(self, theme: Theme, x: float, top: float) -> float:
        entries: list[tuple[str, dict[str, Any]]] = [
            (label, {"fc": colour})
            for label, colour in zip(theme.scale.labels, theme.scale.colours, strict=True)
        ]
        if (theme.codes == UNKNOWN).any():
            entries.append((unknown_label(self.words), HATCH))
        left = x
        for label, look in entries:
            if left + (room := 3.6 + measure(label, 6)) > x + self.width:
                left, top = x, top + leading(6) + 0.4
            self.pen.box(left, top + 0.1, 2.8, 2.3, "none", **{"ec": "#9ca3af", **look, "lw": 0.3})
            self.pen.text(left + 3.6, top, label, 6, self.width)
            left += room + 2
        return top + leading(6) + 0.5

    def _at_site(self, peril: str, x: float, top: float) -> float:
        found = [facts.fact(self.site, listed, self.words) for listed in facts.declaration(peril).site]
        found += filter(None, [self.nearby.get(peril)])
        return self._facts(tr("At the site"), found, x, top) + 2

    def _in_commune(self, peril: str, x: float, top: float) -> float:
        past = facts.history(self.site, peril, self.store)
        found = [facts.fact(self.site, listed, self.words) for listed in facts.declaration(peril).commune]
        top = self._facts(tr("In the commune"), [facts.decrees(self.site, peril, past, self.words)], x, top)
        if past:
            top = self._timeline(past, declared()[peril].colours[-1], x + _LABEL, top)
        return self._facts("", found, x, top)

    def _heading(self, text: str, x: float, top: float, width: float) -> float:
        top = self.pen.text(x, top, text.upper(), 6.8, width, bold=True, color=MUTED)
        self.pen.rule(x, top + 0.1, width)
        return top + 1.2

    def _facts(self, heading: str, found: list[Fact], x: float, top: float) -> float:
        top = self._heading(heading, x, top, self.width) if heading else top
        for fact in found:
            label = self.pen.text(x, top + 0.25, fact.label, 7, _LABEL - 1, 2, color=MUTED)
            colour = INK if fact.known else DOUBT
            top = (
                max(
                    label,
                    self.pen.text(x + _LABEL, top, fact.text, _BODY, self.width - _LABEL, 2, color=colour),
                )
                + 0.6
            )
        return top

    def _timeline(self, past: History, colour: str, x: float, top: float) -> float:
        """A square for each year, filled if a recognised event began in it."""
        years = range(max(past.first, past.last - 60), past.last + 1)
        step, struck = (self.width - _LABEL) / len(years), set(past.events.year)
        for at, year in enumerate(years):
            self.pen.box(x + at * step, top, 0.82 * step, 2.4, colour if year in struck else "#e1e4e8")
            if year % 10 == 0 and 3 < at * step < self.width - _LABEL - 12 and at * step > 9:
                self.pen.text(x + (at + 0.4) * step, top + 2.7, str(year), 5.6, 10, color=MUTED, ha="center")
        self.pen.text(x, top + 2.7, str(years[0]), 5.6, 10, color=MUTED)
        return (
            self.pen.text(x + len(years) * step, top + 2.7, str(years[-1]), 5.6, 10, color=MUTED, ha="right")
            + 0.8
        )

    def _notes(self, top: float) -> None:
        """In the largest type that fits. If none does, the longest part is cut, and says so."""
        site, words = self.site, self.words
        always = tr(
            "The building was not surveyed: floor height, foundations, trees and defences are not known."
        )
        sections = {
            tr("Unknown or assumed"): ["• " + text for text in (*facts.unknowns(site, words), always)],
            words("basis"): ["• " + text for text in facts.basis(site, words)],
            words("sources"): facts.sources(self.store, words),
        }
        room = _FOOT - top - len(sections) * (leading(6.8) + 3.2)
        for size, run_on in [
            *((size, False) for size in _NOTE_SIZES[:2]),
            *((size, True) for size in _NOTE_SIZES),
        ]:
            blocks = [
                [
                    line
                    for text in (["  ".join(texts)] if run_on else texts)
                    for line in wrap(text, size, _FULL)
                ]
                for texts in sections.values()
            ]
            if sum(map(len, blocks)) * leading(size) <= room:
                break
        while sum(map(len, blocks)) * leading(size) > room and len(longest := max(blocks, key=len)) > 2:
            longest[-2:] = [tr("… and more than this page can hold: see the scored file and gistools info.")]
        for heading, lines in zip(sections, blocks, strict=True):
            top = self._heading(heading, _LEFT, top, _FULL)
            for line in lines:
                top = self.pen.text(_LEFT, top, line, size, _FULL + 1)
            top += 2


def _degrees(site: Site, words: Words) -> str:
    from pyproj import Transformer

    if math.isnan(site.x):
        return tr("unknown")
    east, north = Transformer.from_crs(2154, 4326, always_xy=True).transform(site.x, site.y)
    return f"{words.number(north, 5)}°  {words.number(east, 5)}°"
