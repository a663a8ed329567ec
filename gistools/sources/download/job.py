"""What every service is given: one part of one source to put in one folder."""

from __future__ import annotations

import hashlib
import re
import shutil
from dataclasses import dataclass, field
from pathlib import Path, PurePosixPath
from urllib.parse import unquote, urlsplit

from gistools import progress
from gistools.errors import InputError
from gistools.formats.archives import Filter, NoRoom, is_archive, unpack
from gistools.formats.in_use import move
from gistools.language import about, tr
from gistools.sources.download.area import Area
from gistools.sources.download.checks import check_file, check_start
from gistools.sources.download.datasets import Route
from gistools.sources.download.http import Client, DownloadError

DATA_FILE = re.compile(
    r"\.(csv|txt|xlsx|parquet|gpkg|shp|geojson|osm|pbf|tiff?|asc|nc)(\.gz)?$", re.IGNORECASE
)


@dataclass(frozen=True)
class Job:
    client: Client
    area: Area
    part: str  # a department's code, a region, a square of the map, a return period or "france"
    route: Route
    folder: Path  # empty at first; it becomes visible only if the service succeeds
    cache: Path
    task: str
    refresh: bool
    cached: list[Path] = field(default_factory=list)  # the downloads that it has used

    @property
    def url(self) -> str:
        return re.sub(r"\{(department|region|period)\}", self.part, self.route.url)

    def download(self, url: str, beside: str | None = None) -> Path:
        """The file in the cache, in the same folder as that of the address `beside`."""
        file = self.cache / hashlib.sha256((beside or url).encode()).hexdigest()[:12] / file_name(url)
        if self.refresh or not file.exists():
            self.client.download(url, file, check_file, self.task)
        self.cached.append(file)
        return file

    def fetch(self, *urls: str, keep: Filter | None = None) -> None:
        """Download a file, or the volumes of a split archive, and put its content in the folder."""
        files = [self.download(url, urls[0]) for url in urls]
        if not is_archive(files[0]):
            shutil.copyfile(files[0], self.folder / files[0].name)
            return
        progress.report(tr("Unpacking {name}", name=files[0].name), 0, None)
        try:
            members = unpack(files[0], self.folder, keep or self._is_wanted)
            if not keep and not any(DATA_FILE.search(member.name) for member in members):
                raise InputError(files[0], tr("it does not hold the expected files"), "")
        except InputError as error:
            if not isinstance(error, NoRoom) and error.file == files[0]:
                for file in files:
                    file.unlink()  # or every later run would fail on the same copy
            raise DownloadError(about(urls[0], error.cause)) from error
        finally:
            progress.report(tr("Unpacking {name}", name=files[0].name), 1, 1)
        _flatten(members, self.folder)

    def _is_wanted(self, member: PurePosixPath) -> bool:
        return bool(re.search(self.route.members, member.name, re.IGNORECASE))


def fetch_file(job: Job) -> None:
    """The plainest service: a file or an archive at a fixed address."""
    job.fetch(job.url)


def check_file_address(job: Job) -> None:
    check_start(file_name(job.url), job.client.peek(job.url))


def file_name(url: str) -> str:
    """The end of an address, made safe to use as a file's name."""
    return re.sub(r"[^\w.-]", "_", unquote(urlsplit(url).path.rpartition("/")[2])).strip(".") or "download"


def _flatten(members: list[Path], folder: Path) -> None:
    """Publishers nest their files deeper than Windows allows a path to be."""
    tops = {member.relative_to(folder).parts[0] for member in members if member.parent != folder}
    names = {member.name for member in members}
    if len(names) < len(members) or names & tops:
        return
    for member in members:
        move(member, folder / member.name)
    for nest in sorted(folder.rglob("*"), reverse=True):
        if nest.is_dir():
            nest.rmdir()
