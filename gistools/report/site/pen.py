"""Text and boxes on an A4 page, in millimetres from its top left corner. Text is measured, so it fits."""

from __future__ import annotations

from functools import cache
from typing import Any

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.font_manager import FontProperties, findfont, get_font
from matplotlib.ft2font import LoadFlags
from matplotlib.patches import Rectangle

from gistools.report.drawing import INK, POINTS_PER_MM
from gistools.report.sheet import one_line

WIDTH, HEIGHT = 210, 297
MUTED, RULE, DOUBT, DOUBT_GROUND = "#566070", "#c9ced6", "#8a1c5c", "#fbeef5"
_LONGEST = 6000  # letters: more than a page can take


class Pen:
    def __init__(self) -> None:
        self.figure = Figure(figsize=(WIDTH / 25.4, HEIGHT / 25.4))
        self.page = self.figure.add_axes((0, 0, 1, 1), xlim=(0, WIDTH), ylim=(HEIGHT, 0))
        self.page.set_axis_off()
        self.page.set_autoscale_on(False)

    def text(
        self,
        x: float,
        top: float,
        text: str,
        size: float,
        room: float,
        most: int = 1,
        *,
        bold: bool = False,
        **look: Any,
    ) -> float:
        """Write at most `most` lines, each `room` wide at most, and give the top of what follows."""
        look = {"color": INK, "weight": "bold" if bold else "normal", **look}
        for line in wrap(text, size, room, most, bold=bold):
            self.page.text(x, top + 0.92 * size / POINTS_PER_MM, line, size=size, **look)
            top += leading(size)
        return top

    def box(self, x: float, top: float, width: float, height: float, colour: str, **look: Any) -> None:
        self.page.add_artist(Rectangle((x, top), width, height, **{"fc": colour, "lw": 0, **look}))

    def rule(self, x: float, y: float, width: float) -> None:
        self.box(x, y, width, 0.15, RULE)

    def axes(self, x: float, top: float, width: float, height: float) -> Axes:
        place = (x / WIDTH, 1 - (top + height) / HEIGHT, width / WIDTH, height / HEIGHT)
        return self.figure.add_axes(place, xticks=[], yticks=[])


def leading(size: float) -> float:
    return 1.3 * size / POINTS_PER_MM


def measure(text: str, size: float, *, bold: bool = False) -> float:
    return sum(_advance(letter, bold) for letter in text) * size / POINTS_PER_MM


def wrap(text: str, size: float, room: float, most: int = 99, *, bold: bool = False) -> list[str]:
    """Lines broken at spaces, or within a word that is too long. The last ends in … if some text is left."""
    rest, lines = one_line(text, _LONGEST).strip(), list[str]()
    while rest and len(lines) < most:
        used, end = 0.0, 0
        while end < len(rest) and (used := used + measure(rest[end], size, bold=bold)) <= room:
            end += 1
        if end < len(rest) and len(lines) == most - 1:
            while end and measure(rest[:end] + "…", size, bold=bold) > room:
                end -= 1
            return [*lines, rest[:end].rstrip() + "…"]
        if end < len(rest) and (space := rest.rfind(" ", 0, end + 1)) > 0:
            end = space
        lines.append(rest[: max(end, 1)])
        rest = rest[max(end, 1) :].lstrip(" ")
    return lines


@cache
def _advance(letter: str, bold: bool) -> float:
    """In ems. A letter that the font lacks is drawn as a box a little over one em wide."""
    font = get_font(findfont(FontProperties(family=["DejaVu Sans"], weight="bold" if bold else "normal")))
    if not font.get_char_index(ord(letter)):
        return 1.2
    font.set_size(100, 72)
    return font.load_char(ord(letter), LoadFlags.NO_HINTING).linearHoriAdvance / 65536 / 100
