"""Match addresses against BAN files: the house if possible, then the street, the postcode or the commune."""

from __future__ import annotations

from functools import cache, lru_cache

import pandas as pd

from gistools.portfolio.geocode.gazetteer import IN_HAMLET_M, SAME_PLACE_M, Gazetteer, House
from gistools.portfolio.geocode.hamlets import Hamlets
from gistools.portfolio.geocode.lines import Reading, read_line
from gistools.portfolio.geocode.parts import separate, without_town
from gistools.portfolio.geocode.places import Communes, Place, Places, city_of, town_key
from gistools.portfolio.geocode.result import CONFIDENT, NO_MATCH, Address, Match
from gistools.portfolio.geocode.streets import Streets
from gistools.portfolio.geocode.words import BREAK, COUNTRIES, STREET_KINDS, Words, split

LOWEST_SCORE = 0.6  # two guesses in one address are one too many
OTHER_REPEAT = 0.95  # 12 for 12 bis
OTHER_POSTCODE = 0.78  # the right city, but another district; or the postcode's commune and not the named one
TOLD_BY_NUMBER = 0.75  # several streets fit, but only one has that number
OTHER_HAMLET = 0.75  # the address exists in several hamlets, or only outside the one that is named
STREET_NOT_FOUND = 0.5
_TIE, _TIE_WITHOUT_KIND = 0.015, 0.11
_PRECISION_BONUS = {"housenumber": 0.25, "street": 0.1}
_LONGEST_ADDRESS = 300  # characters


