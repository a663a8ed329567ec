"""The page around a map: panels, title, legend, scale bar, north arrow and credits."""

from __future__ import annotations

import math
import textwrap
import warnings
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import matplotlib
import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch, Rectangle
from matplotlib.patheffects import withStroke

from gistools import catalogue
from gistools.errors import InputError
from gistools.formats.atomic import replacing
from gistools.language import tr
from gistools.report.backdrop import Bounds
from gistools.report.drawing import INK, POINTS_PER_MM, bounds_of
from gistools.report.scales import UNKNOWN, Scale, unknown_label
from gistools.report.wording import Words

DPI = 170
_FORMATS = (".png", ".svg", ".pdf")
_GAP, _HEADING = 0.12, 0.3  # inches


def check_format(path: str | Path) -> None:
    if Path(path).suffix.lower() not in _FORMATS:
        raise InputError(
            path, tr("a map cannot be saved in this format"), tr("End the name with .png, .svg or .pdf.")
        )


@contextmanager
def drawing_sheet(
    path: str | Path, bounds: Bounds, headings: Sequence[str], title: str, words: Words
) -> Iterator[Sheet]:
    """A sheet with one panel per heading, saved to `path` at the end of the block."""
    check_format(path)
    with plain_settings():
        sheet = Sheet(bounds, headings, title, words)
        yield sheet
        with replacing(path) as scratch:
            sheet.figure.savefig(scratch, dpi=DPI, bbox_inches="tight", pad_inches=0.25)


@contextmanager
def plain_settings() -> Iterator[None]:
    # Users' text may hold dollar signs, which are not formulas; nor may their own settings change the page.
    settings: dict[Any, Any] = {
        "text.parse_math": False,
        "pdf.fonttype": 42,
        "svg.hashsalt": "gistools",
        "text.color": INK,
        "hatch.linewidth": 0.4,
    }
    with matplotlib.rc_context(), warnings.catch_warnings():
        matplotlib.rcdefaults()
        matplotlib.rcParams.update(settings)
        warnings.filterwarnings("ignore", "Glyph .* missing from")
        yield


