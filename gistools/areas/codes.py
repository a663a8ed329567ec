"""INSEE's codes of communes and departments."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable

import pandas as pd

from gistools.formats.column_names import require_column
from gistools.formats.numbers import to_dates
from gistools.language import tr

_DISTRICTS = {"75056": range(75101, 75121), "69123": range(69381, 69390), "13055": range(13201, 13217)}
_CITIES = {str(district): city for city, districts in _DISTRICTS.items() for district in districts}
_SPLIT = "21"  # INSEE's kind of event for a commune that is set up again after a merger


def commune_codes(series: pd.Series) -> pd.Series:
    """Five-character codes: `1053` and `1053.0` give `01053`, `2a004` gives `2A004`; others are missing.

    Corsica's codes from before 1976, which start with 20, are kept: `commune_successors` knows them.
    """
    series = pd.Series(series)
    rows, distinct = pd.factorize(series)
    text = (
        pd.Series(distinct)
        .astype("str")
        .str.upper()
        .str.replace("[\\s\xa0\u202f'\"=]|[.,]0+$", "", regex=True)
        .str.replace(r"^(\d\d?)[.,](\d{3})$", r"\1\2", regex=True)  # formatted as a number: 36,901
    )
    text = text.where(text.str.len() != 4, "0" + text)
    text = text.where(text.str.fullmatch(r"(?:0[1-9]|[1-8][0-9]|9[0-578]|2[AB])[0-9]{3}"))
    return pd.Series(text.array.take(rows, allow_fill=True), index=series.index, name=series.name)


def parent_communes(series: pd.Series) -> pd.Series:
    """Clean codes with the districts of Paris, Lyon and Marseille replaced by their city."""
    codes = pd.Series(series).astype("str")
    for city, districts in _DISTRICTS.items():
        codes = codes.mask(codes.isin([str(district) for district in districts]), city)
    return codes


def department_codes(series: pd.Series) -> pd.Series:
    """The department of clean commune codes: three characters overseas, and never Corsica's former 20."""
    codes = pd.Series(series).astype("str")
    department = codes.str[:2]
    return department.mask(department.isin(["97", "98"]), codes.str[:3]).mask(department == "20")


def commune_successors(movements: pd.DataFrame, current_codes: Iterable[str]) -> pd.DataFrame:
    """For each code of INSEE's movements table that a vintage lacks, the commune that covers it there.

    An older code is followed forward through mergers and renumberings. A newer one is followed back,
    to the commune that it was split from or that had its place. A commune shared between several
    others goes to the lowest code. Returns `old_code` and `commune_code`.
    """
    names = ("DATE_EFF", "MOD", "TYPECOM_AV", "COM_AV", "TYPECOM_AP", "COM_AP")
    date, kind, type_before, before, type_after, after = (
        movements[require_column(movements.columns, tr("INSEE's table of movements"), name)] for name in names
    )
    events = pd.DataFrame(
        {
            "date": _sortable(date),
            "kind": kind.astype("str"),
            "a": commune_codes(before),
            "b": commune_codes(after),
        }
    )[(type_before == "COM") & (type_after == "COM")].dropna()
    forward, back = defaultdict(list), defaultdict(list)
    for when, event, old, new in events[events.a != events.b].sort_values(["date", "a", "b"]).to_numpy():
        back[new].append((when, old))
        if event != _SPLIT:
            forward[old].append((when, new))
    current = set(current_codes)
    found = {
        district: city for district, city in _CITIES.items() if city in current and district not in current
    }
    for code in (forward.keys() | back.keys()) - current:
        if successor := _follow(code, forward, back, current):
            found[code] = successor
    return pd.DataFrame(sorted(found.items()), columns=["old_code", "commune_code"], dtype="str")


def _sortable(dates: pd.Series) -> pd.Series:
    return to_dates(dates, file=tr("INSEE's table of movements")).dt.strftime("%Y%m%d")


def _follow(
    code: str,
    forward: dict[str, list[tuple[str, str]]],
    back: dict[str, list[tuple[str, str]]],
    current: set[str],
) -> str | None:
    """The first current code met, going forward in time if that leads to one, else also backward."""
    for ways in ((forward,), (forward, back)):
        reached = [code]
        for step in reached:
            if step in current:
                return step
            for way in ways:
                latest_first = sorted(way.get(step, ()), key=lambda event: event[0], reverse=True)
                reached += [other for _, other in latest_first if other not in reached]
    return None
