"""The dock's pages, in Qt's rich text. Every text that comes from data is escaped."""

from __future__ import annotations

from html import escape
from typing import Any

from .. import catalogue, labels
from ..child.geopackage import Row
from ..child.outcome import Eligibility, Scored
from ..language import euros, label, number, tr
from .inspector import OUTLINES
from .markup import badge, faint, link, table


def welcome() -> str:
    steps = (
        tr("Choose a layer of sites, or open a workbook or a file of addresses."),
        tr("Choose a layer store for your area, or make one."),
        tr("Press Score."),
    )
    items = "".join(f"<li>{step}</li>" for step in steps)
    return f'<ol>{items}</ol><p>{tr("No data at hand?")} <a href="demo:">{tr("Try the demo")}</a></p>'


def point_prompt() -> str:
    return faint(tr("Click anywhere on the map to see that point's scores, reasons and variables."))


def scores(scored: Scored, peril: str) -> str:
    summary = scored.summary
    totals = summary["perils"].get(peril)
    if not totals:
        return tr("This store has no layer to score this peril with. Add its sources and build it again.")
    priced = bool(summary["value"])
    headline = tr("{0} of {1} rows scored", number(totals["scored"]["rows"]), number(summary["rows"]))
    if priced:
        headline += "<br>" + tr("Average annual loss: {0}", euros(totals["aal"]))
    if priced and "aal_net" in totals:
        headline += "<br>" + tr("Net of policy terms: {0}", euros(totals["aal_net"]))
    header = ["", tr("Rows"), *([tr("Sum insured"), tr("Annual loss")] if priced else [])]

    def figures(entry: dict[str, Any]) -> list[str]:
        amounts = [euros(entry.get("value") or 0), euros(entry["aal"] or 0) if "aal" in entry else ""]
        return [number(entry["rows"]), *(amounts if priced else [])]

    classes = [
        [badge(*labels.class_of(entry["name"], peril)), *figures(totals["classes"][entry["name"]])]
        for entry in reversed(catalogue.load("classes")["class"])
        if entry["name"] in totals["classes"]
    ]
    page = [f"<p><b>{headline}</b></p>", _uncalibrated(totals), table(header, classes)]
    if priced and any(totals.get("taken_off", {}).values()):
        page.append(_gross_to_net(totals))
    if totals["not_scored"]:
        reasons = [
            [escape("; ".join(labels.flags(reason))), *figures(entry)[:2]]
            for reason, entry in totals["not_scored"].items()
        ]
        page.append(table([f"<b>{tr('Not scored')}</b>", *header[1:3]], reasons, top=10))
    if worst := scored.worst.get(peril):
        page += [f"<h3>{tr('Worst sites')}</h3>", table([], [_site(row, peril) for row in worst])]
    notes = [
        [escape(labels.flags(flag)[0]), number(rows)]
        for flag, rows in summary["flags"].items()
        if flag not in totals["not_scored"]
    ]
    if notes:
        page.append(table([f"<b>{tr('To bear in mind')}</b>", tr("Rows")], notes, top=10))
    return "".join([*page, *map(faint, _footnotes(scored, totals["basis"]))])


def _uncalibrated(totals: dict[str, Any]) -> str:
    amount = totals.get("aal_uncalibrated") or 0
    if amount <= 0.01 * (totals["aal"] or 0):
        return ""
    text = tr(
        "{0} of the annual loss comes from official maps. That part was not checked against claims, and may "
        "be several times too high.",
        euros(amount),
    )
    return f"<p>⚠ {escape(text)}</p>"


def _gross_to_net(totals: dict[str, Any]) -> str:
    names = {
        "not_covered": tr("Peril not covered"),
        "deductibles": tr("Deductibles"),
        "limits": tr("Limits"),
        "share": tr("Other insurers' shares"),
    }
    steps = [[names[term], euros(amount)] for term, amount in totals["taken_off"].items() if amount]
    return table([f"<b>{tr('Taken off by policy terms')}</b>", tr("Annual loss")], steps, top=10)


