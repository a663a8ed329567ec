"""What each polygon of an official map stands for: which kind of flood, if any, and which scenario.

Codes are those of the COVADIS standards for the Floods Directive and for prevention plans, and of the CNIG
standard that follows the latter. Where there is no code, the words of the polygon's description decide.
"""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Callable, Sequence

import pandas as pd

from gistools.formats.column_names import find_column
from gistools.language import noted

SCENARIOS = ("frequent", "medium", "extreme")
KINDS = ("river", "sea", "runoff")
MAPS = ("tri", "plan", "other")
FUTURE = "future"  # a scenario with climate change

# Why a polygon is left out.
GROUNDWATER, EROSION, OTHER_HAZARD = (
    noted("groundwater"),
    noted("coastal erosion"),
    noted("hazards other than flood"),
)
UNEXPOSED, UNNAMED = (
    noted("zones marked as not exposed"),
    noted("zones of a multi-hazard layer that name no flood"),
)

_TRI_TYPE = ("typ_inond", "typ_inond1")
_HAZARD_CODE = ("coderisque", "typealea")
_ZONE_CODE = ("codezone", "zone", "codezonere")
_DESCRIPTION = ("flood_zone_kind", "kind", "nomrisque", "descript", "descriptio", "description", "nom",
                "nomass", "libelle", "libellezon", "alea")  # fmt: skip
_SCENARIO = ("scenario", "flood_zone")
_PERIOD = ("occurence", "occurrence", "return_period")
FIELDS = (*_TRI_TYPE, *_HAZARD_CODE, *_ZONE_CODE, *_DESCRIPTION, *_SCENARIO, *_PERIOD, "soumisalea")

_TRI_TYPES = {1: "river", 2: "runoff", 3: "sea", 4: GROUNDWATER}
_HAZARD_CODES = {"114": "runoff", "116": GROUNDWATER, "117": "sea"}  # GASPAR's; any other 11x is a river
_NOT_FLOOD = {
    GROUNDWATER: r"(inondations? )?(par |en |de )?(remontees? de (la )?nappes?|pied de versant)"
    r"|nappe|groundwater",
    EROSION: r"erosion( marine| littorale| cotiere)?|recul du trait de cote",
    OTHER_HAZARD: r"mouvements? de terrain|glissement|chutes? de (pierre|bloc)|eboulement|effondrement|cavite"
    r"|carriere|argile|tassement|avalanche|incendie|feux? de foret|seisme|landslide"
    r"|\bpprn? ?(mt|if)|\bpprt\b",
}
_FLOOD = {
    "sea": r"submersion marine|\bmarine?\b|\bsea\b|coastal|\bppr(l|sm)\b",
    "river": r"crue|debordement|torrent|\briver\b",
    "runoff": r"ruissel|run ?off",
}
_ANY_FLOOD = r"inond|flood|\bpprn?i(?!f)"


def plain(text: str) -> str:
    """Lower case, without accents, and with single spaces between words."""
    ascii_ = unicodedata.normalize("NFKD", text.replace("’", "'")).encode("ascii", "ignore").decode()
    return " ".join(re.findall(r"[a-z0-9]+", ascii_.lower()))


def scenario_of_period(years: float) -> str:
    """The Floods Directive's frequent flood returns in 10 to 30 years, and its medium one in 100 to 300."""
    return "frequent" if years <= 30 else "medium" if years <= 300 else "extreme"


def kinds(table: pd.DataFrame, name: str, field: str | None = None) -> pd.Series:
    """One of `KINDS` for each polygon, or the reason to leave it out. `name` is the layer's, made plain."""
    found = _each(_text(table, _TRI_TYPE), _tri_type)
    codes, description = _text(table, _HAZARD_CODE), _text(table, [field] if field else _DESCRIPTION)
    several = codes.str.startswith("999")
    found = found.fillna(_each(codes.mask(several, ""), _hazard_code))
    found = found.fillna(_each(_text(table, ["descript"]).where(several, ""), _hazard_letters))
    zone = _text(table, _ZONE_CODE)
    if zone.str.fullmatch(r"[RB][A-Za-z]\S*,\S+").any():
        found = found.fillna(_each(zone, _zone_letters))
    found = found.fillna(_each(description, _words))
    unexposed = _each(_text(table, ["soumisalea"]), plain).isin(["non", "n", "f", "false", "0", "0 0"])
    # White and grey are the plans' colours for ground that is regulated without being flooded.
    uncoloured = (description + " " + zone).str.contains(r"(?i)zone (?:blanche|grise)")
    found = found.mask(unexposed | (uncoloured & found.isna()), UNEXPOSED)

    # A polygon that is not described is of the same kind as the described ones of its zone.
    by_zone = found[zone != ""].groupby(zone).first()
    found = found.fillna(zone.map(by_zone).where(description == ""))
    if (found == OTHER_HAZARD).any():
        found = found.mask(found.isna() & (description != ""), UNNAMED)
    in_name = re.search(r"(?:inondable|iso ht|alea synt) (0[1-4]) ", name)
    stated = set(found[found.isin(KINDS)])
    only = stated.pop() if len(stated) == 1 and (zone != "").any() else None
    return found.fillna(_TRI_TYPES[int(in_name[1])] if in_name else only or _words(name) or "river")


