"""Which columns of a portfolio hold its addresses."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import pandas as pd

from gistools import catalogue
from gistools.areas.codes import commune_codes
from gistools.areas.levels import area_names
from gistools.errors import InputError
from gistools.formats.column_names import find_column, find_columns, listed, words
from gistools.language import tr
from gistools.sources.ban import postcodes

_HEADERS = {part: names.split() for part, names in catalogue.load("addresses")["columns"].items()}
_FRANCE = ("", *catalogue.load("addresses")["france"].split())
_PARTS = ("number", "repeat", "kind", "postcode", "town", "commune_code", "country", "department")


@dataclass(frozen=True)
class AddressColumns:
    lines: tuple[str, ...]
    number: str | None = None
    repeat: str | None = None
    kind: str | None = None
    postcode: str | None = None
    town: str | None = None
    commune_code: str | None = None
    country: str | None = None
    department: str | None = None

    @property
    def names(self) -> list[str]:
        parts = (
            self.number,
            self.repeat,
            self.kind,
            *self.lines,
            self.postcode,
            self.town,
            self.commune_code,
            self.department,
        )
        return list(dict.fromkeys(filter(None, parts)))


def detect_columns(
    frame: pd.DataFrame,
    file: Path,
    lines: Sequence[str] = (),
    postcode: str | None = None,
    town: str | None = None,
) -> AddressColumns:
    """`lines`, `postcode` and `town` are the names that the user gave, if any."""
    columns = list(frame.columns)
    found = {part: _find(columns, part) for part in _PARTS}
    for part, name in [("postcode", postcode), ("town", town)]:
        found[part] = _named(columns, name, file) if name else found[part]
    found["commune_code"] = found["commune_code"] or _oed_commune(frame)
    if lines:
        street = [_named(columns, name, file) for name in lines]
        found |= {"number": None, "repeat": None, "kind": None}
        street = [name for name in street if name not in (found["postcode"], found["town"])]
    else:
        street = _lines(columns)
        if street and not found["number"] and _text(frame, street[0]).str.match(r"\d").mean() < 0.2:
            found["number"] = _house_number_column(frame, street[0])
    if found["town"] and commune_codes(frame[found["town"]].dropna()).notna().mean() > 0.9:
        found["commune_code"], found["town"] = found["commune_code"] or found["town"], None
    result = AddressColumns(tuple(street), **found)
    if not (street or result.postcode or result.town or result.commune_code):
        cause = tr("no address column was recognised among {names}", names=listed(columns))
        raise InputError(file, cause, tr("Name it with --address, and if need be --postcode and --city."))
    return result


def read_addresses(frame: pd.DataFrame, columns: AddressColumns) -> pd.DataFrame:
    """The fields of `Address`, as text. All are empty for a site abroad."""
    street = _text(frame, columns.number).str.replace(r"[.,]0+$", "", regex=True)
    for name in (columns.repeat, columns.kind, *columns.lines[:1]):
        street = street + " " + _text(frame, name)
    for name in columns.lines[1:]:
        street = street + ", " + _text(frame, name)
    written = _text(frame, columns.postcode)
    postcode, town = postcodes(written), _text(frame, columns.town)
    # "95000 Cergy" in the postcode's column
    town = town.where(
        (postcode != "") | ~written.str.match(r"\d{5}\b"),
        written.where(town == "", written.str[:5] + " " + town),
    )
    if columns.department:  # it tells namesakes apart; in "Marseille 13", the number would be a district
        number = _department_numbers(_text(frame, columns.department))
        is_vague = (
            (postcode == "") & (town != "") & (number != "") & ~town.str.contains(r"(?i)\d|^marseille$")
        )
        town = town.mask(is_vague, town + " (" + number + ")")
    code = commune_codes(_text(frame, columns.commune_code)).fillna("")
    addresses = pd.DataFrame(
        {"street": street.str.strip(" ,"), "postcode": postcode, "town": town, "commune_code": code}
    )
    country = _text(frame, columns.country)
    abroad = [name for name in country.unique() if "".join(words(name)) not in _FRANCE]
    addresses.loc[country.isin(abroad).to_numpy()] = ""
    return addresses


def _department_numbers(written: pd.Series) -> pd.Series:
    """From numbers or names; empty for Corsica and overseas, whose codes are not two digits."""
    numbers = {
        "".join(words(name)): code
        for code, name in area_names("department").items()
        if code.isdecimal() and len(code) == 2
    }
    digits = written.str.extract(r"^(\d\d?)\b")[0].str.zfill(2)
    by_name = written.map({text: numbers.get("".join(words(text))) for text in written.unique()})
    return digits.fillna(by_name.astype("str")).fillna("")


def _text(frame: pd.DataFrame, name: str | None) -> pd.Series:
    if name is None:
        return pd.Series("", index=frame.index, dtype="str")
    text = frame[name].astype("str").str.strip().fillna("")
    return text.mask(text.isin(["NA", "N/A", "#N/A", "n/a", "NULL", "null", "nan", "None", "-", "?"]), "")


def _find(columns: list[str], part: str) -> str | None:
    return (
        _qualified(columns, part, "about_site")
        or find_column(columns, *_HEADERS[part])
        or _qualified(columns, part, "about_person")
    )


def _qualified(columns: list[str], part: str, subjects: str) -> str | None:
    """Such as `Ville du risque`. `Adresse de facturation` and `Adresse e-mail` are never taken."""
    for column in columns:
        name = "_".join(word for word in words(column) if word not in ("du", "de", "l", "of"))
        rests = {name.removesuffix(f"_{word}").removeprefix(f"{word}_") for word in _HEADERS[subjects]}
        if find_column(rests - {name}, *_HEADERS[part]):
            return column
    return None


def _lines(columns: list[str]) -> list[str]:
    """The street's column, then those that continue it: `Adresse 2`, `Complément`, `Lieu-dit`."""
    numbered = [
        f"{stem}{number}"
        for number in range(1, 7)
        for stem in (
            "adresse",
            "address",
            "adr",
            "rue",
            "address_line",
            "adresse_ligne",
            "ligne_adresse",
            "street",
        )
    ]
    hamlets = [*filter(None, [_qualified(columns, "hamlet", "about_site")])] or find_columns(
        columns, *_HEADERS["hamlet"]
    )
    if main := _qualified(columns, "line", "about_site"):
        return [main, *filter(None, [_qualified(columns, "extra_line", "about_site")]), *hamlets]
    main = _find(columns, "line")
    return list(
        dict.fromkeys(
            [*filter(None, [main]), *find_columns(columns, *numbered, *_HEADERS["extra_line"]), *hamlets]
        )
    )


def _house_number_column(frame: pd.DataFrame, street: str) -> str | None:
    """A plain `N°` is the house's only if it stands just before the street and does not count the rows."""
    columns = list(frame.columns)
    position = columns.index(street)
    between = find_columns(columns, *_HEADERS["repeat"], *_HEADERS["kind"])
    before = [column for column in columns[:position] if column not in between][-1:]
    name = find_column(before, *_HEADERS["plain_number"])
    numbers = pd.to_numeric(_text(frame, name), errors="coerce")
    counts_rows = len(frame) > 2 and (numbers.diff().iloc[1:] == 1).all()
    return None if counts_rows else name


def _oed_commune(frame: pd.DataFrame) -> str | None:
    for number in range(1, 31):
        scheme = find_column(frame.columns, f"GeogScheme{number}")
        if scheme is None:
            break
        if set(_text(frame, scheme).str.upper()) - {""} == {"INSEE"}:
            return find_column(frame.columns, f"GeogName{number}")
    return None


def _named(columns: list[str], name: str, file: Path) -> str:
    if found := find_column(columns, name):
        return found
    raise InputError(
        file, tr("there is no column {name!r}", name=name), tr("Choose among {names}.", names=listed(columns))
    )
