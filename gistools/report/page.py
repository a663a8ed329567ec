"""The HTML report: one file that needs nothing else."""

from __future__ import annotations

import base64
import datetime
import hashlib
from dataclasses import replace
from pathlib import Path
from typing import Any

import jinja2
import pandas as pd
from markupsafe import Markup

from gistools import __version__, catalogue, progress
from gistools.formats.atomic import replacing
from gistools.language import noted, tr
from gistools.perils import declared
from gistools.portfolio.options import ReadOptions
from gistools.report import bad_years, basis, hotspots, totals
from gistools.report.scored import Scored, read_scored
from gistools.report.tables import Table, figure
from gistools.report.totals import Account
from gistools.report.webmap import web_map
from gistools.report.wording import Words
from gistools.store.store import Store

_ASSETS = Path(__file__).parent / "assets"
_TASK = noted("Writing the report")


def write_page(
    source: pd.DataFrame | str | Path,
    output: Path,
    store: Store | None,
    title: str | None,
    words: Words,
    options: ReadOptions,
) -> None:
    with replacing(output) as scratch:
        scored = read_scored(source, options)
        progress.report(tr(_TASK), 0, 1)
        file = "" if isinstance(source, pd.DataFrame) else Path(source).name
        scratch.write_bytes(
            _render(**_content(scored, store, words), say=words, title=title, file=file).encode()
        )
    progress.report(tr(_TASK), 1, 1)


def _content(scored: Scored, store: Store | None, words: Words) -> dict[str, Any]:
    account = scored.account()
    # A peril for which no row has a score appears in the reconciliation alone.
    perils = [peril for peril in scored.perils if account["perils"][peril]["scored"]["rows"]]
    known = replace(scored, perils=perils)
    return {
        "kicker": words(
            "kicker",
            perils=words.series([words.peril(peril).lower() for peril in scored.perils or declared()]),
        ),
        "tones": {peril: declared()[peril].colours[-2] for peril in perils},
        "tiles": _tiles(known, account, words),
        "notices": _notices(scored, account, words) + basis.basis_notices(scored, account, words),
        "map": web_map(known, store, words),
        "perils": [_peril_section(known, account, peril, words) for peril in perils],
        "breakdowns": totals.breakdown_tables(known, words) if perils else [],
        "lorenz": hotspots.concentration(known, words),
        "tails": [bad_years.bad_years(known, store, words), bad_years.solvency(scored, words)],
        "reconciliations": [
            totals.reconciliation_table(account, peril, words)
            for peril in list[str | None](scored.perils) or [None]
        ],
        "nets": list(filter(None, (basis.gross_to_net(known, account, peril, words) for peril in perils))),
        "basis": basis.basis_table(known, words),
        "own_assumptions": basis.own_assumptions(known, words),
        "flags": totals.flag_table(account, words),
        "assumptions": _assumptions(perils, words),
        "defaults": _defaults(account, perils, words),
        "sources": store and _sources(store, words),
    }


def _render(**content: Any) -> str:
    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(_ASSETS),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
    )
    environment.policies["json.dumps_kwargs"] = {"separators": (",", ":"), "allow_nan": False}
    script, style = ((_ASSETS / f"report.{kind}").read_text(encoding="utf-8") for kind in ("js", "css"))
    # The page's policy lets this one script run and nothing load.
    script_hash = base64.b64encode(hashlib.sha256(script.encode()).digest()).decode()
    return environment.get_template("report.html").render(
        **content,
        script=Markup(script),  # nosec B704
        style=Markup(style),  # nosec B704
        script_hash=script_hash,
        today=datetime.date.today(),
        version=__version__,
    )


def _high(account: Account, peril: str, key: str) -> float:
    return sum(account["perils"][peril]["classes"][entry.name][key] for entry in totals.high_classes())


