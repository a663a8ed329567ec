"""The flags and drivers of a scored file, in the reader's language."""

from __future__ import annotations

from functools import cache

from gistools import catalogue
from gistools.language import LANGUAGES, translate
from gistools.report.wording import Words


def parts(joined: str) -> list[str]:
    return [part.strip() for part in joined.split(";") if part.strip()]


def drivers_of(joined: str, peril: str, words: Words) -> list[str]:
    """The reasons that bear on one peril. One that gistools does not know is kept as it is written."""
    known = [(part, _vocabulary().get(part)) for part in parts(joined)]
    return [
        words.text(entry) if entry else part for part, entry in known if not entry or entry["peril"] == peril
    ]


def flag_meaning(flag: str, words: Words) -> str:
    flags = catalogue.flags()
    kind, _, subject = flag.partition(":")
    if flag in flags:
        return words.text(flags[flag])
    if subject and kind in flags:
        return words("about", text=words.text(flags[kind]), subject=words.label(subject))
    return flag


@cache
def _vocabulary() -> dict[str, dict[str, str]]:
    return {
        translate(entry["en"], language): {**entry, "peril": file.stem.split("-")[0]}
        for file in sorted((catalogue.FOLDER / "drivers").glob("*.toml"))
        for entry in catalogue.load(f"drivers/{file.stem}").values()
        for language in LANGUAGES  # that in which the file was scored
    }