def _footnotes(scored: Scored, basis: dict[str, Any]) -> list[str]:
    amounts, notes = scored.summary["amounts"], []
    if amounts["added"]:
        notes.append(tr("Sums insured: {0}.", " + ".join(amounts["added"])))
    if amounts["not_added"]:
        notes.append(tr("Likely amounts that were not added: {0}.", ", ".join(amounts["not_added"])))
    if amounts["rows_without"]:
        notes.append(tr("Rows without a sum insured: {0}.", number(amounts["rows_without"])))
    if scored.summary["assumptions"]:
        notes.append(tr("Your assumptions: {0}.", ", ".join(scored.summary["assumptions"])))
    if basis["years"] and basis["price_year"]:
        notes.append(
            tr("Losses are at the level of {0}, in euros of {1}.", basis["years"], basis["price_year"])
        )
    if basis["deductibles"] == "after":
        notes.append(tr("Losses are already net of the statutory deductibles."))
    notes += [tr("Scores are screening estimates, not a site survey."), tr("Saved in {0}", scored.file)]
    return [escape(note) for note in notes]


def _site(row: Row, peril: str) -> list[str]:
    name = (
        row["identifier"] if row["identifier"] not in (None, "") else tr("Row {0}", number(row["feature_id"]))
    )
    place = f" · {escape(row['commune_name'])}" if row.get("commune_name") else ""
    reasons = escape(", ".join(labels.drivers(row.get("gis_drivers"), peril)))
    colour = labels.class_of(row[f"{peril}_class"], peril)[1]
    loss, sheet = row.get(f"{peril}_aal"), link(f"sheet:{row['feature_id']}", "PDF")
    return [
        f'{badge("", colour)}{_link(row, name)}{place} · {sheet}<br><span class="faint">{reasons}</span>',
        _score(row[f"{peril}_score"]) + ("" if loss is None else f"<br>{euros(loss)}"),
    ]


def eligibility_title(result: Eligibility) -> str:
    return tr("{0} of {1}, rule {2}", labels.peril_name(result.peril), result.year, result.rule)


def eligibility(result: Eligibility) -> str:
    counts = [
        [badge(label(entry), entry["colour"]), number(result.counts["yes" if entry["value"] else "no"])]
        for entry in reversed(catalogue.load("styles")["eligible"]["categories"])
    ]
    counts.append([badge(*labels.unknown()), number(result.counts["unknown"])])
    page = [f"<p><b>{escape(eligibility_title(result))}</b></p>", table(["", tr("Communes")], counts)]
    for title, verdict in ((tr("Eligible in at least one period"), "yes"), (tr("Unknown"), "unknown")):
        if rows := result.listed[verdict]:
            page += [f"<h3>{title}</h3>", table([], [[_commune(row)] for row in rows])]
        if more := result.counts[verdict] - len(rows):
            page.append(faint(tr("{0} more are in the layer's table.", number(more))))
    return "".join(page)


def _commune(row: Row) -> str:
    name = f"{row.get('commune_name') or ''} {row['commune_code']}".strip()
    return f'{_link(row, name)}<br><span class="faint">{escape(row["reason"] or "")}</span>'


def point(answer: dict[str, Any]) -> str:
    values = answer["values"]
    place = " ".join(filter(None, (values.get("commune_name"), values.get("commune_code"))))
    position = f"x {number(answer['x'])}, y {number(answer['y'])}"
    page = [f'<p><b>{escape(place)}</b> <span class="faint">{position}</span></p>']
    if "site" in answer:
        page.append(f"<p>{escape(tr('The site of row {0}, as it was scored.', number(answer['site'])))}</p>")
    perils = [peril for peril in labels.perils() if f"{peril}_score" in values]
    page.append(table([], [_verdict(values, peril) for peril in perils]))
    page.append(f"<p>{link('point:', tr('One-page sheet (PDF)…'))}</p>")
    page += [faint(f"⚠ {escape(flag)}") for flag in labels.flags(values.get("gis_flags"))]
    for key, title in (("neighbours", tr("Neighbours")), ("cells", tr("Mesh cells of the commune"))):
        if names := ", ".join(escape(str(area["name"])) for area in answer[key]):
            page.append(f"<p>{badge(f'<b>{title}</b>', OUTLINES[key][0])}<br>{names}</p>")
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
    page += [f"<h3>{tr('Variables')}</h3>", table([], variables)]
    return "".join(page)


def _verdict(values: dict[str, Any], peril: str) -> list[str]:
    score, loss = values[f"{peril}_score"], values.get(f"{peril}_aal")
    reasons = escape(", ".join(labels.drivers(values.get("gis_drivers"), peril)))
    return [
        f"<b>{labels.peril_name(peril)}</b>"
        + (f'<br><span class="faint">{reasons}</span>' if reasons else ""),
        badge(*labels.class_of(values[f"{peril}_class"], peril))
        + ("" if score is None else f"<br>{_score(score)}")
        + ("" if loss is None else f"<br>{tr('{0} a year', euros(loss))}"),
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
    return link(f"feature:{row['feature_id']}", text)