class OfflineGeocoder:
    def __init__(self, ban: pd.DataFrame) -> None:
        self._gazetteer = Gazetteer(ban)
        self._places = Places(self._gazetteer.table)
        self._hamlets = Hamlets(self._gazetteer)
        names = self._gazetteer.table["name"].unique()
        self._known_words = frozenset(split(" ".join(names)))
        self._streets = cache(self._index_commune)
        self._candidates = lru_cache(maxsize=200_000)(self._scores)
        self._area = cache(self._area_match)
        self._split_town = lru_cache(maxsize=50_000)(split)

    def __call__(self, addresses: list[Address]) -> list[Match]:
        return [self.match(address) for address in addresses]

    def match(self, address: Address) -> Match:
        words, town = (
            split(address.street[:_LONGEST_ADDRESS]),
            self._split_town(address.town[:_LONGEST_ADDRESS]),
        )
        if _is_abroad(words) or _is_abroad(town):
            return NO_MATCH
        words, postcode, town = separate(words, address.postcode, town, self._places)
        place = self._places.find(postcode, tuple(town), address.commune_code)
        if place is None:
            return NO_MATCH
        readings = read_line(words)
        if shorter := without_town(words, town):
            readings += read_line(shorter)
        if shorter := self._hamlets.cut_off(place.communes, shorter or words):
            readings += read_line(shorter)
        words = [*words, BREAK, *town]
        match = self._best_match(readings, place, words)
        if match is None and place.others:
            elsewhere = self._best_match(readings, Place(place.others, OTHER_POSTCODE), words)
            match = elsewhere if elsewhere and elsewhere.geocode_precision == "housenumber" else None
        return match or self._area(place, bool(readings))

    def _best_match(self, readings: list[Reading], place: Place, words: list[str]) -> Match | None:
        names_a_street = any(reading.kind in STREET_KINDS for reading in readings)
        best, best_rank = None, 0.0
        for reading in readings:
            scores = self._candidates(place.communes, reading.kind, reading.name)
            if names_a_street and not reading.kind and reading.number is None:
                # Beside a street, bare words are a firm or a building, unless a hamlet has just that name.
                scores = {street: score for street, score in scores.items() if score == 1}
            hamlet = self._hamlets.named(place.communes, words, reading.name) if scores else ()
            if hamlet and len(scores) > 1:
                top = max(scores.values())
                there = {
                    s: score
                    for s, score in scores.items()
                    if score == top and self._gazetteer.reaches((s,), hamlet)
                }
                scores = there or scores
            parts, score = self._choose(scores, reading, place)
            match = self._on_street(parts, reading, score, place.trust, hamlet)
            if match is None or match.geocode_score < LOWEST_SCORE:
                continue
            rank = match.geocode_score + _PRECISION_BONUS.get(match.geocode_precision or "", 0)
            if rank > best_rank:
                best, best_rank = match, rank
            if score == 1 and match.geocode_precision == "housenumber":
                break
        return best

    def _scores(self, communes: Communes, kind: str, name: Words) -> dict[int, float]:
        indexes = [self._streets(commune) for commune in sorted(communes)]
        exact = {street: 1.0 for index in indexes for street in index.exactly(kind, name)}
        if exact and kind:
            return exact
        return {
            street: score for index in indexes for street, score in index.find(kind, name).items()
        } | exact

    def _choose(
        self, scores: dict[int, float], reading: Reading, place: Place
    ) -> tuple[tuple[int, ...], float]:
        """The best street. If several fit about as well, the house number may tell them apart."""
        if len(scores) <= 1:
            return tuple(scores), max(scores.values(), default=0)
        top = max(scores.values())
        rivals = [
            street
            for street, score in scores.items()
            if score > top - (_TIE if reading.kind else _TIE_WITHOUT_KIND)
        ]
        if parts := self._one_street(rivals, place):
            return parts, scores[parts[0]]
        if reading.number is None:
            parts = self._one_street([street for street in rivals if scores[street] == 1], place)
            return parts, top
        parts = self._one_street(
            [street for street in rivals if self._gazetteer.houses((street,), reading.number, "")], place
        )
        return parts, min(top, TOLD_BY_NUMBER)

    def _one_street(self, found: list[int], place: Place) -> tuple[int, ...]:
        """The parts of one street, which may cross districts and postcodes; nothing if namesakes remain."""
        streets = {index: self._gazetteer.streets[index] for index in found}
        for fits in (
            lambda street: not street.is_locality,
            lambda street: bool(place.code) and street.former_code == place.code,
            lambda street: (
                bool(street.former_commune) and town_key(split(street.former_commune)) == place.town
            ),
            lambda street: street.postcode == place.postcode or not street.former_code,
        ):
            streets = {index: street for index, street in streets.items() if fits(street)} or streets
        if len({(city_of(s.commune_code), s.former_code, *split(s.name)) for s in streets.values()}) > 1:
            return ()
        return tuple(sorted(streets, key=lambda index: streets[index].postcode != place.postcode))

    def _on_street(
        self, parts: tuple[int, ...], reading: Reading, score: float, trust: float, hamlet: tuple[int, ...]
    ) -> Match | None:
        gazetteer = self._gazetteer
        if not parts:
            return None
        if hamlet and not gazetteer.reaches(parts, hamlet):
            trust, hamlet = min(trust, OTHER_HAMLET), ()
        if reading.number is not None:
            houses = self._in_hamlet(gazetteer.houses(parts, reading.number, reading.repeat), hamlet)
            if houses:
                row, repeat, is_exact = houses[0]
                twins = [house.row for house in houses[1:] if house.repeat == repeat]
                if twins and gazetteer.metres(row, twins).max() > SAME_PLACE_M:
                    trust = min(trust, OTHER_HAMLET)
                total = trust * score * (1 if is_exact else OTHER_REPEAT)
                return self._at(row, "housenumber", total, f"{reading.number} {repeat}".strip())
            if score < CONFIDENT:
                return None  # the number was the only thing that could confirm the guess
        near = gazetteer.nearest_house(parts, reading.number, hamlet) if reading.number else None
        is_locality = not reading.kind and not any(map(gazetteer.is_numbered, parts))
        row = gazetteer.centre(parts, hamlet) if near is None else near
        if not hamlet and gazetteer.has_twins(parts):
            trust = min(trust, OTHER_HAMLET)
        return self._at(row, "locality" if is_locality else "street", trust * score)

    def _in_hamlet(self, houses: list[House], hamlet: tuple[int, ...]) -> list[House]:
        if not (houses and hamlet):
            return houses
        away = self._gazetteer.to_hamlet([house.row for house in houses], hamlet)
        limit = min(away.min() + SAME_PLACE_M, IN_HAMLET_M)
        return [house for house, metres in zip(houses, away, strict=True) if metres <= limit]

    def _at(self, row: int, precision: str, score: float, number: str = "") -> Match:
        street = self._gazetteer.street_of(row)
        label = " ".join(filter(None, (number, street.name, street.postcode, street.commune)))
        return Match(*self._gazetteer.position(row), precision, round(score, 2), label, street.commune_code)

    def _area_match(self, place: Place, had_street: bool) -> Match:
        gazetteer = self._gazetteer
        everywhere = [int(index) for code in sorted(place.communes) for index in gazetteer.by_commune[code]]
        within = [index for index in everywhere if place.postcode in ("", gazetteer.streets[index].postcode)]
        is_one_city = len(set(map(city_of, place.communes))) == 1
        if not is_one_city and not place.postcode:
            return NO_MATCH  # namesakes
        row = gazetteer.centre(tuple(within))
        street = gazetteer.street_of(row)
        score = round(place.trust * (STREET_NOT_FOUND if had_street else 1), 2)
        if not is_one_city:
            return Match(*gazetteer.position(row), "postcode", score, place.postcode, None)
        code, name = street.commune_code, street.commune
        if len(place.communes) > 1:
            code, name = city_of(code), name.split()[0]
        precision = "municipality" if len(within) == len(everywhere) else "postcode"
        return Match(*gazetteer.position(row), precision, score, f"{place.postcode} {name}".strip(), code)

    def _index_commune(self, code: str) -> Streets:
        streets = self._gazetteer.streets
        return Streets(
            ((int(i), streets[i].name) for i in self._gazetteer.by_commune[code]), self._known_words
        )


def _is_abroad(words: list[str]) -> bool:
    """Whether another country closes the text, after a comma. Rue de Belgique is in France."""
    return BREAK in words and "".join(" ".join(words).rstrip(" |").rpartition(BREAK)[2].split()) in COUNTRIES
