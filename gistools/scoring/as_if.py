"""Past years' decrees, replayed on a scored portfolio."""

from __future__ import annotations

import datetime
import re
from dataclasses import asdict, dataclass

import numpy as np
import pandas as pd

from gistools import catalogue, perils, progress
from gistools.actuarial.exceedance import at_return_periods, exceedance_curve
from gistools.actuarial.treaty import Treaty
from gistools.areas.levels import area_codes
from gistools.errors import InputError
from gistools.formats.geometry import Floats
from gistools.formats.numbers import to_numbers
from gistools.language import tr
from gistools.perils.declaration import Peril
from gistools.portfolio.reader import Portfolio
from gistools.portfolio.sites import read_sites
from gistools.progress import log
from gistools.row_labels import RowLabels
from gistools.scoring.scored_file import ValueCheck
from gistools.store.families.decrees import open_decisions
from gistools.store.store import Store

ALL = "all"  # the sum of the perils


class Settings(catalogue.Record, frozen=True):
    earliest_year: int
    return_periods: tuple[int, ...]
    confidence: float
    blanket_decrees: dict[str, tuple[datetime.date, ...]]
    treaty: dict[str, float]


@dataclass(frozen=True)
class Replayed:
    """One peril. `years` covers the whole record."""

    years: pd.DataFrame
    annual_loss: float
    not_replayed: float  # the part of it that lies where the store has no decrees
    sites_left_out: int
    reference: range  # the years on which the mean should be the annual loss


def read_losses(portfolio: Portfolio) -> pd.DataFrame:
    """The few columns of a scored file that `replay` needs."""
    declared = perils.declared().values()
    parts: list[pd.DataFrame] = []
    amounts = [f"{peril.name}_{kind}" for peril in declared for kind in ("aal", "aal_net")]
    wanted = [*amounts, *filter(None, (peril.recognition_probability for peril in declared))]
    commune = (
        "commune_code" if "commune_code" in portfolio.columns else portfolio.layout.roles.get("commune_code")
    )
    if not any(name in portfolio.columns for name in amounts):
        cure = tr("Score it first, with its sums insured: gistools score FILE --layers STORE -o SCORED.")
        raise InputError(portfolio.path, tr("it has no column of annual losses"), cure)
    if commune is None:
        raise InputError(
            portfolio.path, tr("it has no commune_code"), tr("Score it with a store that has `communes`.")
        )
    check = ValueCheck(portfolio.path)
    for chunk in portfolio.chunks(250_000):
        progress.report(tr("Reading the scores"), sum(map(len, parts)), portfolio.rows)
        part = pd.DataFrame(
            {name: to_numbers(chunk[name], file=portfolio.path) for name in wanted if name in chunk}
        )
        part["sum_insured"] = check.values(read_sites(chunk, portfolio.layout))
        if "gis_flags" in chunk:
            part.loc[RowLabels.parse(chunk["gis_flags"])["repeated_site"], part.columns.isin(amounts)] *= 0
        parts.append(part.assign(commune_code=chunk[commune].astype("str").array))
    check.conclude()
    return pd.concat(parts, ignore_index=True)


def replay(
    sites: pd.DataFrame,
    store: Store,
    first: int | None = None,
    last: int | None = None,
    treaty: Treaty | None = None,
) -> pd.DataFrame:
    """The table of `gistools.as_if`, from `commune_code`, `sum_insured` and each peril's annual losses."""
    settings, treaty = catalogue.read(Settings, "as_if"), treaty or Treaty.stated()
    store.require("decrees", "decisions")
    codes = area_codes(sites["commune_code"], "commune", "commune")
    found = {
        name: replayed
        for name, peril in perils.declared().items()
        if f"{name}_aal" in sites and (replayed := _replay_peril(peril, sites, codes, store, settings))
    }
    if not found:
        cause = tr("no site has both an annual loss and a commune whose decrees are in the store")
        raise InputError(None, cause, tr("Give sums insured, and the store that the file was scored with."))
    years = _common_years(found, first, last)
    table = pd.concat([one.years.loc[list(years)].assign(peril=name) for name, one in found.items()])
    table = table.reset_index().sort_values("year", kind="stable", ignore_index=True)
    table.insert(1, "peril", table.pop("peril"))
    if "loss_net" in table:
        table["loss_net"] = table["loss_net"].fillna(table["loss"])
    premium = treaty.premium or settings.treaty["premium_rate"] * float(sites["sum_insured"].sum())
    if not premium > 0:
        raise InputError(
            None, tr("no sum insured was found"), tr("Name its column with --value, or give --premium.")
        )
    table = table.join(treaty.cede(table.get("loss_net", table["loss"]), table["year"], premium))
    table["year_result"] = treaty.income(premium) - table.groupby("year")["retained"].transform("sum")
    table["return_period"] = len(years) / table.groupby("peril")["loss"].rank(ascending=False, method="max")
    table.attrs = _statistics(table, found, settings)
    table.attrs["treaty"] = asdict(treaty) | {"premium": premium, "premium_assumed": treaty.premium is None}
    return table


