"""The Géoplateforme's CSV geocoder. It is sent addresses and nothing else, and is not taken at its word."""

from __future__ import annotations

import csv
import io
import re
from functools import partial

from gistools import progress
from gistools.errors import InputError
from gistools.language import tr
from gistools.portfolio.geocode.lines import read_line
from gistools.portfolio.geocode.places import city_of
from gistools.portfolio.geocode.result import NO_MATCH, Address, Match
from gistools.portfolio.geocode.streets import OTHER_KIND, Streets
from gistools.portfolio.geocode.words import split
from gistools.sources.download.http import FIRST_PAUSE_S, TRIES, Client, DownloadError, TryAgain, wait

SERVICE_URL = "https://data.geopf.fr/geocodage/search/csv"
LOWEST_SCORE = 0.5
_LONGEST_QUERY = 200  # characters, the service's limit
_PRECISIONS = ("housenumber", "street", "locality", "municipality")

Answers = dict[str, dict[str, str]]  # the fields of each row, by its id


class OnlineGeocoder:
    def __init__(self, url: str) -> None:
        self._url, self._client = url, Client()

    def __call__(self, addresses: list[Address]) -> list[Match]:
        """At most BATCH_ROWS addresses. Those that are not found are asked again by their town alone."""
        matches = self._ask(addresses)
        towns = {
            address: _without_street(address)
            for address, match in zip(addresses, matches, strict=True)
            if match is NO_MATCH and address.street
        }
        distinct = list(dict.fromkeys(towns.values()))
        centres = {
            town: match._replace(geocode_score=round(match.geocode_score / 2, 2))
            for town, match in zip(distinct, self._ask(distinct), strict=True)
            if match and match.geocode_precision == "municipality"
        }
        return [
            centres.get(towns[address], NO_MATCH) if address in towns else match or NO_MATCH
            for address, match in zip(addresses, matches, strict=True)
        ]

    def _ask(self, addresses: list[Address]) -> list[Match | None]:
        """None where the service kept failing: such an address is not known to be wrong."""
        queries = {str(row): query for row, address in enumerate(addresses) if (query := _query(address))}
        if not queries:
            return [NO_MATCH] * len(addresses)
        answers = self._send(queries, may_all_fail=False)
        for again in range(TRIES - 1):  # it works by blocks of 100 rows, and marks those of a failed block
            if failed := _failed(answers):
                wait(FIRST_PAUSE_S * 2**again)
                answers |= self._send({row: queries[row] for row in failed}, may_all_fail=True)
        if lost := set(_failed(answers)):
            progress.log.warning(
                tr(
                    "the geocoder kept failing on {count:,} addresses, which are left without a position. "
                    "Geocode the output again later to place them.",
                    count=len(lost),
                )
            )
        return [
            None if str(row) in lost else _match(address, answers.get(str(row), {}))
            for row, address in enumerate(addresses)
        ]

    def _send(self, queries: dict[str, str], *, may_all_fail: bool) -> Answers:
        text = io.StringIO()
        csv.writer(text).writerows([("id", "address"), *queries.items()])
        try:
            return self._client.read(
                self._url,
                partial(_parse_answer, ids=set(queries), may_all_fail=may_all_fail),
                "POST",
                data={"columns": "address"},
                # The server guesses the encoding, and misreads short uploads that lack a byte-order mark.
                files={"data": ("addresses.csv", text.getvalue().encode("utf-8-sig"), "text/csv")},
            )
        except DownloadError as error:
            raise InputError(
                None, str(error), tr("Try again later, or geocode offline with --ban.")
            ) from error


def _failed(answers: Answers) -> list[str]:
    return [row for row, answer in answers.items() if answer.get("result_status") == "error"]


def _query(address: Address) -> str:
    """The service refuses a query under three characters, or one that starts with punctuation."""
    place = f" {address.postcode} {address.town}"[:_LONGEST_QUERY]
    text = " ".join((address.street[: _LONGEST_QUERY - len(place)] + place).split())
    text = re.sub(r"^\W+", "", text.replace(";", ",").replace('"', " "))
    return text if len(text) >= 3 else ""


def _without_street(address: Address) -> Address:
    if not address.postcode and (found := re.search(r".*\b(\d{5})\b([^\d,]*)", address.street)):
        return Address("", found[1], address.town or found[2].strip(), address.commune_code)
    return address._replace(street="")


def _parse_answer(content: bytes, ids: set[str], may_all_fail: bool) -> Answers:
    """Columns are read by name, since their set and order have changed over time."""
    text = content.decode("utf-8-sig", errors="replace")
    reader = csv.DictReader(io.StringIO(text), delimiter=";" if ";" in text.partition("\n")[0] else ",")
    try:
        answers = {row.get("id", ""): row for row in reader if None not in row.values()}
    except csv.Error as error:
        raise TryAgain(tr("the answer is not a table")) from error
    if set(answers) != ids or not {"longitude", "latitude", "result_type"} <= set(reader.fieldnames or ()):
        raise TryAgain(tr("the answer lacks some of the rows or columns"))
    if not may_all_fail and len(_failed(answers)) == len(answers):
        raise TryAgain(tr("the service failed on every address"))
    return answers


def _match(address: Address, answer: dict[str, str]) -> Match:
    precision = answer.get("result_type")
    try:
        longitude, latitude, score = (
            float(answer[name]) for name in ("longitude", "latitude", "result_score")
        )
    except (KeyError, ValueError):
        return NO_MATCH
    if (
        answer.get("result_status", "ok") != "ok"
        or precision not in _PRECISIONS
        or not _is_in_place(address, answer)
    ):
        return NO_MATCH
    if precision != "municipality":
        agreement = _street_agreement(address, answer)
        if score < LOWEST_SCORE or not agreement:
            return NO_MATCH
        score = min(score, agreement)
    elif score < LOWEST_SCORE and not _names_town(address, answer):
        return NO_MATCH
    return Match(
        longitude,
        latitude,
        precision,
        round(score, 2),
        answer.get("result_label"),
        answer.get("result_citycode"),
    )


def _is_in_place(address: Address, answer: dict[str, str]) -> bool:
    """The service falls back on a street of the same name in another town."""
    postcode, found = _without_street(address).postcode, answer.get("result_postcode", "")
    if address.commune_code:
        codes = (answer.get("result_citycode", ""), answer.get("result_oldcitycode", ""))
        if city_of(address.commune_code) in map(city_of, codes):
            return True
    return (bool(postcode) and postcode == found) or (
        _names_town(address, answer) and postcode[:2] in ("", found[:2])
    )


def _names_town(address: Address, answer: dict[str, str]) -> bool:
    written = f" {' '.join(split(address.town or address.street))} "
    names = filter(None, (answer.get("result_city"), answer.get("result_oldcity")))
    return any(f" {' '.join(split(name))} " in written for name in names)


def _street_agreement(address: Address, answer: dict[str, str]) -> float:
    """By the offline rules: the service can give 0.80 to a street in place of the square of that name."""
    name = answer.get("result_street") or re.sub(r"^\d+\w* ", "", answer.get("result_name", ""))
    streets = Streets([(0, name)], known_words=())
    words = split(re.sub(r"\b\d{5}\b", ",", address.street))
    town = split(answer.get("result_city", ""))
    lines = [words, words[: -len(town)]] if town and words[-len(town) :] == town else [words]
    scores = [
        streets.find(reading.kind, reading.name).get(0, 0) for line in lines for reading in read_line(line)
    ]
    best = max(scores, default=0)
    return best if best > OTHER_KIND or answer["result_type"] == "housenumber" else 0
