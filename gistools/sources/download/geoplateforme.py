"""IGN's download service: paged Atom feeds that list a department's editions, then an edition's files."""

from __future__ import annotations

import re
from collections.abc import Iterator
from pathlib import PurePosixPath
from urllib.parse import urljoin
from xml.etree import ElementTree  # loads no outside entity, and Expat 2.4 caps their expansion

from gistools.language import tr
from gistools.sources.download.area import overlap
from gistools.sources.download.checks import refuse_web_page
from gistools.sources.download.http import Client, DownloadError, TryAgain
from gistools.sources.download.job import Job, file_name

MAX_PAGES = 100
_TILE_CELLS = 1000


def fetch_terrain(job: Job) -> None:
    """The tiles that touch the area, from the latest edition of the coarsest grid up to 25 m."""
    cell, name = _latest_edition(job)
    heights = []

    def is_wanted(member: PurePosixPath) -> bool:
        if not re.search(r"_MNT_.*\.asc$", member.name, re.IGNORECASE):
            return False
        heights.append(member)
        corner = re.search(r"_(\d{4})_(\d{4})_MNT_", member.name)
        if not corner:
            return True
        west, north, side = int(corner[1]) * 1000, int(corner[2]) * 1000, cell * _TILE_CELLS
        # Tiles stand half a cell off the kilometre in their name.
        return overlap((west - cell, north - side, west + side, north + cell), job.area.bounds)

    job.fetch(*_archives(job, name), keep=is_wanted)
    if not heights:
        raise DownloadError(tr("{name}: the archive holds no tile of heights", name=name))


def check(job: Job) -> None:
    refuse_web_page(job.client.peek(_archives(job, _latest_edition(job)[1])[0]))


def _latest_edition(job: Job) -> tuple[int, str]:
    """The size of its cells, and its name."""
    zone = f"D{job.part:0>3}"
    editions = []
    for entry in _entries(job.client, job.url, zone=zone):
        name = (entry.findtext("{*}title") or "").strip()
        if found := re.fullmatch(rf"\w+_[\d-]+_(25|5|1)M_ASC_[\w-]+_{zone}_([\d-]+)", name):
            editions.append((int(found[1]), found[2], name))
    if not editions:
        raise DownloadError(
            tr("{url}: no edition in ASCII grids is listed for {zone}", url=job.url, zone=zone)
        )
    cell, _, name = max(editions)
    return cell, name


def _archives(job: Job, edition: str) -> list[str]:
    """An edition's own feed is the only place that tells whether its archive is split."""
    feed = f"{job.url.partition('?')[0].rstrip('/')}/{edition}"
    try:
        links = [link for entry in _entries(job.client, feed) for link in entry.iterfind("{*}link")]
    except DownloadError:
        links = []
    urls = sorted({urljoin(feed, link.get("href", "")) for link in links})
    whole = [url for url in urls if file_name(url).endswith(".7z")]
    volumes = [url for url in urls if re.search(r"\.7z\.\d{3}$", file_name(url))]
    return whole[:1] or volumes or [f"{feed.replace('/resource/', '/download/')}/{edition}.7z"]


def _entries(client: Client, url: str, **filters: str) -> Iterator[ElementTree.Element]:
    for page in range(1, MAX_PAGES + 1):
        feed = client.read(url, _parse_feed, params={**filters, "limit": 50, "page": page})
        yield from feed.iterfind("{*}entry")
        pages = next((count for key, count in feed.items() if key.endswith("pagecount")), "")
        if not pages.isdigit() or page >= int(pages):
            return
    raise DownloadError(
        tr("{url}: the list goes on for more than {max_pages} pages", url=url, max_pages=MAX_PAGES)
    )


def _parse_feed(content: bytes) -> ElementTree.Element:
    try:
        feed = ElementTree.fromstring(content)  # nosec B314
    except ElementTree.ParseError as error:
        raise TryAgain(tr("the list of files is cut short or is not XML")) from error
    if not feed.tag.endswith("feed"):
        raise TryAgain(tr("the answer is not a list of files"))
    return feed
