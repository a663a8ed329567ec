"""Read a scored portfolio chunk by chunk, keeping only the few columns that a report shows."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from pandas.api.types import union_categoricals

from gistools import progress
from gistools.actuarial.solvency.zones import exposure
from gistools.areas.levels import area_codes
from gistools.errors import InputError
from gistools.formats.column_names import find_column
from gistools.formats.inputs import Table
from gistools.formats.numbers import to_numbers
from gistools.language import tr
from gistools.perils import declared
from gistools.portfolio.options import ReadOptions
from gistools.portfolio.reader import Portfolio
from gistools.portfolio.sites import Sites, read_sites
from gistools.row_labels import RowLabels
from gistools.scoring.assumptions import Assumptions
from gistools.scoring.record import differing_perils, recorded_runs, terms_taken_off
from gistools.scoring.score import classify
from gistools.scoring.scored_file import ValueCheck, open_scored
from gistools.scoring.summary import Summary

CHUNK_ROWS = 100_000
_LONGEST_TEXT = 60
# A site is named by its identifier if it has one, else by its address.
IDENTIFIERS = ("site_id", "id", "LocNumber", "policy_id", "policy", "police", "numero_police", "num_police",
               "contrat", "numero_contrat", "identifiant", "id_site", "reference", "ref", "site", "name",
               "nom")  # fmt: skip
ADDRESS = (
    ("adresse_numero", "numero"),
    ("adresse_nom_voie", "nom_voie", "address", "adresse", "StreetAddress", "adr", "geocode_label"),
)


@dataclass(frozen=True)
class Scored:
    """One row a site: x, y, value, name, line, commune_code, commune_name, gis_flags, gis_drivers, and for
    each peril its score, AAL and rate. What the file lacks is missing, or empty text; but net losses and
    the chance of recognition are there only if it has them."""

    sites: pd.DataFrame
    perils: list[str]
    runs: list[Assumptions] = field(default_factory=lambda: [Assumptions()])  # several if files were joined
    taken_off: dict[str, dict[str, float]] = field(default_factory=dict)  # by peril, then by kind of term
    differing: list[str] = field(default_factory=list)  # perils whose losses are not those of today's model
    exposure: pd.DataFrame | None = None  # sums insured by zone of the standard formula
    revalued: int = 0  # rows whose sum insured is not the one that they were scored with

    def has(self, column: str) -> bool:
        values = self.sites[column]
        return bool((values.notna() if values.dtype.kind == "f" else values != "").any())

    def has_net(self, peril: str) -> bool:
        return f"{peril}_aal_net" in self.sites and self.has(f"{peril}_aal_net")

    def account(self) -> dict[str, Any]:
        """The totals that `gistools score` printed, worked out again from the file."""
        classes = {
            f"{peril}_class": classify(self.sites[f"{peril}_score"].to_numpy()) for peril in self.perils
        }
        values = self.sites["value"] if self.has("value") else None
        return Summary().add(self.sites.assign(**classes), values).as_dict()


def read_scored(source: Table, options: ReadOptions) -> Scored:
    portfolio = open_scored(source, options)
    path, parts, perils = portfolio.path, [], []
    check_scored(portfolio.columns, path)
    runs: dict[Assumptions, None] = {}
    taken_off: dict[str, dict[str, float]] = {peril: defaultdict(float) for peril in declared()}
    differing: list[str] = []
    by_zone, check = [], ValueCheck(path)
    for sites in site_chunks(portfolio, tr("Reading the scores")):
        perils = [peril for peril in declared() if f"{peril}_score" in sites.table]
        parts.append(_compact(sites, check.values(sites), perils, path))
        by_zone.append(exposure(sites))
        runs |= dict.fromkeys(found := recorded_runs(sites.table, path))
        if len(found) == 1:
            for peril, amounts in terms_taken_off(sites, found[0]).items():
                for term, amount in amounts.items():
                    taken_off[peril][term] += amount
            if len(parts) == 1:
                differing = differing_perils(sites, found[0])
    if not sum(map(len, parts)):
        raise InputError(
            path, tr("it has no rows"), tr("Give a file that gistools score wrote from a list of sites.")
        )
    check.conclude()
    table = stack(parts)
    table["commune_code"] = (
        area_codes(table["commune_code"], "commune", "commune").fillna("").astype("category")
    )
    # As in the summary of `score`: a site on several rows adds its value and its loss once.
    losses = [name for name in table if name.endswith(("_aal", "_aal_net"))]
    table.loc[RowLabels.parse(table["gis_flags"])["repeated_site"], ["value", *losses]] *= 0
    return Scored(
        table, perils, list(runs), taken_off, differing, sum(by_zone[1:], by_zone[0]), check.doubtful
    )


def check_scored(columns: list[str], path: Path) -> None:
    if not {"gis_flags", *(f"{peril}_score" for peril in declared())} & set(columns):
        cure = tr("Score it first: gistools score FILE --layers STORE -o SCORED.")
        names = tr(" or ").join(f"{peril}_score" for peril in declared())
        raise InputError(path, tr("it has no {names} column", names=names), cure)


def site_chunks(portfolio: Portfolio, task: str) -> Iterator[Sites]:
    done = 0
    for chunk in portfolio.chunks(CHUNK_ROWS):
        progress.report(task, done, portfolio.rows)
        yield read_sites(chunk, portfolio.layout)
        done += len(chunk)
    progress.report(task, done, done)


def stack(parts: list[pd.DataFrame]) -> pd.DataFrame:
    """Join chunks end to end; categories stay categories."""
    columns = {}
    for name, first in parts[0].items():
        pieces = [part[name] for part in parts]
        categorical = isinstance(first.dtype, pd.CategoricalDtype)
        columns[name] = union_categoricals(pieces) if categorical else pd.concat(pieces, ignore_index=True)
    return pd.DataFrame(columns, copy=False)


def _compact(sites: Sites, values: np.ndarray, perils: list[str], path: Path) -> pd.DataFrame:
    table, blank = sites.table, pd.Series("", index=sites.table.index, dtype="str")

    def numbers(column: str) -> np.ndarray:
        return to_numbers(table[column], file=path) if column in table else np.full(len(table), np.nan)

    def words(texts: pd.Series, longest: int | None = None) -> pd.Categorical:
        return pd.Categorical(texts.astype("str").fillna("").str.slice(0, longest).array)

    commune = table.get("commune_code", table.get(sites.layout.roles.get("commune_code"), blank))
    columns = {
        "x": sites.x,
        "y": sites.y,
        "value": values,
        "name": _names(table).array,
        "line": words(sites.attributes.get("line", blank), _LONGEST_TEXT),
        "commune_code": words(commune),
        "commune_name": words(table.get("commune_name", blank), _LONGEST_TEXT),
        "gis_flags": words(table.get("gis_flags", blank)),
        "gis_drivers": words(table.get("gis_drivers", blank)),
    }
    for peril in perils:
        rates = declared()[peril].rates_in(table) or list(declared()[peril].rates)
        columns[f"{peril}_score"] = numbers(f"{peril}_score")
        columns[f"{peril}_aal"] = numbers(f"{peril}_aal")
        columns[f"{peril}_rate"] = np.sum([numbers(rate) for rate in rates], axis=0, dtype=np.float32)
        for name in (f"{peril}_aal_net", declared()[peril].recognition_probability):
            if name and name in table:
                columns[name] = numbers(name)
    return pd.DataFrame(columns)


def _names(table: pd.DataFrame) -> pd.Series:
    column = find_column(table.columns, *IDENTIFIERS)
    names = table[column].astype("str").fillna("").str.strip() if column else addresses(table)
    return names.str.slice(0, _LONGEST_TEXT)


def addresses(table: pd.DataFrame) -> pd.Series:
    number, street = (find_column(table.columns, *aliases) for aliases in ADDRESS)
    if not street:
        return pd.Series("", index=table.index, dtype="str")
    texts = table[street].astype("str").fillna("")
    if number:
        texts = table[number].astype("str").fillna("").str.removesuffix(".0") + " " + texts
    return texts.str.strip()
