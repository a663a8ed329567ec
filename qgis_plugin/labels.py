"""The toolkit's names for columns, layers, classes, drivers and flags, in the user's words."""

from __future__ import annotations

from . import catalogue
from .language import label, tr


def title(name: str, *, with_unit: bool = False) -> str:
    """The readable name of a column or of a store layer."""
    for entry in (catalogue.load("columns").get(name, {}), catalogue.load("styles").get(name, {})):
        if "en" in entry:
            return f"{label(entry)} ({unit(name)})" if with_unit and unit(name) else label(entry)
    return name


def unit(column: str) -> str:
    english = catalogue.load("columns").get(column, {}).get("unit", "")
    return label(catalogue.load("units")[english]) if english in catalogue.load("units") else english


def perils() -> list[str]:
    return list(catalogue.load("perils"))


def peril_name(peril: str) -> str:
    return label(catalogue.load("perils")[peril])


def all_perils() -> str:
    """Their names as they read inside a sentence."""
    *first, last = (peril_name(peril).lower() for peril in perils())
    return tr("{0} and {1}", ", ".join(first), last) if first else last


def class_of(name: str | None, peril: str) -> tuple[str, str]:
    """The label and colour of a class; those of "unknown" for anything else."""
    for entry, colour in zip(catalogue.load("classes")["class"], catalogue.load("perils")[peril]["colours"]):
        if entry["name"] == name:
            return label(entry), colour
    return unknown()


def unknown() -> tuple[str, str]:
    entry = catalogue.load("classes")["unknown"]
    return label(entry), entry["colour"]


def drivers(joined: str | None, peril: str) -> list[str]:
    """The reasons that concern one peril. One that the plugin does not know is shown as it is."""
    known = catalogue.load("drivers")
    entries = [known.get(phrase, {"en": phrase, "peril": peril}) for phrase in _parts(joined)]
    return [label(entry) for entry in entries if entry["peril"] == peril]


def flags(joined: str | None) -> list[str]:
    return [_flag(flag) for flag in _parts(joined)]


def _parts(joined: str | None) -> list[str]:
    return [part.strip() for part in (joined or "").split(";") if part.strip()]


def _flag(flag: str) -> str:
    known = catalogue.load("flags")
    prefix, _, subject = flag.partition(":")
    if flag in known:
        return label(known[flag])
    return tr("{0}: {1}", label(known[prefix]), title(subject)) if prefix in known else flag