class Sheet:
    def __init__(self, bounds: Bounds, headings: Sequence[str], title: str, words: Words) -> None:
        self.words = words
        across = len(headings) if len(headings) <= 3 else math.ceil(math.sqrt(len(headings)))
        down = math.ceil(len(headings) / across)
        shape = (bounds[3] - bounds[1]) / (bounds[2] - bounds[0])
        width = max((8.5 if across == 1 else 11.5) / across / max(shape, 1), 2.2)
        height, heading = width * shape, _HEADING if any(headings) else 0
        self.width = across * (width + _GAP) - _GAP
        self.height = down * (height + heading + _GAP) - _GAP
        self.top = 1 - heading / self.height
        self.figure = Figure(figsize=(self.width, self.height), dpi=DPI)
        self.panels: list[Axes] = []
        for index, text in enumerate(headings):
            left = index % across * (width + _GAP)
            bottom = (down - 1 - index // across) * (height + heading + _GAP)
            place = (left / self.width, bottom / self.height, width / self.width, height / self.height)
            axes = self.figure.add_axes(place, xlim=bounds[::2], ylim=bounds[1::2], xticks=[], yticks=[])
            axes.set_autoscale_on(False)
            axes.set_facecolor("#fbfaf7")
            axes.spines[:].set(color="#9ca3af", linewidth=0.6)
            axes.set_title(one_line(text, int(width * 12)), loc="left", size=10, pad=4)
            self.panels.append(axes)
        title = textwrap.fill(one_line(title, 200), int(self.width * 8.5))
        self.figure.text(0, 1 + 0.12 / self.height, title, size=14, weight="bold", va="bottom")
        scale_bar(self.panels[(down - 1) * across], height, words)
        north_arrow(self.panels[across - 1])

    def legend(
        self,
        title: str,
        scale: Scale,
        codes: np.ndarray,
        *,
        dots: bool = False,
        rivers: bool = False,
        lines: Iterable[str] = (),
    ) -> None:
        """The classes, then the line layers. Long scales are cut down to what the map shows."""
        handles: list[Artist] = []
        for code in _listed(scale, codes):
            label = one_line(unknown_label(self.words) if code == UNKNOWN else scale.labels[code], 44)
            colour = scale.palette[code]
            if dots:
                handles.append(
                    Line2D([], [], ls="", marker="o", ms=8, mfc=colour, mec=INK, mew=0.4, label=label)
                )
            else:
                handles.append(Patch(facecolor=colour, edgecolor=INK, linewidth=0.4, label=label))
        styles = catalogue.styles()
        named = {layer: textwrap.fill(self.words.label(layer), 24) for layer in lines}
        if rivers:
            handles.append(Patch(visible=False, label=" "))
            named["river"] = self.words("map_rivers")
        for layer, label in named.items():
            width = styles[layer].width * POINTS_PER_MM
            handles.append(Line2D([], [], color=styles[layer].line, linewidth=width, label=label))
        self.figure.legend(
            handles,
            [str(handle.get_label()) for handle in handles],
            title=textwrap.fill(one_line(title, 120), 26),
            title_fontproperties={"size": 9.5, "weight": "bold"},
            fontsize=9,
            alignment="left",
            frameon=False,
            loc="upper left",
            bbox_to_anchor=(1 + 0.12 / self.width, self.top),
            borderaxespad=0,
            handlelength=1.6,
            handleheight=1.1,
            ncols=1 + len(handles) // 30,
        )

    def footer(self, notes: Iterable[str], credits: Iterable[str]) -> None:
        sources = "; ".join(dict.fromkeys(self.words.text(credit).rstrip(".") for credit in credits))
        paragraphs = [" ".join(notes), self.words("map_credits", credits=sources) if sources else ""]
        paragraphs[-1] = f"{paragraphs[-1]} {self.words('map_made')}".strip()
        text = "\n".join(
            textwrap.fill(one_line(part, 2000), int(self.width * 18)) for part in paragraphs if part
        )
        self.figure.text(0, -0.1 / self.height, text, size=7, color="#4b5563", va="top", linespacing=1.4)


def scale_bar(axes: Axes, height: float, words: Words, size: float = 8) -> None:
    """`height` is that of the axes, in inches."""
    west, south, east, north = bounds_of(axes)
    room = (east - west) / 4
    decade = 10 ** math.floor(math.log10(room))
    length = max(step * decade for step in (1, 2, 5) if step * decade <= room)
    inch = (north - south) / height
    left, bottom = west + 0.15 * inch, south + 0.15 * inch
    for half, colour in enumerate((INK, "white")):
        corner = (left + half * length / 2, bottom)
        axes.add_patch(Rectangle(corner, length / 2, 0.05 * inch, fc=colour, ec=INK, lw=0.6, zorder=9))
    label = f"{words.short(length / 1000)} km" if length >= 1000 else f"{length:g} m"
    halo = [withStroke(linewidth=2, foreground="white")]
    axes.text(left + length + 0.06 * inch, bottom, label, size=size, zorder=9, path_effects=halo)


def north_arrow(axes: Axes, size: float = 9) -> None:
    axes.annotate(
        "N",
        xy=(0.965, 0.975),
        xycoords="axes fraction",
        xytext=(0, 1 - 3 * size),
        textcoords="offset points",
        ha="center",
        size=size,
        weight="bold",
        zorder=9,
        arrowprops={"arrowstyle": "-|>", "color": INK, "linewidth": 1},
        path_effects=[withStroke(linewidth=2, foreground="white")],
    )


def _listed(scale: Scale, codes: np.ndarray) -> list[int]:
    present = np.flatnonzero(np.bincount(codes.ravel() + 1, minlength=1)) - 1
    known = present[present != UNKNOWN].tolist()
    if scale.ranked and len(scale.colours) <= 7:
        known = list(range(len(scale.colours)))
    elif scale.ranked and known:
        known = list(range(known[0], known[-1] + 1))
    return [*(known[::-1] if scale.ranked else known), *([UNKNOWN] if UNKNOWN in present else [])]


def one_line(text: str, most: int) -> str:
    """One line of at most `most` characters, without the control characters that SVG forbids."""
    text = "".join(letter if letter.isprintable() or letter in "\u202f\xa0" else " " for letter in text)
    return text if len(text) <= most else text[: most - 1] + "…"