def _replay_peril(
    peril: Peril, sites: pd.DataFrame, codes: pd.Series, store: Store, settings: Settings
) -> Replayed | None:
    name, chance = peril.name, peril.recognition_probability
    if not store.has(f"{name}_decisions"):
        log.warning(
            tr(
                "The store has no dated decrees for {name}, which is left out. Build it again with them.",
                name=tr(name),
            )
        )
        return None
    if chance and chance not in sites:
        raise InputError(
            None,
            tr("the column {chance} is missing", chance=chance),
            tr("Give the output of gistools score, whole."),
        )
    counts = _recognitions(name, store, settings)
    annual = sites[f"{name}_aal"].to_numpy(float)
    probability = sites[chance].to_numpy(float) if chance else np.ones(len(sites))
    if (annual < 0).any() or np.isinf(annual).any() or ((probability < 0) | (probability > 1)).any():
        cause = tr("an annual loss or a probability of {name} is out of range", name=tr(name))
        raise InputError(None, cause, tr("Give the output of gistools score, unchanged."))
    rows, distinct = pd.factorize(codes)
    commune = np.append(counts.index.get_indexer(distinct), -1)[rows]
    used = (commune >= 0) & ~np.isnan(annual) & ((probability > 0) | (annual == 0))
    if not used.all():
        log.warning(
            tr(
                "{count:,} of {total:,} sites are left out of the {name} years: they have no annual loss, "
                "or the store has no decrees for their commune.",
                count=(~used).sum(),
                total=len(used),
                name=tr(name),
            )
        )
    if not used.any():
        return None

    def by_commune(values: Floats) -> Floats:
        return np.bincount(commune[used], values[used], len(counts)).astype(float)

    hit = counts.to_numpy() > 0
    losses = {"loss": annual}
    if f"{name}_aal_net" in sites:
        net = sites[f"{name}_aal_net"].to_numpy(float)
        if unknown := int(np.isnan(net[used]).sum()):
            log.warning(
                tr(
                    "{count:,} site(s) have no net {name} loss, and count for their gross loss.",
                    count=unknown,
                    name=tr(name),
                )
            )
        losses["loss_net"] = np.where(np.isnan(net), annual, net)
    columns = {}
    for column, values in losses.items():
        if chance:
            columns[column] = by_commune(values / np.where(probability > 0, probability, 1)) @ hit
        else:
            columns[column] = _spread(by_commune(values), counts.to_numpy())
    number = by_commune(np.ones(len(sites)))
    columns |= {"communes": (number > 0).astype(int) @ hit, "sites": number.astype(int) @ hit}
    record = range(counts.columns[0], counts.columns[-1] + 1)
    stated = [int(year) for year in re.findall(r"\d{4}", peril.basis().years or "")]
    return Replayed(
        years=pd.DataFrame(columns, index=counts.columns),
        annual_loss=float(np.nansum(annual)),
        not_replayed=float(np.nansum(annual[~used])),
        sites_left_out=int((~used).sum()),
        reference=range(stated[0], stated[-1] + 1) if chance and stated else record,
    )


