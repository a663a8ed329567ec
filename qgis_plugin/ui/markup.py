"""The pieces of the dock's pages, in Qt's rich text."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from html import escape

STYLE = """
h3 { font-size: medium; margin-top: 12px; margin-bottom: 3px; }
p { margin-top: 3px; margin-bottom: 3px; }
th { font-weight: normal; color: #6e7781; }
table { border-collapse: collapse; }
td { border-bottom: 1px solid #d8dde3; }
a { color: #2171b5; text-decoration: none; font-weight: bold; }
.faint { color: #6e7781; }
"""
_WIDTHS = {1: (100,), 2: (66, 34), 3: (40, 30, 30), 4: (32, 20, 24, 24)}  # per cent, by number of columns


def link(target: str, text: object) -> str:
    return f'<a href="{target}">{escape(str(text))}</a>'


def badge(markup: str, colour: str) -> str:
    return f'<span style="background-color: {colour}">&nbsp;&nbsp;&nbsp;&nbsp;</span>&nbsp;{markup}'


def faint(markup: str) -> str:
    return f'<p class="faint">{markup}</p>'


def table(header: Sequence[str], rows: Iterable[Sequence[str]], top: int = 0) -> str:
    """The first column holds words; the others, figures."""

    def line(cells: Sequence[str], tag: str) -> str:
        if not cells:
            return ""
        # Qt squeezes the words to a letter a line unless every column has its share.
        first, *others = _WIDTHS[len(cells)]
        right = "".join(
            f'<{tag} align="right" width="{others[index]}%">{cell}</{tag}>'
            for index, cell in enumerate(cells[1:])
        )
        return f'<tr><{tag} align="left" width="{first}%">{cells[0]}</{tag}>{right}</tr>'

    body = line(header, "th") + "".join(line(cells, "td") for cells in rows)
    return f'<table width="100%" cellspacing="0" cellpadding="3" style="margin-top: {top}px">{body}</table>'
