"""OpenStreetMap's waterways through Overpass, one square of the map at a time."""

from __future__ import annotations

import io
import math
import re
from xml.etree import ElementTree  # loads no outside entity, and Expat 2.4 caps their expansion

from gistools import progress
from gistools.language import tr
from gistools.sources.download.area import Area
from gistools.sources.download.http import LONGEST_PAUSE_S, Client, DownloadError, TryAgain, wait
from gistools.sources.download.job import Job

# Small enough to stay far from the server's limits; fixed, so that two areas share their squares.
SQUARE_DEGREES = 0.5
LEAST_PAUSE_S = 30.0  # after a refusal: the operators block clients that come back sooner
_QUERY = '[out:xml][timeout:180];way["waterway"]({},{},{},{});(._;>;);out body;'


def squares(area: Area) -> list[str]:
    """The squares that cover the area, named `<latitude>_<longitude>` after their south-west corner."""
    from pyproj import Transformer

    bounds = Transformer.from_crs(2154, 4326, always_xy=True).transform_bounds(*area.bounds)
    west, south, east, north = (math.floor(degrees / SQUARE_DEGREES) for degrees in bounds)
    return [
        f"{row * SQUARE_DEGREES}_{column * SQUARE_DEGREES}"
        for row in range(south, north + 1)
        for column in range(west, east + 1)
    ]


def fetch_waterways(job: Job) -> None:
    south, west = map(float, job.part.split("_"))
    query = _QUERY.format(south, west, south + SQUARE_DEGREES, west + SQUARE_DEGREES)
    _wait_for_a_slot(job.url)
    if content := job.client.read(job.url, _parse_answer, "POST", LEAST_PAUSE_S, data={"data": query}):
        (job.folder / "waterways.osm").write_bytes(content)


def check(job: Job) -> None:
    job.client.read(job.url, _parse_answer, "POST", data={"data": "[out:xml][timeout:5];node(1);out ids;"})


def _wait_for_a_slot(url: str) -> None:
    """The server gives each address a few slots, and says when the next is free. A mirror may not say."""
    client = Client(tries=1, timeouts=(15, 15))
    try:
        with client.session:
            status = client.read(f"{url.rpartition('/')[0]}/status", bytes)
    except DownloadError:
        return
    waits = [
        int(seconds) for seconds in re.findall(rb"Slot available after: \S+ in (\d{1,6}) seconds", status)
    ]
    if waits and not re.search(rb"[1-9]\d* slots? available now", status):
        pause = min(min(waits) + 1, LONGEST_PAUSE_S)
        progress.log.info(tr("Overpass has a free slot in {pause:.0f} s.", pause=pause))
        wait(pause)


def _parse_answer(content: bytes) -> bytes | None:
    """The answer, or None for a square without waterways. A failed query has status 200 and a remark."""
    tag, has_ways = "", False
    try:
        for _, element in ElementTree.iterparse(io.BytesIO(content)):  # nosec B314
            tag = element.tag
            if tag == "remark":
                raise TryAgain(
                    tr("Overpass reports: {names}", names=" ".join((element.text or "").split())[:200])
                )
            has_ways |= tag == "way"
            element.clear()
    except ElementTree.ParseError as error:
        raise TryAgain(tr("the answer is cut short or is not XML")) from error
    if tag != "osm":
        raise TryAgain(tr("the answer is not OpenStreetMap data"))
    return content if has_ways else None
