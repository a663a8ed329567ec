"""Géorisques's maps of the areas at significant flood risk (TRI), which only some departments have."""

from __future__ import annotations

import shutil
from dataclasses import replace

from gistools.language import tr
from gistools.sources.download.http import DownloadError, NotFound
from gistools.sources.download.job import Job, check_file_address

_KNOWN_TO_HAVE_ONE = "30"


def fetch_maps(job: Job) -> None:
    """The archive as it is delivered, or nothing."""
    for code in dict.fromkeys((job.part, job.part.lower())):  # Corsica's letter case is not documented
        try:
            archive = job.download(replace(job, part=code).url)
        except NotFound:
            continue
        shutil.copyfile(archive, job.folder / archive.name)
        return
    try:
        check(job)
    except NotFound as error:
        # Or a change of address would pass for a country without flood maps.
        raise DownloadError(tr("{error}, even for a department that has a map", error=error)) from error


def check(job: Job) -> None:
    check_file_address(replace(job, part=_KNOWN_TO_HAVE_ONE))
