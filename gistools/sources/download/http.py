"""Requests that are polite, bounded, resumable and never mistake part of an answer for the whole."""

from __future__ import annotations

import re
import ssl
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from datetime import UTC, datetime
from email.utils import parsedate_to_datetime
from functools import cached_property
from pathlib import Path
from typing import Any, NamedTuple, TypeVar
from urllib.parse import urlsplit

import requests
import truststore
import urllib3

from gistools import __version__, progress
from gistools.formats.in_use import move
from gistools.language import about, noted, tr

USER_AGENT = f"catnat-gistools/{__version__}"
TRIES = 5
TRIES_TO_CONNECT = 2  # for a host that has never answered: without a network, the user should hear it soon
FIRST_PAUSE_S = 2.0  # doubled after each failure
LONGEST_PAUSE_S = 300.0
MAX_RESUMES = 50  # a try that made the file longer does not count among TRIES
TIMEOUTS_S = (15, 240)  # to connect, then between two packets; Overpass may think for 180 s
INTERVAL_S = 0.11  # the Géoplateforme allows ten downloads a second
_PROXY_LOGIN = noted("the proxy wants a login; set HTTPS_PROXY to http://USER:PASSWORD@HOST:PORT")
_BUSY = {408, 425, 429, 500, 502, 503, 504}

T = TypeVar("T")


class DownloadError(Exception):
    """A service did not give what was asked for."""


class NotFound(DownloadError):
    """Nothing is published at this address."""


class Refused(DownloadError):
    """The server, or a proxy, does not let us in."""


class NoRanges(DownloadError):
    """Part of a file was asked for, and all of it came."""


class TryAgain(DownloadError):
    """A failure that may pass, with the pause that the server asked for, if any."""

    def __init__(self, cause: str, pause: float | None = None) -> None:
        super().__init__(cause)
        self.pause = pause


class Busy(TryAgain):
    pass


class Corrupt(TryAgain):
    """The answer came to its end, but is not the file that was asked for."""


class Unreachable(TryAgain):
    pass


class _Interrupted(TryAgain):
    """The connection broke after adding to the file."""


class _StaleRange(TryAgain):
    pass


class Piece(NamedTuple):
    content: bytes
    size: int  # of the whole file
    version: str


class _SystemTrust(requests.adapters.HTTPAdapter):
    """Also trusts the system's certificates, among which a company installs that of its proxy."""

    def build_connection_pool_key_attributes(self, *arguments: Any, **settings: Any) -> Any:
        host, pool = super().build_connection_pool_key_attributes(*arguments, **settings)
        return host, {**pool, "ssl_context": self._context}

    @cached_property
    def _context(self) -> ssl.SSLContext:
        return truststore.SSLContext(ssl.PROTOCOL_TLS_CLIENT)


