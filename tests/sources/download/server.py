"""A loopback server whose answers, and faults, a test sets path by path."""

import hashlib
import re
import select
import socket
import threading
from collections import defaultdict
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from types import SimpleNamespace
from urllib.parse import parse_qsl, urlsplit

from gistools.sources.download import http


@dataclass
class Answer:
    body: bytes = b""
    status: int = 200
    headers: dict = field(default_factory=dict)
    cut: int | None = None  # hang up after this many bytes
    declares_length: bool = True
    takes_ranges: bool = True
    then: object = None  # called before hanging up


class Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        url = urlsplit(self.path)
        body = self.rfile.read(int(self.headers.get("Content-Length", 0)))
        request = SimpleNamespace(
            target=self.path, path=url.path, query=dict(parse_qsl(url.query)), headers=self.headers, body=body
        )
        self.server.requests.append(request)
        faults = self.server.faults[url.path]
        answer = faults.pop(0) if faults else self.server.routes.get(url.path, Answer(status=404))
        answer = answer(request) if callable(answer) else answer
        self.reply(answer if isinstance(answer, Answer) else Answer(answer))

    do_POST = do_GET

    def do_CONNECT(self):
        """As a proxy: a tunnel to another of the test's servers, unless a fault comes first."""
        self.server.requests.append(SimpleNamespace(target=self.path, headers=self.headers))
        host, _, port = self.path.partition(":")
        if self.server.faults["CONNECT"] or host != "127.0.0.1":
            return self.reply((self.server.faults["CONNECT"] or [Answer(status=403)]).pop(0))
        with socket.create_connection((host, int(port))) as far, suppress(OSError):
            self.wfile.write(b"HTTP/1.0 200 Connection established\r\n\r\n")
            other = {far: self.connection, self.connection: far}
            while (ready := select.select(list(other), [], [], 30)[0]) and (block := ready[0].recv(65536)):
                other[ready[0]].sendall(block)

    def reply(self, answer):
        body, status, headers = answer.body, answer.status, dict(answer.headers)
        if status == 200 and answer.takes_ranges:
            headers |= {"ETag": f'"{hashlib.sha256(body).hexdigest()[:8]}"', "Accept-Ranges": "bytes"}
            asked = re.fullmatch(r"bytes=(\d+)-(\d*)", self.headers.get("Range", ""))
            if asked and self.headers.get("If-Range", headers["ETag"]) == headers["ETag"]:
                last = min(int(asked[2] or len(body)), len(body) - 1)
                headers["Content-Range"] = f"bytes {asked[1]}-{last}/{len(body)}"
                body = body[int(asked[1]) : last + 1]
                status = 206 if body else 416
        if answer.declares_length:
            headers["Content-Length"] = len(body)
        self.send_response(status)
        for name, value in headers.items():
            self.send_header(name, str(value))
        self.end_headers()
        with suppress(ConnectionError):  # a client may have seen enough
            self.wfile.write(body[: answer.cut])
        if answer.then:
            answer.then()

    def log_message(self, *arguments):
        pass


@contextmanager
def serving(tls=None):
    """`routes[path]` is the usual answer, or a function of the request; `faults[path]` are served first."""
    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        server.routes, server.faults, server.requests = {}, defaultdict(list), []
        if tls:
            server.socket = tls.wrap_socket(server.socket, server_side=True)
        server.url = f"{'https' if tls else 'http'}://127.0.0.1:{server.server_port}"
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        try:
            yield server
        finally:
            server.shutdown()


def confine(monkeypatch):
    """Keep the client on this machine, and return the list of the pauses that it would have made."""
    pauses, resolve = [], socket.getaddrinfo

    def loopback_only(host, *arguments, **settings):
        assert host == "127.0.0.1", f"a test tried to reach {host}"
        return resolve(host, *arguments, **settings)

    monkeypatch.setattr(socket, "getaddrinfo", loopback_only)
    for name in ("http_proxy", "https_proxy", "all_proxy", "no_proxy"):
        monkeypatch.delenv(name, raising=False)
        monkeypatch.delenv(name.upper(), raising=False)
    monkeypatch.setattr(http, "INTERVAL_S", 0)
    monkeypatch.setattr(http, "time", SimpleNamespace(sleep=pauses.append, monotonic=http.time.monotonic))
    return pauses
