"""data.gouv.fr: a data set's files carry a time stamp in their address, so they are listed first."""

from __future__ import annotations

import json
import re
from urllib.parse import urljoin

from gistools.language import tr
from gistools.sources.download.checks import refuse_web_page
from gistools.sources.download.http import DownloadError, TryAgain
from gistools.sources.download.job import Job, file_name


def fetch_resources(job: Job) -> None:
    for url in _resources(job):
        job.fetch(url)


def check(job: Job) -> None:
    refuse_web_page(job.client.peek(_resources(job)[0]))


def _resources(job: Job) -> list[str]:
    """Every file of the data set whose name matches the route's `resources`."""
    urls: dict[str, str] = {}
    for url in job.client.read(job.url, _parse_urls):
        if re.search(job.route.resources, file_name(url), re.IGNORECASE):
            urls.setdefault(file_name(url), urljoin(job.url, url))
    if not urls:
        raise DownloadError(tr("{url}: the data set lists none of the expected files", url=job.url))
    return list(urls.values())


def _parse_urls(content: bytes) -> list[str]:
    try:
        return [str(resource["url"]) for resource in json.loads(content)["resources"]]
    except (ValueError, KeyError, TypeError) as error:
        raise TryAgain(tr("the answer does not describe a data set")) from error
