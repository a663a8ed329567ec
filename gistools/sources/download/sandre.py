"""Sandre's WFS: the BD Topage reaches of an area, a small share of the national file."""

from __future__ import annotations

import json
import re
from collections.abc import Iterator
from typing import Any

from gistools import progress
from gistools.language import tr
from gistools.sources.download.area import Bounds
from gistools.sources.download.http import DownloadError, TryAgain
from gistools.sources.download.job import Job

PAGE_SIZE = 10_000  # the server may give fewer
_MOST_BARREN_PAGES = 3
MAX_REACHES = 400_000  # beyond this, the national file is the lighter load
_LAMBERT_93 = "urn:ogc:def:crs:EPSG::2154"


def fetch_reaches(job: Job) -> None:
    """Write one GeoJSON file, provided that the pages add up to the count that the server announces."""
    query = _query(job, job.area.bounds)
    total = _count(job, query)
    if not 0 < total <= MAX_REACHES:
        raise DownloadError(
            tr("{url}: the service counts {count:,} reaches in the area", url=job.url, count=total)
        )
    try:
        with (job.folder / "TronconHydrographique.geojson").open("w", encoding="utf-8") as file:
            for number, feature in enumerate(_features(job, query, total)):
                file.write((",\n" if number else _opening(job, feature)) + json.dumps(feature))
            file.write("\n]}\n")
    finally:
        progress.report(job.task, total, total)


def check(job: Job) -> None:
    west, south, _, _ = job.area.bounds
    _count(job, _query(job, (west, south, west + 1000, south + 1000)))


def _query(job: Job, bounds: Bounds) -> dict[str, str]:
    return {
        "SERVICE": "WFS",
        "VERSION": "2.0.0",
        "REQUEST": "GetFeature",
        "TYPENAMES": job.route.type_name,
        "SRSNAME": _LAMBERT_93,
        "BBOX": ",".join(map(str, (*bounds, _LAMBERT_93))),
    }


def _count(job: Job, query: dict[str, str]) -> int:
    return job.client.read(job.url, _parse_count, params=query | {"RESULTTYPE": "hits"})


def _features(job: Job, query: dict[str, str], total: int) -> Iterator[dict[str, Any]]:
    """MapServer counts exactly, but pages over the candidates of its index and then drops those that miss.

    So a short page is not the last, and the next one starts a whole page further.
    """
    query = query | {"OUTPUTFORMAT": "application/json; subtype=geojson", "SORTBY": "gid"}
    seen: set[str] = set()
    lengths: list[int] = []

    def unseen(start: int, count: int) -> list[dict[str, Any]]:
        page = job.client.read(job.url, _parse_page, params=query | {"STARTINDEX": start, "COUNT": count})
        new = {key: feature for key, feature in page.items() if key not in seen}
        seen.update(new)
        lengths.append(len(page))
        return list(new.values())

    def pages(size: int) -> Iterator[dict[str, Any]]:
        start = barren = 0
        while len(seen) < total and barren < _MOST_BARREN_PAGES:
            progress.report(job.task, len(seen), total)
            known = len(seen)
            yield from unseen(start, size)
            start, barren = start + size, 0 if len(seen) > known else barren + 1

    yield from pages(PAGE_SIZE)
    if 0 < max(lengths) < PAGE_SIZE:  # a server that caps its pages has left gaps between them
        yield from pages(max(lengths))
    if len(seen) < total:
        raise DownloadError(
            tr(
                "{url}: the service stopped after {count:,} of {total:,} reaches",
                url=job.url,
                count=len(seen),
                total=total,
            )
        )
    # Such a server may cap its count too. Otherwise only reaches that we have lie past it.
    if len(seen) > total or unseen(total, max(lengths)):
        raise DownloadError(
            tr(
                "{url}: the service has more than the {count:,} reaches that it counts",
                url=job.url,
                count=total,
            )
        )


def _opening(job: Job, feature: dict[str, Any]) -> str:
    """Some servers write GeoJSON in degrees whatever was asked, so the coordinates decide the CRS."""
    point = (feature.get("geometry") or {}).get("coordinates")
    while point and isinstance(point[0], list):
        point = point[0]
    if point and point[1] > 1e6:
        crs = _LAMBERT_93
    elif point and 40 < point[1] < 52:
        crs = "urn:ogc:def:crs:OGC:1.3:CRS84"
    else:
        raise DownloadError(
            tr("{url}: the reaches are neither in Lambert-93 nor in longitude and latitude", url=job.url)
        )
    head = {"type": "FeatureCollection", "crs": {"type": "name", "properties": {"name": crs}}}
    return json.dumps(head)[:-1] + ', "features": [\n'


def _parse_count(content: bytes) -> int:
    if count := re.search(rb'numberMatched="(\d+)"', content):
        return int(count[1])
    raise _refusal(content)


def _parse_page(content: bytes) -> dict[str, dict[str, Any]]:
    """The features by their `gid`."""
    try:
        return {str(feature["properties"]["gid"]): feature for feature in json.loads(content)["features"]}
    except (ValueError, KeyError, TypeError) as error:
        raise _refusal(content) from error


def _refusal(content: bytes) -> DownloadError:
    if report := re.search(rb"ExceptionText>([^<]+)", content):
        return DownloadError(
            tr("the WFS reports: {report}", report=report[1].decode(errors="replace").strip()[:200])
        )
    return TryAgain(tr("the answer is cut short or is not from a WFS"))