def scenarios(table: pd.DataFrame, name: str) -> pd.Series:
    """One of `SCENARIOS`, or `FUTURE`. Null where a field states one that is not known."""
    stated = _text(table, _SCENARIO)
    if re.search(r"echeance|horizon|\b2100\b", name):
        return pd.Series(FUTURE, table.index, dtype=object)
    found = _each(stated, lambda text: _scenario(plain(text), alone=True))
    found = found.fillna(_each(_text(table, _PERIOD), _period))
    # On hazard maps of the Alps, level 0 is the event beyond the 100-year one.
    letters = _text(table, ["descript"])
    found = found.mask(letters.str.contains(r"[CTVI]0") & ~letters.str.contains(r"[CTVI][1-9]"), "extreme")
    named = _scenario(name, alone=False)
    return found.mask(found.isna() & ((stated == "") | bool(named)), named or "medium")


def _text(table: pd.DataFrame, aliases: Sequence[str]) -> pd.Series:
    """The fields that bear these names, joined."""
    joined = pd.Series("", table.index, dtype="str")
    for column in dict.fromkeys(filter(None, (find_column(table.columns, alias) for alias in aliases))):
        joined += " " + table[column].astype("str").fillna("")
    return joined.str.strip()


def _each(texts: pd.Series, meaning: Callable[[str], str | None]) -> pd.Series:
    return texts.map({text: meaning(text) if text else None for text in texts.unique()}).astype(object)


def _tri_type(text: str) -> str | None:
    number = re.match(r"\d+", text)
    return _TRI_TYPES.get(int(number[0])) if number else _words(text)


def _hazard_code(text: str) -> str | None:
    if not re.match(r"\d\d", text):
        return _words(text)
    return _HAZARD_CODES.get(text[:3], "river" if text.startswith("11") else OTHER_HAZARD)


def _hazard_letters(text: str) -> str | None:
    """A letter and a level for each hazard, as in C3P3: C fast river, I plain, T torrent, V run-off."""
    if not re.search(r"[A-Z]['’]?\d", text):
        return None
    floods = re.findall(r"([CITV])(\d)", text)
    letters = {letter for letter, level in floods if level != "0"} or {letter for letter, _ in floods}
    if letters:
        return "runoff" if letters == {"V"} else "river"
    return GROUNDWATER if re.search("I['’]", text) else OTHER_HAZARD


def _zone_letters(text: str) -> str | None:
    """The same letters in the codes of a zoning, after R for red or B for blue, as in "RP,Bv"."""
    parts = [re.sub(r"^[RB]", "", part.strip()).upper() for part in text.split(",")]
    return _hazard_letters("".join("I'1" if re.match("I['’R]", p) else f"{p[:1]}1" for p in parts))


def _words(text: str) -> str | None:
    rest, other = plain(text), None
    for reason, pattern in _NOT_FLOOD.items():
        rest, count = re.subn(pattern, " ", rest)
        other = reason if count else other
    kind = next((kind for kind, pattern in _FLOOD.items() if re.search(pattern, rest)), None)
    return kind or ("river" if re.search(_ANY_FLOOD, rest) else other)


def _scenario(text: str, alone: bool) -> str | None:
    """In a layer's name, "moyen" or "faible" is more often a level of hazard, so only codes count there."""
    code = r"(?:^|\b0[1-4] ?|(?:inondable|iso ht) )" if alone else r"(?:\b0[1-4] ?|(?:inondable|iso ht) )"
    end = "" if alone else r"\b"
    if re.search(rf"{code}(mcc|forcc|faicc)|changement climatique", text):
        return FUTURE
    patterns = (
        rf"{code}for{end}|frequent",
        rf"{code}moy{end}|medium",
        rf"{code}fai{end}|extreme|exceptionnel",
    )
    return next((name for name, p in zip(SCENARIOS, patterns, strict=True) if re.search(p, text)), None)


def _period(text: str) -> str | None:
    years = re.search(r"\d+", text.replace(" ", ""))
    return scenario_of_period(int(years[0])) if years and int(years[0]) else None
