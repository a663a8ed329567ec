"""Column names as people write them: any case, with accents, spaces and units."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Iterable
from functools import lru_cache
from os import PathLike

from gistools.errors import InputError
from gistools.language import quoted, tr

_BRACKETS = re.compile(r"\([^)]*\)|\[[^\]]*\]")
_UNIT = re.compile(r"(_en|_in)?_([km]?eur|[km]?euros?|m|metres?|meters?|mm|m2|ha|pct|deg|degres|degrees)$")
_SYMBOLS = str.maketrans({"€": "eur ", "%": " pct ", "œ": "oe", "Œ": "oe"})


def words(text: object) -> list[str]:
    """The words of a text, in lower case and without accents."""
    decomposed = unicodedata.normalize("NFKD", re.sub(r"(?<![kKmM])€|(?<=\w[kKmM])€", " €", str(text)))
    plain = "".join(c for c in decomposed.translate(_SYMBOLS) if not unicodedata.combining(c))
    return re.findall(r"[^\W_]+", plain.lower())


def normalise(name: object) -> str:
    """`Somme assurée (€)` gives `somme_assuree`: no case, accents, punctuation or text in brackets."""
    return "_".join(words(_BRACKETS.sub(" ", str(name))) or words(name))


@lru_cache(maxsize=4096)
def spellings(name: object) -> tuple[str, str, str]:
    """What a header is compared by, from the strictest form to the loosest, which has no unit."""
    bare = normalise(name)
    return "".join(words(name)), bare.replace("_", ""), _UNIT.sub("", bare).replace("_", "")


def find_columns(columns: Iterable[str], *aliases: str) -> list[str]:
    """The columns that bear one of the names, those of the first alias first."""
    known = {column: spellings(column) for column in columns}
    found: list[str] = []
    for alias in aliases:
        key = spellings(alias)[0]
        found += [alias] if alias in known else []
        found += [
            c for strictness in range(3) for c, forms in known.items() if key and forms[strictness] == key
        ]
    return list(dict.fromkeys(found))


def find_column(columns: Iterable[str], *aliases: str) -> str | None:
    """The column that bears one of the names, tried in order."""
    return next(iter(find_columns(columns, *aliases)), None)


def require_column(columns: Iterable[str], file: str | PathLike[str] | None, *aliases: str) -> str:
    columns = list(columns)
    found = find_column(columns, *aliases)
    if found is None:
        cause = tr(
            "there is no column '{aliases}' (the columns are {names})",
            aliases=aliases[0],
            names=listed(columns),
        )
        raise InputError(file, cause, tr("Name the column {names}.", names=listed(aliases[:4], tr(" or "))))
    return found


def listed(names: Iterable[object], separator: str = ", ", limit: int = 15) -> str:
    """Names for a message, quoted and cut short."""
    shown = [quoted(str(name)[:40]) for name in names]
    return separator.join(shown[:limit]) + (
        tr(" and {count} more", count=len(shown) - limit) if len(shown) > limit else ""
    )


def unique_names(names: Iterable[object], *, ignore_case: bool = False) -> list[str]:
    """Names that a table can hold: an empty one becomes `column_3`, a repeated one `name_2`."""
    fold = str.lower if ignore_case else str
    given = [str(name) if str(name).strip() else f"column_{n}" for n, name in enumerate(names, 1)]
    taken, counts, result = set(map(fold, given)), dict[str, int](), []
    for name in given:
        counts[fold(name)] = count = counts.get(fold(name), 0) + 1
        if count > 1:
            while fold(f"{name}_{count}") in taken:
                count += 1
            name = f"{name}_{count}"
            taken.add(fold(name))
        result.append(name)
    return result
