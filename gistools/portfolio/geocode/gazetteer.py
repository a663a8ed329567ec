"""The points of BAN files, grouped by street, and the centres of streets, postcodes and communes."""

from __future__ import annotations

from bisect import bisect_left, bisect_right
from functools import cache
from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from gistools.portfolio.geocode.words import REPEATS

NEAR_NUMBERS = 40  # a missing number takes the place of one at most this far along the street

SAME_PLACE_M = 300  # two houses of one number that are further apart are not one address
IN_HAMLET_M = 800  # from the nearest address that is known to be in it


class Street(NamedTuple):
    commune_code: str
    former_code: str
    postcode: str
    name: str
    commune: str
    former_commune: str
    postal_town: str
    is_locality: bool


class House(NamedTuple):
    row: int
    repeat: str
    is_exact: bool  # the repeat is the one asked for


class Gazetteer:
    def __init__(self, ban: pd.DataFrame) -> None:
        # A hamlet is also found by its own name, at the centre of the addresses that mention it.
        hamlets = ban[(ban["hamlet"] != "") & (ban["hamlet"] != ban["name"])]
        hamlets = hamlets.assign(name=hamlets["hamlet"], number=0, is_locality=True)
        points = pd.concat([ban.assign(is_locality=False), hamlets], ignore_index=True)
        street = points.groupby(list(Street._fields), sort=True).ngroup().to_numpy()
        order = np.lexsort((points["number"].to_numpy(), street))
        self._starts: list[int] = np.searchsorted(street[order], np.arange(street.max() + 2)).tolist()
        self.table = points[list(Street._fields)].iloc[order[self._starts[:-1]]].reset_index(drop=True)
        self.streets = list(
            map(Street._make, zip(*(self.table[name].tolist() for name in self.table), strict=True))
        )
        self.by_commune = self.table.groupby("commune_code").indices
        self._numbers = points["number"].to_numpy()[order]
        self._repeats, self._repeat_names = pd.factorize(points["repeat"].iloc[order])
        self._repeat_names = self._repeat_names.tolist()
        self._positions = points[["longitude", "latitude"]].to_numpy()[order]
        self.centre, self.has_twins = cache(self._centre), cache(self._has_twins)

    def position(self, row: int) -> tuple[float, float]:
        longitude, latitude = self._positions[row].tolist()
        return longitude, latitude

    def is_numbered(self, street: int) -> bool:
        return bool(self._numbers[self._starts[street + 1] - 1])

    def houses(self, streets: tuple[int, ...], number: int, repeat: str) -> list[House]:
        """Those with that number: the repeat that was asked for first, then its other spelling."""
        found, numbers = [], self._numbers.data
        for street in streets:
            first = bisect_left(numbers, number, self._starts[street], self._starts[street + 1])
            for row in range(first, bisect_right(numbers, number, first, self._starts[street + 1])):
                name = self._repeat_names[self._repeats[row]]
                found.append(House(row, name, REPEATS.get(name, name) == REPEATS.get(repeat, repeat)))
        return sorted(found, key=lambda house: (not house.is_exact, house.repeat != repeat, house.repeat))

    def nearest_house(
        self, streets: tuple[int, ...], number: int, hamlet: tuple[int, ...] = ()
    ) -> int | None:
        """The row of the closest number, on the same side of the street if possible."""
        rows = self._rows(streets, hamlet)
        rows = rows[self._numbers[rows] > 0]
        gaps = np.abs(self._numbers[rows] - number)
        costs = gaps + 10 * (gaps % 2)
        return int(rows[costs.argmin()]) if len(rows) and costs.min() <= NEAR_NUMBERS else None

    def metres(self, one: ArrayLike, other: ArrayLike) -> np.ndarray:
        """Between rows, which broadcast."""
        a, b = self._positions[np.asarray(one)], self._positions[np.asarray(other)]
        return 111_200 * np.hypot((a - b)[..., 0] * np.cos(np.radians(a[..., 1])), (a - b)[..., 1])

    def to_hamlet(self, rows: ArrayLike, hamlet: tuple[int, ...]) -> np.ndarray:
        return self.metres(np.asarray(rows)[:, None], self._rows(hamlet)).min(axis=1)

    def reaches(self, streets: tuple[int, ...], hamlet: tuple[int, ...]) -> bool:
        return bool(self.to_hamlet(self._rows(streets), hamlet).min() <= IN_HAMLET_M)

    def _has_twins(self, streets: tuple[int, ...]) -> bool:
        """Whether the name is that of several streets: their numbers come twice, far apart."""
        rows = self._rows(streets)
        rows = rows[np.argsort(self._numbers[rows], kind="stable")]
        twice = np.flatnonzero((np.diff(self._numbers[rows]) == 0) & (self._numbers[rows[1:]] > 0))
        return bool((self.metres(rows[twice], rows[twice + 1]) > IN_HAMLET_M).any())

    def street_of(self, row: int) -> Street:
        return self.streets[bisect_right(self._starts, row) - 1]

    def _centre(self, streets: tuple[int, ...], hamlet: tuple[int, ...] = ()) -> int:
        """The row nearest to the median: a real address, even on a curved street."""
        rows = self._rows(streets, hamlet)
        offsets = self._positions[rows] - np.median(self._positions[rows], axis=0)
        offsets[:, 0] *= np.cos(np.radians(self._positions[rows[0], 1]))
        return int(rows[(offsets**2).sum(axis=1).argmin()])

    def _rows(self, streets: tuple[int, ...], hamlet: tuple[int, ...] = ()) -> np.ndarray:
        """With a hamlet, only those that lie in it, or closest to it."""
        rows = np.concatenate(
            [np.arange(self._starts[street], self._starts[street + 1]) for street in streets]
        )
        if not hamlet:
            return rows
        away = self.to_hamlet(rows, hamlet)
        return rows[away <= away.min() + SAME_PLACE_M]
