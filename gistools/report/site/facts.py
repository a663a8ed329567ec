"""What a sheet says of its site, in words. `layers/<peril>/sheet.toml` lists a peril's facts."""

from __future__ import annotations

import datetime
import json
import math
import re
from dataclasses import dataclass
from functools import lru_cache

import pandas as pd

from gistools import catalogue
from gistools.language import tr
from gistools.perils import declared
from gistools.portfolio.enrich import COARSE, UNPLACED
from gistools.report.glossary import drivers_of, flag_meaning
from gistools.report.scales import category_key
from gistools.report.site.choice import Site
from gistools.report.wording import Words
from gistools.store.families.decrees import open_decisions
from gistools.store.manifest import SourceRecord
from gistools.store.store import Store

_PER = 100_000  # euros insured, for a site whose own value is not known
# These put every figure of the sheet in doubt, so they stand at its head.
_GRAVE = (*UNPLACED, *COARSE, "position:doubtful", "commune_mismatch", "aggregate_row", "repeated_site",
          "not_euros", "implausible:sum_insured")  # fmt: skip


class Part(catalogue.Record, frozen=True):
    column: str
    en: str = "{value}"
    zero: catalogue.Label | None = None


class Listed(catalogue.Record, frozen=True):
    en: str
    parts: tuple[Part, ...]
    missing: catalogue.Label | None = None  # why, when the layer was there but says nothing of the site


class Declared(catalogue.Record, frozen=True):
    mapped: str = ""  # the column of the official map
    family: str = ""  # of layers, that gives it
    note: catalogue.Label | None = None  # under its legend
    other_basis: tuple[str, ...] = ()  # flags of a loss that does not rest on the model's basis
    site: tuple[Listed, ...] = ()
    commune: tuple[Listed, ...] = ()


@dataclass(frozen=True)
class Fact:
    label: str
    text: str
    known: bool = True


@dataclass(frozen=True)
class History:
    """The days on which the commune's recognised events began, and the years that the store covers."""

    events: pd.DatetimeIndex
    first: int
    last: int


def declaration(peril: str) -> Declared:
    listed = (catalogue.FOLDER / peril / "sheet.toml").is_file()
    return catalogue.read(Declared, f"{peril}/sheet") if listed else Declared()


def euros(amount: float, words: Words) -> str:
    if 0 < amount < 0.005:
        return "< " + euros(0.01, words)
    return words("euros", amount=words.number(amount, 2 if 0 < amount < 100 else 0))


def reasons(site: Site, peril: str, words: Words) -> str:
    if math.isnan(site.number(f"{peril}_score")):
        causes = [flag for flag in site.flags if flag in (*UNPLACED, *declared()[peril].unscored_flags)]
        cause = f" {flag_meaning(causes[0], words)}." if causes else ""
        return tr("Not scored, which does not mean safe.") + cause
    if "gis_drivers" not in site.cells:
        return tr("The file does not give the reasons.")
    found = " · ".join(drivers_of(site.text("gis_drivers"), peril, words))
    return found[:1].upper() + found[1:] if found else tr("No single factor stands out.")


def losses(site: Site, peril: str, words: Words) -> list[Fact]:
    gross, net, rate = site.number(f"{peril}_aal"), site.number(f"{peril}_aal_net"), site.rate(peril)
    label, after = tr("Average annual loss"), tr("After policy terms")
    if math.isnan(gross) or site.value == 0 or "repeated_site" in site.flags:
        if math.isnan(rate):
            return [Fact(label, tr("unknown"), known=False)]
        return [
            Fact(tr("Annual loss per {amount} insured", amount=euros(_PER, words)), euros(rate * _PER, words))
        ]
    if f"not_covered:{peril}" in site.flags and net == 0:
        return [Fact(label, euros(gross, words)), Fact(after, tr("not covered"), known=False)]
    if math.isnan(net):
        text = tr("unknown") if f"{peril}_aal_net" in site.cells else tr("no terms given")
        return [Fact(label, euros(gross, words)), Fact(after, text, known=False)]
    return [Fact(label, euros(gross, words)), Fact(after, euros(net, words))]


def fact(site: Site, listed: Listed, words: Words) -> Fact:
    label, present = words.text(listed.en), [part for part in listed.parts if part.column in site.cells]
    values = [(part, _value(site, part, words)) for part in present]
    if not any(value for _, value in values):
        if not present:
            why = tr("unknown: scored without this data")
        elif set(site.flags) & {*UNPLACED, *COARSE}:
            why = tr("unknown: no exact position")
        else:
            why = words.text(listed.missing) if listed.missing else tr("unknown")
        return Fact(label, why, known=False)
    # A part with a wording of its own is a figure, whose absence must show.
    shown = [(part, value or tr("unknown")) for part, value in values if value or part.en != "{value}"]
    return Fact(label, " · ".join(words.text(part.en).format(value=value) for part, value in shown))


def _value(site: Site, part: Part, words: Words) -> str:
    cell, unit = site.cells[part.column], catalogue.columns()[part.column].unit
    if cell == "" or pd.isna(cell):
        return ""
    if part.zero and cell == 0:
        return words.text(part.zero)
    for entry in catalogue.styles().get(part.column, catalogue.Style()).categories or ():
        if category_key(entry.value) == category_key(cell):
            return words.text(entry)
    if isinstance(cell, str):
        return cell
    return f"{words.short(cell, 3)}\u00a0{unit}" if unit == "m" else words.percent(cell, 0)