def _tiles(scored: Scored, account: Account, words: Words) -> list[dict[str, str]]:
    def tile(label: str, number: str, detail: str = "", peril: str = "", net: str = "") -> dict[str, str]:
        return {"label": label, "figure": number, "detail": detail, "peril": peril, "net": net}

    rated = scored.sites[[f"{peril}_score" for peril in scored.perils]].notna().any(axis=1).sum()
    tiles = [
        tile(words("sites"), words.number(account["rows"]), words("tile_scored", count=words.number(rated)))
    ]
    if account["value"] is not None:
        mean = words("tile_mean", amount=words.money(scored.sites["value"].mean()))
        tiles.append(tile(words.label("sum_insured"), words.money(account["value"]), mean))
    for peril in scored.perils:
        own, high = account["perils"][peril], _high(account, peril, "rows")
        if scored.has(f"{peril}_aal") and own["scored"]["value"] > 0:
            rate = words("tile_rate", rate=words.short(1000 * own["aal"] / own["scored"]["value"], 2))
            net = words("tile_net", amount=words.money(own["aal_net"])) if scored.has_net(peril) else ""
            tiles.append(tile(words.about(peril, "tile_aal"), words.money(own["aal"]), rate, peril, net))
        else:
            detail = words("tile_share", share=words.percent(high / own["scored"]["rows"]))
            tiles.append(tile(words.about(peril, "tile_high"), words.number(high), detail, peril))
    return tiles


def _notices(scored: Scored, account: Account, words: Words) -> list[str]:
    if not any(own["scored"]["rows"] for own in account["perils"].values()):
        return [words("nothing_scored")]
    notices = []
    for peril, own in account["perils"].items():
        missed = account["rows"] - own["scored"]["rows"]
        if missed > 0.05 * account["rows"]:
            notices.append(words.about(peril, "many_missed", share=words.percent(missed / account["rows"])))
    common = [flag.partition(":") for flag, rows in account["flags"].items() if rows > account["rows"] / 2]
    if assumed := [words.label(column) for kind, _, column in common if kind == "assumed"]:
        notices.append(words("mostly_assumed", variables=", ".join(assumed)))
    if not scored.has("value"):
        notices.append(words("no_values"))
    elif unvalued := scored.sites["value"].isna().sum():
        notices.append(words("some_values", count=words.number(unvalued)))
    if foreign := account["flags"].get("not_euros"):
        notices.append(words("not_euros", count=words.number(foreign)))
    return notices


def _peril_section(scored: Scored, account: Account, peril: str, words: Words) -> dict[str, Any]:
    own, high = account["perils"][peril], _high(account, peril, "rows")
    lead = words("lead_sites", count=words.number(high), scored=words.number(own["scored"]["rows"]))
    if high and own["aal"] > 0 and own["scored"]["value"] > 0:
        value = words.percent(_high(account, peril, "value") / own["scored"]["value"])
        lead += " " + words(
            "lead_aal", value=value, aal=words.percent(_high(account, peril, "aal") / own["aal"])
        )
    tables = [
        totals.class_table(scored, account, peril, words),
        hotspots.worst_sites(scored, peril, words),
        hotspots.accumulation_table(scored, peril, words),
    ]
    return {"peril": peril, "lead": lead, "tables": tables}


def _assumptions(perils: list[str], words: Words) -> list[str]:
    methods = [words.text(declared()[peril].method) for peril in perils]
    return [words("assume_scale"), *methods, *map(words, ("assume_aal", "assume_position", "assume_unknown"))]


def _defaults(account: Account, perils: list[str], words: Words) -> Table:
    table = Table("defaults", words("defaults"), words("defaults_note"))
    stated = {column: entry for peril in perils for column, entry in declared()[peril].input_defaults.items()}
    for flag, rows in account["flags"].items():
        kind, _, column = flag.partition(":")
        if kind == "assumed" and column in stated:
            entry = stated[column]
            choices = [words.label(name) for name in entry.get("columns", [])]
            choices += (
                [f"{words.short(entry['value'])} {words.unit(column)}".strip()] if "value" in entry else []
            )
            used = words("or_else").join(choices)
            table.add(
                {
                    words("variable"): words.label(column),
                    words("default"): used,
                    words("rows"): figure(rows, words),
                }
            )
    return table


def _sources(store: Store, words: Words) -> Table:
    table = Table("source-list")
    known = catalogue.source_keys()
    for key, source in store.contents.sources.items():
        files = [file.name for file in source.files]
        more = f" (+{len(files) - 1})" if len(files) > 1 else ""
        columns = {
            words("layer"): words.text(known[key]) if key in known else key,
            words("credit"): words.text(source.credit),
            words("licence"): words.text(source.licence),
            words("file"): "".join(files[:1]) + more,
            words("checksum"): source.checksum[:10],
        }
        table.add(dict(columns))
    return table
