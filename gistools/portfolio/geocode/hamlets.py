"""The hamlets that an address names, which tell namesake streets and houses apart."""

from __future__ import annotations

from collections import defaultdict
from functools import cache

from gistools.portfolio.geocode.gazetteer import Gazetteer
from gistools.portfolio.geocode.places import Communes, town_key
from gistools.portfolio.geocode.words import BREAK, KINDS, LINKS, Words, bare, sound, split

_LONGEST = 6  # words


def _key(words: Words | list[str]) -> Words:
    kept = bare(words)
    return tuple(map(sound, kept[1:] if kept[:1] == ("hameau",) else kept))


class Hamlets:
    """A hamlet is given as the streets of the gazetteer that make it up. A former commune counts as one."""

    def __init__(self, gazetteer: Gazetteer) -> None:
        self._gazetteer = gazetteer
        self._within = cache(self._index)

    def _index(self, communes: Communes) -> dict[Words, tuple[int, ...]]:
        found: dict[Words, list[int]] = defaultdict(list)
        for index in (int(i) for code in sorted(communes) for i in self._gazetteer.by_commune[code]):
            street = self._gazetteer.streets[index]
            own = _split(street.name)
            names = [own] if street.is_locality or KINDS.keys().isdisjoint(own) else []
            for name in (*names, _split(street.former_commune)):
                if town_key(list(name)) not in ("", town_key(list(_split(street.commune)))):
                    found[_key(name)].append(index)
        return {key: tuple(streets) for key, streets in found.items()}

    def named(self, communes: Communes, words: list[str], street: Words) -> tuple[int, ...]:
        """The hamlet with the longest name among the words, once those of the street are taken out."""
        if not (hamlets := self._within(communes)):
            return ()
        at = next((n for n in range(len(words)) if tuple(words[n : n + len(street)]) == street), len(words))
        for part in (words[at + len(street) :], words[:at]):
            rest = _key(part)
            for size in range(min(len(rest), _LONGEST), 0, -1):
                for start in range(len(rest) - size + 1):
                    if found := hamlets.get(rest[start : start + size]):
                        return found
        return ()

    def cut_off(self, communes: Communes, words: list[str]) -> list[str] | None:
        """The line without the hamlet that closes it, as in `5 route du Moulin Les Bordes`."""
        hamlets = self._within(communes)
        for at in range(max(len(words) - _LONGEST, 2), len(words) if hamlets else 0):
            is_free = (
                words[at - 1] not in LINKS and words[at - 1] not in KINDS and BREAK not in words[at - 1 :]
            )
            if is_free and words[at] not in ("de", "du", "des", "d") and _key(words[at:]) in hamlets:
                return words[:at]
        return None


@cache
def _split(name: str) -> Words:
    return tuple(split(name))