class Client:
    """One session, through the proxy of the environment or else of the system's settings."""

    def __init__(self, tries: int = TRIES, timeouts: tuple[float, float] = TIMEOUTS_S) -> None:
        self.session = requests.Session()
        self.session.headers["User-Agent"] = USER_AGENT
        self.session.mount("https://", _SystemTrust())
        self.moved_to: str | None = None  # where the last permanent redirection led
        self._tries, self._timeouts = tries, timeouts
        self._unreachable: dict[str, Unreachable] = {}
        self._answered: set[str] = set()
        self._last_request = 0.0

    def read(
        self,
        url: str,
        parse: Callable[[bytes], T],
        method: str = "GET",
        least_pause: float = 0,
        **arguments: Any,
    ) -> T:
        """What `parse` makes of an answer. It raises TryAgain to reject one."""

        def attempt() -> T:
            with self._answer(method, url, **arguments) as response:
                return parse(response.content)

        return self._retrying(url, attempt, least_pause)

    def peek(self, url: str) -> bytes:
        """The start of a file, whether or not the server takes ranges."""

        def attempt() -> bytes:
            with self._answer("GET", url, headers={"Range": "bytes=0-511"}) as response:
                return next(response.iter_content(512), b"")

        return self._retrying(url, attempt)

    def read_range(self, url: str, start: int, length: int) -> Piece:
        headers = {"Range": f"bytes={start}-{start + length - 1}", "Accept-Encoding": "identity"}

        def attempt() -> Piece:
            with self._answer("GET", url, headers=headers) as response:
                sent = re.fullmatch(rf"bytes {start}-\d+/(\d+)", response.headers.get("Content-Range", ""))
                if response.status_code != 206 or not sent:
                    raise NoRanges(tr("{url}: the server does not send parts of a file", url=url))
                if len(response.content) != min(length, int(sent[1]) - start):
                    raise TryAgain(tr("the connection closed before the end"))
                return Piece(response.content, int(sent[1]), _validator(response))

        return self._retrying(url, attempt)

    def download(self, url: str, path: Path, check: Callable[[Path, bool], None], task: str) -> None:
        """Save an answer as `path`, once `check` accepts it, going on from an earlier partial copy."""
        partial = path.with_name(path.name + ".part")
        version = path.with_name(path.name + ".version")

        def attempt() -> None:
            try:
                has_its_length = self._transfer(url, partial, version, task)
                check(partial, has_its_length)
            except (_StaleRange, Corrupt):
                partial.unlink(missing_ok=True)
                raise

        path.parent.mkdir(parents=True, exist_ok=True)
        try:
            self._retrying(url, attempt)
        finally:
            progress.report(task, 1, 1)
        move(partial, path)
        version.unlink(missing_ok=True)

    def _transfer(self, url: str, partial: Path, version: Path, task: str) -> bool:
        """Complete `partial`, and say whether the server gave a means to know that it is whole."""
        # `version` holds the whole file's length and its validator, as the server first gave them.
        length, _, validator = (version.read_text("utf-8") if version.exists() else "").partition("\n")
        start = partial.stat().st_size if length.isdigit() and partial.exists() else 0
        headers = {"Accept-Encoding": "identity"}
        if start:
            headers["Range"] = f"bytes={start}-"
            if validator:
                headers["If-Range"] = validator
        with self._answer("GET", url, headers=headers) as response:
            # Some servers label a .gz file as compressed in transit: it must stay as it is.
            is_encoded = response.headers.get("Content-Encoding", "identity") != "identity"
            decode = is_encoded and not partial.name.endswith(".gz.part")
            if response.status_code == 206:
                sent = re.fullmatch(r"bytes (\d+)-\d+/(\d+)", response.headers.get("Content-Range", ""))
                same_file = _validator(response) in ("", validator)
                if not sent or sent.groups() != (str(start), length) or not same_file:
                    raise _StaleRange(tr("the file changed on the server"), pause=0)
            else:
                start, length = 0, "" if decode else response.headers.get("Content-Length", "")
                partial.write_bytes(b"")
                version.write_text(f"{length}\n{_validator(response)}", "utf-8")
            total = int(length) if length.isdigit() else None
            done, cause = start, tr("the connection closed before the end")
            try:
                with partial.open("ab") as file:
                    for block in response.raw.stream(1 << 18, decode_content=decode):
                        done += file.write(block)
                        progress.report(task, done, total)
                if total in (None, done):
                    return total is not None or bool(response.raw.chunked)
            except urllib3.exceptions.HTTPError as error:
                cause = tr("the transfer broke off ({error})", error=type(error).__name__)
            resumable = response.status_code == 206 or response.headers.get("Accept-Ranges") == "bytes"
            if resumable and total and done > start:
                raise _Interrupted(cause, pause=FIRST_PAUSE_S)
            raise TryAgain(cause)

    @contextmanager
    def _answer(self, method: str, url: str, **arguments: Any) -> Iterator[requests.Response]:
        if (early := self._last_request + INTERVAL_S - time.monotonic()) > 0:
            time.sleep(early)
        self._last_request = time.monotonic()
        try:
            response = self.session.request(method, url, stream=True, timeout=self._timeouts, **arguments)
        except requests.exceptions.SSLError as error:
            hint = tr(
                "behind a company proxy, have its certificate installed, or name it in REQUESTS_CA_BUNDLE"
            )
            raise Unreachable(tr("no secure connection; {hint}", hint=hint)) from error
        except requests.exceptions.ProxyError as error:
            cause = tr(_PROXY_LOGIN) if " 407 " in str(error) else tr("the proxy failed; check HTTPS_PROXY")
            raise Unreachable(cause) from error
        except requests.ConnectionError as error:
            if error.args and isinstance(error.args[0], urllib3.exceptions.ProtocolError):
                raise Busy(tr("the server hung up")) from error
            raise Unreachable(tr("no connection; behind a proxy, set HTTPS_PROXY")) from error
        except requests.Timeout as error:
            raise Busy(tr("no answer in time")) from error
        except requests.RequestException as error:
            raise DownloadError(about(url, error)) from error
        self._answered.add(urlsplit(url).netloc)
        if response.history and response.history[0].is_permanent_redirect:
            self.moved_to = response.url.partition("?")[0]
        with response:
            status = f"HTTP {response.status_code} {response.reason or ''}".strip()
            if response.status_code in _BUSY:
                raise Busy(status, _retry_after(response))
            if response.status_code == 416:
                raise _StaleRange(status, pause=0)
            if response.status_code == 407:
                raise Unreachable(tr(_PROXY_LOGIN))
            if response.status_code not in (200, 206):
                kinds = {404: NotFound, 410: NotFound, 401: Refused, 403: Refused}
                raise kinds.get(response.status_code, DownloadError)(about(url, status))
            try:
                yield response
            except requests.RequestException as error:
                raise TryAgain(tr("the transfer broke off ({error})", error=type(error).__name__)) from error

    def _retrying(self, url: str, attempt: Callable[[], T], least_pause: float = 0) -> T:
        host = urlsplit(url).netloc
        if host in self._unreachable:
            raise DownloadError(about(url, self._unreachable[host])) from self._unreachable[host]
        failures = resumes = 0
        while True:
            try:
                return attempt()
            except TryAgain as error:
                if isinstance(error, _Interrupted) and resumes < MAX_RESUMES:
                    resumes += 1
                else:
                    failures += 1
                is_absent = isinstance(error, Unreachable) and host not in self._answered
                if failures >= min(self._tries, TRIES_TO_CONNECT if is_absent else TRIES):
                    if isinstance(error, Unreachable):
                        self._unreachable[host] = error
                    tries = tr(" ({failures} tries)", failures=failures) if failures > 1 else ""
                    raise DownloadError(about(url, f"{error}{tries}")) from error
                pause = FIRST_PAUSE_S * 2 ** (failures - 1) if error.pause is None else error.pause
                if not is_absent:
                    pause = max(pause, least_pause * failures)
                if pause > LONGEST_PAUSE_S:
                    raise DownloadError(
                        tr(
                            "{url}: {error}, and it asks to wait {pause:,.0f} s",
                            url=url,
                            error=error,
                            pause=pause,
                        )
                    ) from error
                progress.log.info(
                    tr("{host}: {error}. Trying again in {pause:.0f} s.", host=host, error=error, pause=pause)
                )
                time.sleep(pause)


def wait(seconds: float) -> None:
    time.sleep(seconds)


def _validator(response: requests.Response) -> str:
    tag = response.headers.get("ETag", "")
    return tag if tag and not tag.startswith("W/") else response.headers.get("Last-Modified", "")


def _retry_after(response: requests.Response) -> float | None:
    """The header holds either seconds or a date."""
    text = response.headers.get("Retry-After", "").strip()
    if re.fullmatch(r"\d+(\.\d+)?", text):
        return float(text)
    try:
        date = parsedate_to_datetime(text)
    except ValueError:
        return None
    return max(0.0, (date.replace(tzinfo=date.tzinfo or UTC) - datetime.now(UTC)).total_seconds())