_decisions = lru_cache(maxsize=4)(open_decisions)


def history(site: Site, peril: str, store: Store | None) -> History | None:
    """None unless the store's decrees are those that the site was scored with."""
    count = site.number(f"{peril}_decrees")
    if not (store and store.has(f"{peril}_decisions")) or math.isnan(count):
        return None
    decisions = _decisions(store, peril)
    own = decisions[
        decisions["recognised"] & (decisions["commune_code"] == site.text("commune_code").zfill(5))
    ]
    if len(own) != count or decisions.empty:
        return None
    first, last = decisions["start"].min().year, decisions["decree"].max().year
    return History(pd.DatetimeIndex(own["start"].dropna()).sort_values(), first, last)


def decrees(site: Site, peril: str, past: History | None, words: Words) -> Fact:
    label, count = tr("CatNat decrees"), site.number(f"{peril}_decrees")
    if math.isnan(count):
        scored = f"{peril}_decrees" in site.cells
        return Fact(label, tr("unknown") if scored else tr("unknown: scored without this data"), known=False)
    if past and len(past.events):
        return Fact(
            label, tr("{count:,.0f}, latest event on {day}", count=count, day=words.day(past.events[-1]))
        )
    return Fact(label, words.number(count) if count else tr("none on record"))


def alerts(site: Site, words: Words) -> list[str]:
    found = [f"{flag_meaning(flag, words)}." for flag in site.flags if flag in _GRAVE]
    return found + [words.about(peril, "other_model") for peril in site.differing]


def unknowns(site: Site, words: Words) -> list[str]:
    """Flags of one kind, such as the stand-ins, make one item."""
    items, known = dict[str, list[str]](), catalogue.flags()
    for flag in site.flags:
        kind, _, subject = flag.partition(":")
        if flag not in known and subject and kind in known:
            name = words.peril(subject) if subject in declared() else words.label(subject)
            items.setdefault(words.text(known[kind]), []).append(name)
        elif flag not in _GRAVE:
            items[flag_meaning(flag, words)] = []
    found = [
        words("about", text=text, subject=", ".join(names)) if names else text
        for text, names in items.items()
    ]
    if "gis_flags" not in site.cells:
        found.append(tr("The file has lost its flags: what was missing or assumed is not known"))
    return [f"{text}." for text in found]


def basis(site: Site, words: Words) -> list[str]:
    found = [
        tr(
            "An average over many years and many such sites, before reinsurance: one site costs nothing in "
            "most years, and far more in a few."
        )
    ]
    for peril in declared():
        if other := [flag for flag in site.flags if flag in declaration(peril).other_basis]:
            found.append(f"{words.peril(peril)}. {flag_meaning(other[0], words)}.")
        elif not math.isnan(site.number(f"{peril}_score")):
            own = site.run.basis(peril)
            stated = tr(
                "{peril}. Years: {years}; prices: {prices}; statutory deductibles: {deductibles}.",
                peril=words.peril(peril),
                years=own.years or words("unstated"),
                prices=str(own.price_year or words("unstated")),
                deductibles=words(f"statutory_{own.deductibles}"),
            )
            found.append(f"{stated} {words.text(own.source)}")
    if changed := site.run.as_dict():
        pairs = ", ".join(f"{name} = {json.dumps(value)}" for name, value in changed.items())
        found.insert(1, words("about", text=words("own_assumptions"), subject=pairs) + ".")
    return found


def sources(store: Store | None, words: Words) -> list[str]:
    if store is None:
        return [
            tr("The scored file does not record its sources. Give --layers STORE for them and for the maps.")
        ]
    known, credited = catalogue.source_keys(), dict[str, dict[str, list[str]]]()
    for key, source in store.contents.sources.items():
        name = words.text(known[key]) if key in known else key
        credited.setdefault(source.credit, {}).setdefault(_dated(store, key, source, words), []).append(name)
    found = []
    for credit, dates in credited.items():
        subject = ", ".join(f"{', '.join(names)} ({date})" for date, names in dates.items())
        found.append("• " + words("about", text=credit.rstrip("."), subject=subject) + ".")
    return found


def _dated(store: Store, key: str, source: SourceRecord, words: Words) -> str:
    """The date that says most: that of the last record, of the edition in a file's name, or of the files."""
    if key == "decisions":
        tables = [_decisions(store, peril) for peril in declared() if store.has(f"{peril}_decisions")]
        if lasts := [table["decree"].max() for table in tables if len(table)]:
            return tr("up to {day}", day=words.day(max(lasts)))
    if key == "swi" and (month := store.parameters("swi").get("last_month")):
        return tr("up to {day}", day=words.day(pd.Period(month, "M").end_time))
    names = " ".join(file.name for file in source.files)
    stamps = ["".join(found) for found in re.findall(r"(?<![^\W_])(20\d\d)-?(\d\d)-?(\d\d)(?![^\W_])", names)]
    editions = pd.to_datetime(stamps, format="%Y%m%d", errors="coerce").dropna()
    if len(editions) and editions.max() <= pd.Timestamp.now():
        return tr("edition of {day}", day=words.day(editions.max()))
    if source.dated:
        return tr("file of {day}", day=words.day(datetime.date.fromisoformat(source.dated)))
    return tr("undated")
