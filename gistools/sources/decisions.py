"""Decisions on natural disasters, from CCR (refusals included) or GASPAR (recognitions only)."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Callable
from pathlib import Path

import numpy as np
import pandas as pd

from gistools import progress
from gistools.areas.codes import commune_codes, parent_communes
from gistools.errors import InputError
from gistools.formats.column_names import find_column, require_column
from gistools.formats.numbers import to_dates
from gistools.formats.tables import read_table
from gistools.language import tr
from gistools.sources.source import Source

_TABLES = (".csv", ".txt", ".tsv", ".gz", ".parquet", ".xlsx", ".xls", ".ods")
_COMMUNE = ("insee", "cod_commune", "code_commune", "code_insee", "commune_code")
_PERIL_CODE = ("code_peril", "num_risque_jo")
_PERIL_NAME = ("nom_peril", "lib_risque_jo", "libelle_risque_jo", "peril")
_START = ("debut_evenement", "dat_deb", "date_debut", "date_debut_evt", "start")
_END = ("fin_evenement", "dat_fin", "date_fin", "date_fin_evt", "end")
_DECREE = ("date_arrete", "dat_pub_arrete", "date_signature_arrete", "date_publication_arrete", "decree")
_JOURNAL = ("date_parution_jo", "dat_pub_jo", "date_publication_jo")
_CODES = {"sec": "drought", "icb": "flood", "cob": "flood"}
_OTHER_TABLES = re.compile(r"(?i)(?!.*catnat)[a-z_]+_gaspar")
_DAY = np.timedelta64(1, "D")
_PARIS_MIDNIGHTS = pd.to_timedelta([22, 23], unit="h")  # in universal time, summer and winter


def read_decisions(source: Source) -> pd.DataFrame:
    """One row a decision: `commune_code`, `peril`, `start`, `end`, `decree` (its date), `recognised`.

    `peril` is `drought`, `flood` (river floods, runoff and mudflows) or `other`.
    """
    return pd.concat(read_decision_files(source), ignore_index=True)


def read_decision_files(source: Source) -> list[pd.DataFrame]:
    """The decisions of each file apart, since each may be an extract of other perils, places and years."""
    files = source.having(*_TABLES)
    # GASPAR's archive also holds its tables of risk plans and atlases.
    if len(files) > 1:
        files = [file for file in files if not _OTHER_TABLES.match(file.name)]
    if any("catnat_gaspar" in file.name.lower() for file in files) and len(files) < len(source.files):
        files = [file for file in files if "catnat" in file.name.lower()]
    if not files:
        raise InputError(
            source.label, tr("no table of decisions was found"), tr("Give GASPAR's catnat_gaspar.csv.")
        )
    tables = (decisions_of(read_table(file), file) for file in files)
    decisions = [table for table in tables if len(table)]
    if not decisions:
        raise InputError(source.label, tr("the table holds no decision"), tr("Download it again."))
    return decisions


def decisions_of(table: pd.DataFrame, file: Path) -> pd.DataFrame:
    """`read_decisions` for one table in memory."""
    table = table.reset_index(drop=True)
    if not find_column(table.columns, *_COMMUNE) and find_column(table.columns, "codeArrete", "codeNOR"):
        cure = tr("Give the decisions by commune, or GASPAR's catnat_gaspar.csv.")
        raise InputError(file, tr("this lists decrees without their communes"), cure)
    codes = commune_codes(table[require_column(table.columns, file, *_COMMUNE)])
    require_column(table.columns, file, *_START)
    start = _dates(table, _START, file)
    end = _dates(table, _END, file).fillna(start)
    decisions = pd.DataFrame(
        {
            "commune_code": parent_communes(codes),
            "peril": _perils(table, file),
            "start": start,
            "end": end.where(end >= start, start),
            "decree": _dates(table, _DECREE, file).fillna(_dates(table, _JOURNAL, file)).fillna(end),
            "recognised": _recognised(table, file),
        }
    )
    usable = decisions.dropna()
    if len(usable) < len(decisions):
        if usable.empty:
            raise InputError(
                file, tr("no row has a commune code, a date and a decision"), tr("Check the columns.")
            )
        progress.log.warning(
            tr(
                "{name}: {count:,} rows without a commune code, a start date or a decision are left out.",
                name=file.name,
                count=len(decisions) - len(usable),
            )
        )
    return on_their_day(usable.astype({"recognised": bool}), usable["peril"] == "drought")


def on_their_day(decisions: pd.DataFrame, drought: pd.Series | bool) -> pd.DataFrame:
    """GASPAR dates some decrees a day early. A drought shows it, since it begins on the first of a month."""
    start, end, decree = (decisions[name] for name in ("start", "end", "decree"))
    early = drought & start.dt.is_month_end
    wholly = early & (end + _DAY).dt.is_month_end
    start, end = start.mask(early, start + _DAY), end.mask(wholly, end + _DAY)
    return decisions.assign(
        start=start, end=end.mask(end < start, start), decree=decree.mask(wholly, decree + _DAY)
    )


def _dates(table: pd.DataFrame, aliases: tuple[str, ...], file: Path) -> pd.Series:
    column = find_column(table.columns, *aliases)
    if column is None:
        return pd.Series(pd.NaT, index=table.index, dtype="datetime64[s]")
    dates = pd.Series(np.asarray(to_dates(table[column], file=file), dtype="datetime64[s]"))
    days = dates.dt.normalize()
    return days.mask((dates - days).isin(_PARIS_MIDNIGHTS), days + _DAY)


def _by_text(column: pd.Series, meaning: Callable[[str], object]) -> pd.Series:
    """Apply `meaning` to each distinct text, in lower case and without accents."""
    rows, texts = pd.factorize(column.astype("str").fillna(""))
    plain = [unicodedata.normalize("NFKD", text).encode("ascii", "ignore").decode() for text in texts]
    return (
        pd.Series([meaning(" ".join(text.lower().split())) for text in plain])
        .take(rows)
        .set_axis(column.index)
    )


def _perils(table: pd.DataFrame, file: Path) -> pd.Series:
    require_column(table.columns, file, *_PERIL_CODE, *_PERIL_NAME)
    perils = pd.Series("other", index=table.index)
    for aliases in (_PERIL_NAME, _PERIL_CODE):
        if column := find_column(table.columns, *aliases):
            perils = perils.where(perils != "other", _by_text(table[column], _peril))
    return perils


def _peril(text: str) -> str:
    if "cheress" in text or text == "drought":
        return "other" if re.search(r"\b(hors|sauf)\b", text) else "drought"
    if text.startswith(("inondation", "coulee de boue", "flood")):
        return "other" if "nappe" in text or "vague" in text else "flood"
    return _CODES.get(text, "other")


def _recognised(table: pd.DataFrame, file: Path) -> pd.Series:
    column = find_column(table.columns, "decision", "libelle_avis", "recognised")
    if column is None:
        return pd.Series(True, index=table.index)

    def meaning(text: str) -> bool | None:
        if text.startswith(("non", "refus", "defavorable", "false")):
            return False
        if text.startswith(("reconnu", "favorable", "recogni", "oui", "true")):
            return True
        if text and not text.startswith(("ajourn", "en cours")):
            raise InputError(
                file,
                tr("the decision '{text}' is not known", text=text[:40]),
                tr("Write Reconnue or Non reconnue."),
            )
        return None

    return _by_text(table[column], meaning)
