"""Sandre's WFS: the BD Topage reaches of an area, a small share of the national file."""

from __future__ import annotations

import json
import re
from collections.abc import Iterator
from typing import Any

from gistools import progress
from gistools.sources.download.http import DownloadError, TryAgain
from gistools.sources.download.job import Job

PAGE_SIZE = 10_000  # the server may give fewer
MAX_REACHES = 400_000  # beyond this, the national file is the lighter load
_LAMBERT_93 = "urn:ogc:def:crs:EPSG::2154"


def fetch_reaches(job: Job) -> None:
    """Write one GeoJSON file, provided that the pages add up to the count that the server announces."""
    query = {
        "SERVICE": "WFS",
        "VERSION": "2.0.0",
        "REQUEST": "GetFeature",
        "TYPENAMES": job.route.type_name,
        "SRSNAME": _LAMBERT_93,
        "BBOX": ",".join(map(str, (*job.area.bounds, _LAMBERT_93))),
    }
    total = job.client.read(job.url, _parse_count, params=query | {"RESULTTYPE": "hits"})
    if not 0 < total <= MAX_REACHES:
        raise DownloadError(f"{job.url}: the service counts {total:,} reaches in the area")
    try:
        with (job.folder / "TronconHydrographique.geojson").open("w", encoding="utf-8") as file:
            for number, feature in enumerate(_features(job, query, total)):
                file.write((",\n" if number else _opening(job, feature)) + json.dumps(feature))
            file.write("\n]}\n")
    finally:
        progress.report(job.task, total, total)


def _features(job: Job, query: dict[str, str], total: int) -> Iterator[dict[str, Any]]:
    query = query | {"OUTPUTFORMAT": "application/json; subtype=geojson", "COUNT": str(PAGE_SIZE)}
    done, firsts = 0, []
    while done < total:
        progress.report(job.task, done, total)
        page = job.client.read(job.url, _parse_page, params=query | {"STARTINDEX": str(done)})
        if not page or page[0] in firsts:
            raise DownloadError(f"{job.url}: the service stopped after {done:,} of {total:,} reaches")
        firsts.append(page[0])
        done += len(page)
        yield from page
    # A server that caps its answers may cap its count too.
    beyond = job.client.read(job.url, _parse_page, params=query | {"STARTINDEX": str(done), "COUNT": "1"})
    if beyond:
        raise DownloadError(f"{job.url}: the service has more than the {total:,} reaches that it counts")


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
        raise DownloadError(f"{job.url}: the reaches are neither in Lambert-93 nor in longitude and latitude")
    head = {"type": "FeatureCollection", "crs": {"type": "name", "properties": {"name": crs}}}
    return json.dumps(head)[:-1] + ', "features": [\n'


def _parse_count(content: bytes) -> int:
    if count := re.search(rb'numberMatched="(\d+)"', content):
        return int(count[1])
    raise _refusal(content)


def _parse_page(content: bytes) -> list[dict[str, Any]]:
    try:
        return list(json.loads(content)["features"])
    except (ValueError, KeyError, TypeError) as error:
        raise _refusal(content) from error


def _refusal(content: bytes) -> DownloadError:
    if report := re.search(rb"ExceptionText>([^<]+)", content):
        return DownloadError(f"the WFS reports: {report[1].decode(errors='replace').strip()[:200]}")
    return TryAgain("the answer is cut short or is not from a WFS")