def _spread(annual: Floats, counts: np.ndarray) -> Floats:
    """Share each commune's loss of the whole record equally between its recognitions.

    Communes never recognised were spared by chance: their loss follows the years of the others.
    """
    times = counts.sum(axis=1)
    years = (annual / np.maximum(times, 1)) @ counts
    return years * (annual.sum() / years.mean()) if years.any() else years


def _recognitions(peril: str, store: Store, settings: Settings) -> pd.DataFrame:
    """How many recognised events began, by commune and year, wherever the store knows."""
    known = store.parameters("decrees")
    first, last = known.get("years", {}).get(peril) or (known["first_year"], known["last_year"])
    years = pd.RangeIndex(max(first, settings.earliest_year), last + 1, name="year")
    if years.empty:
        raise InputError(
            store.path,
            tr("its decrees on {peril} cover no whole year", peril=tr(peril)),
            tr("Build it with all of them."),
        )
    covered = store.table("decrees").dropna(subset=f"{peril}_decrees")
    communes = pd.Index(covered["commune_code"])
    events = open_decisions(store, peril)
    events = events[events["recognised"]].drop_duplicates(["commune_code", "start"])
    start = events["start"]
    row, column = communes.get_indexer(events["commune_code"]), years.get_indexer(start.dt.year)
    blanket = start.isin(pd.to_datetime(list(settings.blanket_decrees.get(peril, ())))).to_numpy()
    kept = (row >= 0) & (column >= 0) & ~blanket
    counts = np.zeros((len(communes), len(years)))
    np.add.at(counts, (row[kept], column[kept]), 1)
    return pd.DataFrame(counts, communes, years)


def _common_years(found: dict[str, Replayed], first: int | None, last: int | None) -> range:
    earliest = max(one.years.index[0] for one in found.values())
    latest = min(one.years.index[-1] for one in found.values())
    years = range(earliest if first is None else first, (latest if last is None else last) + 1)
    if earliest > latest:
        raise InputError(
            None, tr("the perils' decrees have no year in common"), tr("Build the store with all decrees.")
        )
    if not years or years[0] < earliest or years[-1] > latest:
        cause = tr(
            "the store's decrees cover the years {earliest} to {latest}", earliest=earliest, latest=latest
        )
        raise InputError("--from, --to", cause, tr("Give years within these, the earlier first."))
    return years


def _statistics(table: pd.DataFrame, found: dict[str, Replayed], settings: Settings) -> dict[str, object]:
    series = {name: rows.set_index("year") for name, rows in table.groupby("peril", sort=False)}
    if len(found) > 1:
        series[ALL] = table.groupby("year")[["loss", "retained"]].sum()
    summary, curves, periods = [], [], []
    for name, rows in series.items():
        loss, parts = rows["loss"], [one for key, one in found.items() if name in (key, ALL)]
        annual, left = sum(one.annual_loss for one in parts), sum(one.not_replayed for one in parts)
        reference = parts[0].years["loss"].reindex(parts[0].reference).dropna() if name != ALL else loss[:0]
        summary.append(
            {
                "peril": name,
                "first_year": int(loss.index[0]),
                "last_year": int(loss.index[-1]),
                "years": len(loss),
                "annual_loss": annual,
                "not_replayed": left,
                "frequency_effect": loss.mean() - (annual - left),
                "mean_loss": loss.mean(),
                "reference_years": f"{reference.index[0]}-{reference.index[-1]}" if len(reference) else None,
                "reference_mean": reference.mean(),
                "sites_left_out": max(one.sites_left_out for one in parts),
                "worst_year": int(loss.idxmax()) if loss.any() else None,
                "worst_loss": loss.max(),
            }
        )
        curve = exceedance_curve(loss, settings.confidence)
        curves += [{"peril": name} | row for row in curve.to_dict("records")]
        gross, kept = (
            at_return_periods(rows[column].to_numpy(), settings.return_periods, settings.confidence)
            for column in ("loss", "retained")
        )
        gross = gross.assign(retained=kept["loss"], retained_tvar=kept["tvar"])
        periods += [{"peril": name} | row for row in gross.to_dict("records")]
    return {"summary": summary, "curve": curves, "return_periods": periods}
