"""The dock's pages, in Qt's rich text. Every text that comes from data is escaped."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from html import escape
from typing import Any

from .. import catalogue, labels
from ..child.outcome import Eligibility, Row, Scored
from ..language import euros, label, number, tr
from .inspector import OUTLINES

STYLE = """
h3 { font-size: medium; margin-top: 12px; margin-bottom: 3px; }
p { margin-top: 3px; margin-bottom: 3px; }
th { font-weight: normal; color: #6e7781; }
table { border-collapse: collapse; }
td { border-bottom: 1px solid #d8dde3; }
a { color: #2171b5; text-decoration: none; font-weight: bold; }
.faint { color: #6e7781; }
"""
_LISTED_COMMUNES = 200
_WIDTHS = {1: (100,), 2: (66, 34), 3: (48, 22, 30), 4: (32, 20, 24, 24)}  # per cent, by number of columns


def welcome() -> str:
    steps = (
        tr("Choose a layer of sites: points, buildings, or a table with coordinates."),
        tr("Choose a layer store for your area, or make one."),
        tr("Press Score."),
    )
    items = "".join(f"<li>{step}</li>" for step in steps)
    return f'<ol>{items}</ol><p>{tr("No data at hand?")} <a href="demo:">{tr("Try the demo")}</a></p>'


def point_prompt() -> str:
    return _faint(tr("Click anywhere on the map to see that point's scores, reasons and variables."))


def scores(scored: Scored, peril: str) -> str:
    summary = scored.summary
    totals = summary["perils"].get(peril)
    if not totals:
        return tr("This store has no layer to score this peril with. Add its sources and build it again.")
    priced = bool(summary["value"])
    headline = tr("{0} of {1} rows scored", number(totals["scored"]["rows"]), number(summary["rows"]))
    if priced:
        headline += "<br>" + tr("Average annual loss: {0}", euros(totals["aal"]))
    header = ["", tr("Rows"), *([tr("Sum insured"), tr("Annual loss")] if priced else [])]

    def figures(entry: dict[str, Any]) -> list[str]:
        amounts = [euros(entry.get("value") or 0), euros(entry["aal"] or 0) if "aal" in entry else ""]
        return [number(entry["rows"]), *(amounts if priced else [])]

    classes = [
        [_badge(*labels.class_of(entry["name"], peril)), *figures(totals["classes"][entry["name"]])]
        for entry in reversed(catalogue.load("classes")["class"])
        if entry["name"] in totals["classes"]
    ]
    page = [f"<p><b>{headline}</b></p>", _table(header, classes)]
    if totals["not_scored"]:
        reasons = [
            [escape("; ".join(labels.flags(reason))), *figures(entry)[:2]]
            for reason, entry in totals["not_scored"].items()
        ]
        page.append(_table([f"<b>{tr('Not scored')}</b>", *header[1:3]], reasons, top=10))
    if worst := scored.worst.get(peril):
        page += [f"<h3>{tr('Worst sites')}</h3>", _table([], [_site(row, peril) for row in worst])]
    notes = [
        [escape(labels.flags(flag)[0]), number(rows)]
        for flag, rows in summary["flags"].items()
        if flag not in totals["not_scored"]
    ]
    if notes:
        page.append(_table([f"<b>{tr('To bear in mind')}</b>", tr("Rows")], notes, top=10))
    return "".join(page) + _faint(tr("Scores are screening estimates, not a site survey."))


def _site(row: Row, peril: str) -> list[str]:
    name = (
        row["identifier"] if row["identifier"] not in (None, "") else tr("Row {0}", number(row["feature_id"]))
    )
    place = f" · {escape(row['commune_name'])}" if row.get("commune_name") else ""
    reasons = escape(", ".join(labels.drivers(row.get("gis_drivers"), peril)))
    colour = labels.class_of(row[f"{peril}_class"], peril)[1]
    loss = row.get(f"{peril}_aal")
    return [
        f'{_badge("", colour)}{_link(row, name)}{place}<br><span class="faint">{reasons}</span>',
        _score(row[f"{peril}_score"]) + ("" if loss is None else f"<br>{euros(loss)}"),
    ]


def eligibility_title(result: Eligibility) -> str:
    return tr("{0} of {1}, rule {2}", labels.peril_name(result.peril), result.year, result.rule)


def eligibility(result: Eligibility) -> str:
    verdicts = [row["eligible"] for row in result.communes]
    counts = [
        [_badge(label(entry), entry["colour"]), number(verdicts.count(entry["value"]))]
        for entry in reversed(catalogue.load("styles")["eligible"]["categories"])
    ]
    counts.append([_badge(*labels.unknown()), number(verdicts.count(None))])
    page = [
        f"<p><b>{escape(eligibility_title(result))}</b></p>",
        _table(["", tr("Communes")], counts),
    ]
    for title, verdict in ((tr("Eligible in at least one period"), 1), (tr("Unknown"), None)):
        rows = [row for row in result.communes if row["eligible"] == verdict]
        if rows:
            page += [f"<h3>{title}</h3>", _table([], [[_commune(row)] for row in rows[:_LISTED_COMMUNES]])]
        if len(rows) > _LISTED_COMMUNES:
            page.append(
                _faint(tr("{0} more are in the layer's table.", number(len(rows) - _LISTED_COMMUNES)))
            )
    return "".join(page)


def _commune(row: Row) -> str:
    name = f"{row.get('commune_name') or ''} {row['commune_code']}".strip()
    return f'{_link(row, name)}<br><span class="faint">{escape(row["reason"] or "")}</span>'


def point(answer: dict[str, Any]) -> str:
    values = answer["values"]
    place = " ".join(filter(None, (values.get("commune_name"), values.get("commune_code"))))
    position = f"x {number(answer['x'])}, y {number(answer['y'])}"
    page = [f'<p><b>{escape(place)}</b> <span class="faint">{position}</span></p>']
    perils = [peril for peril in labels.perils() if f"{peril}_score" in values]
    page.append(_table([], [_verdict(values, peril) for peril in perils]))
    page += [_faint(f"⚠ {escape(flag)}") for flag in labels.flags(values.get("gis_flags"))]
    for key, title in (("neighbours", tr("Neighbours")), ("cells", tr("Mesh cells of the commune"))):
        if names := ", ".join(escape(str(area["name"])) for area in answer[key]):
            page.append(f"<p>{_badge(f'<b>{title}</b>', OUTLINES[key][0])}<br>{names}</p>")
    shown = {f"{peril}_{part}" for peril in perils for part in ("score", "class", "aal")}
    shown |= {
        "gis_flags",
        "gis_drivers",
        "commune_name",
        "commune_code",
        "commune_neighbours",
        "commune_cells",
    }
    variables = [[escape(labels.title(key)), _value(key, values[key])] for key in values if key not in shown]
    page += [f"<h3>{tr('Variables')}</h3>", _table([], variables)]
    return "".join(page)


def _verdict(values: dict[str, Any], peril: str) -> list[str]:
    score = values[f"{peril}_score"]
    reasons = escape(", ".join(labels.drivers(values.get("gis_drivers"), peril)))
    return [
        f"<b>{labels.peril_name(peril)}</b>"
        + (f'<br><span class="faint">{reasons}</span>' if reasons else ""),
        _badge(*labels.class_of(values[f"{peril}_class"], peril))
        + ("" if score is None else f"<br>{_score(score)}"),
    ]


def _value(column: str, value: Any) -> str:
    if value is None:
        return f'<span class="faint">{labels.unknown()[0]}</span>'
    for category in catalogue.load("styles").get(column, {}).get("categories", []):
        if category["value"] == value:
            return escape(label(category))
    if isinstance(value, str) or column == "mesh_cell":
        return escape(str(value))
    unit = labels.unit(column)
    return escape(number(value, None) if unit[:1].isdigit() else f"{number(value, None)} {unit}".strip())


def _score(score: float) -> str:
    """Rounded down, so that 19.6 does not read as the 20 of the next class."""
    return f"<b>{int(score)}</b>/100"


def _link(row: Row, text: object) -> str:
    return f'<a href="feature:{row["feature_id"]}">{escape(str(text))}</a>'


def _badge(markup: str, colour: str) -> str:
    return f'<span style="background-color: {colour}">&nbsp;&nbsp;&nbsp;&nbsp;</span>&nbsp;{markup}'


def _faint(markup: str) -> str:
    return f'<p class="faint">{markup}</p>'


def _table(header: Sequence[str], rows: Iterable[Sequence[str]], top: int = 0) -> str:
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
