"""The report's totals: by class, by area and line, and the account of every row."""

from __future__ import annotations

import math
from typing import Any

import numpy as np
import pandas as pd

from gistools import catalogue
from gistools.areas.levels import LEVELS, area_codes, area_names
from gistools.report.glossary import flag_meaning
from gistools.report.scales import peril_scale
from gistools.report.scored import Scored
from gistools.report.tables import Cell, Table, figure, share
from gistools.report.wording import Words

MOST_GROUPS = 15
Account = dict[str, Any]  # as `Summary.as_dict` gives it


def high_classes() -> tuple[catalogue.ScoreClass, ...]:
    return catalogue.classes()[-2:]


def class_table(scored: Scored, account: Account, peril: str, words: Words) -> Table:
    own, valued, costed = account["perils"][peril], scored.has("value"), scored.has(f"{peril}_aal")
    scale = peril_scale(peril, words, scores=True)
    table = Table(f"{peril}-classes", words("by_class"))

    def add(label: Cell, entry: dict[str, float], kind: str = "") -> None:
        bar, aal = not kind, entry.get("aal", math.nan)
        columns = {
            words("class"): label,
            words("sites"): figure(entry["rows"], words),
            words("share_sites"): share(entry["rows"], account["rows"], words, bar=bar and not valued),
            words("value"): figure(entry["value"], words) if valued else None,
            words("share_value"): share(entry["value"], account["value"], words, bar=bar) if valued else None,
            words("aal"): figure(aal, words) if costed else None,
            words("share_aal"): share(aal, own["aal"], words, bar=bar) if costed else None,
        }
        table.add(columns, kind)

    for entry, label, colour in reversed(
        list(zip(own["classes"].values(), scale.labels, scale.colours, strict=True))
    ):
        add(Cell(label, colour=colour), entry)
    if own["not_scored"]:
        add(Cell(words("not_scored"), colour=scale.palette[-1]), _sum(own["not_scored"]))
    add(
        Cell(words("total")), {"rows": account["rows"], "value": account["value"], "aal": own["aal"]}, "total"
    )
    return table


def reconciliation_table(account: Account, peril: str | None, words: Words) -> Table:
    """In the file = scored + not scored, by reason. With no peril, nothing was scored."""
    whole = {"rows": account["rows"], "value": account["value"]}
    nothing: dict[str, Any] = {"scored": {"rows": 0, "value": 0}, "not_scored": {"missing_variables": whole}}
    own = account["perils"][peril] if peril else nothing
    table = Table(f"{peril or 'no'}-reconciliation", words.peril(peril) if peril else "")

    def add(label: str, entry: dict[str, float], kind: str = "") -> None:
        value = None if account["value"] is None else figure(entry["value"], words)
        table.add({"": label, words("rows"): figure(entry["rows"], words), words("value"): value}, kind)

    add(words("scored"), own["scored"])
    add(words("not_scored").capitalize(), _sum(own["not_scored"]))
    for reason, entry in own["not_scored"].items():
        add(flag_meaning(reason, words), entry, "detail")
    add(words("in_file"), whole, "total")
    return table


def flag_table(account: Account, words: Words) -> Table:
    table = Table("flags", words("flags"), words("flags_note"))
    for flag, rows in list(account["flags"].items())[:60]:
        meaning = flag_meaning(flag, words)
        table.add(
            {words("flag"): flag[:80], words("meaning"): meaning[:400], words("rows"): figure(rows, words)}
        )
    return table


def group_totals(scored: Scored, groups: pd.Series) -> pd.DataFrame:
    """By group: `count`, `value`, and each peril's `_aal`, mean `_score`, `_scored` and `_high` rows."""
    position, keys = pd.factorize(groups, use_na_sentinel=False)

    def total(values: Any) -> np.ndarray:
        """NaN for a group in which no value is known."""
        known = ~np.isnan(values)
        sums = np.bincount(position[known], values[known], len(keys))
        return np.where(np.bincount(position[known], minlength=len(keys)) > 0, sums, np.nan)

    columns = {
        "count": np.bincount(position, minlength=len(keys)),
        "value": total(scored.sites["value"].to_numpy()),
    }
    for peril in scored.perils:
        score = scored.sites[f"{peril}_score"].to_numpy()
        columns[f"{peril}_aal"] = total(scored.sites[f"{peril}_aal"].to_numpy())
        columns[f"{peril}_scored"] = np.bincount(position, ~np.isnan(score), len(keys))
        columns[f"{peril}_high"] = np.bincount(position, score >= high_classes()[0].start, len(keys))
        columns[f"{peril}_score"] = total(score) / np.maximum(columns[f"{peril}_scored"], 1)
    return pd.DataFrame(columns, index=np.asarray(keys))


def commune_names(scored: Scored) -> dict[str, str]:
    pairs = scored.sites[["commune_code", "commune_name"]].drop_duplicates().to_numpy()
    return {code: name for code, name in pairs if name}


def breakdown_tables(scored: Scored, words: Words) -> list[Table]:
    """By line, then by each level of area that tells the sites apart."""
    tables = [_breakdown(scored, "line", scored.sites["line"], {}, words)] if scored.has("line") else []
    for level in reversed(LEVELS) if scored.has("commune_code") else ():
        codes = area_codes(scored.sites["commune_code"], "commune", level).fillna("")
        if level == "commune" or codes[codes != ""].nunique() > 1:
            names = commune_names(scored) if level == "commune" else area_names(level).to_dict()
            tables.append(_breakdown(scored, level, codes, names, words))
    return tables


def _breakdown(scored: Scored, kind: str, groups: pd.Series, names: dict[str, str], words: Words) -> Table:
    totals = group_totals(scored, groups)
    costed = [peril for peril in scored.perils if scored.has(f"{peril}_aal")]
    weight = totals[[f"{p}_aal" for p in costed] or [f"{p}_high" for p in scored.perils]].sum(axis=1)
    totals = totals.iloc[np.lexsort((-totals["count"], -weight))]
    named, valued = totals[totals.index != ""], scored.has("value")
    listed = MOST_GROUPS if len(named) > MOST_GROUPS + 3 else len(named)
    table = Table(f"by-{kind}", words(f"by_{kind}"), words("ranked_aal" if costed else "ranked_high"))

    def add(label: str, rows: pd.DataFrame, style: str = "") -> None:
        row = rows.sum(min_count=1)
        columns: dict[str, Any] = {words(kind): label, words("sites"): figure(row["count"], words)}
        columns[words("value")] = figure(row["value"], words) if valued else None
        for peril in scored.perils:
            columns[words.about(peril, "peril_high")] = share(
                row[f"{peril}_high"], row[f"{peril}_scored"], words
            )
            columns[words.about(peril, "peril_aal")] = (
                figure(row[f"{peril}_aal"], words) if peril in costed else None
            )
        if costed:
            aals = [f"{peril}_aal" for peril in costed]
            whole = totals[aals].sum().sum()
            columns[words("share_aal")] = share(
                row[aals].sum(min_count=1), whole, words, bar=style != "total"
            )
        table.add(columns, style)

    for key in named.index[:listed]:
        add(f"{names[key]} ({key})" if key in names else key, named.loc[[key]])
    if len(named) > listed:
        add(words("others", count=words.number(len(named) - listed)), named.iloc[listed:])
    if "" in totals.index:
        add(words("not_known"), totals.loc[[""]])
    add(words("total"), totals, "total")
    return table


def _sum(entries: dict[str, dict[str, float]]) -> dict[str, float]:
    return {key: sum(entry[key] for entry in entries.values()) for key in ("rows", "value")}
