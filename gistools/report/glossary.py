"""The flags and drivers of a scored file, in the reader's language."""

from __future__ import annotations

from functools import cache

from gistools import catalogue
from gistools.report.wording import Words


def parts(joined: str) -> list[str]:
    return [part.strip() for part in joined.split(";") if part.strip()]


def drivers_of(joined: str, peril: str, words: Words) -> list[str]:
    """The reasons that bear on one peril. One that gistools does not know is kept as it is written."""
    known = [(part, _vocabulary().get(part)) for part in parts(joined)]
    return [
        entry[words.language] if entry else part
        for part, entry in known
        if not entry or entry["peril"] == peril
    ]


def flag_meaning(flag: str, words: Words) -> str:
    flags = catalogue.flags()
    kind, _, subject = flag.partition(":")
    if flag in flags:
        return getattr(flags[flag], words.language)
    if subject and kind in flags:
        return words("about", text=getattr(flags[kind], words.language), subject=words.label(subject))
    return flag


@cache
def _vocabulary() -> dict[str, dict[str, str]]:
    return {
        entry["en"]: {**entry, "peril": file.stem.split("-")[0]}
        for file in sorted((catalogue.FOLDER / "drivers").glob("*.toml"))
        for entry in catalogue.load(f"drivers/{file.stem}").values()
    }
