import gzip
import random
import shutil
import ssl
import subprocess
import sys
from datetime import UTC, datetime, timedelta
from email.utils import format_datetime

import pytest

from gistools.sources.download import http
from gistools.sources.download.checks import check_file
from gistools.sources.download.http import Client, DownloadError
from tests.sources.download.server import Answer, serving

BODY = random.Random(0).randbytes(900_000)
TABLE = b"code;name\n" + b"95500;Pontoise\n" * 100


@pytest.fixture
def get(server, tmp_path):
    def download(name="file.bin"):
        Client().download(f"{server.url}/{name}", tmp_path / name, check_file, "test")
        return (tmp_path / name).read_bytes()

    server.routes["/file.bin"] = BODY
    return download


def test_a_busy_server_is_asked_again_after_pauses(server, get, pauses):
    server.faults["/file.bin"] = [Answer(status=429, headers={"Retry-After": 17}), Answer(status=504)]
    assert get() == BODY
    assert pauses == [17, 4]
    assert server.requests[0].headers["User-Agent"].startswith("catnat-gistools/")


def test_retry_after_may_be_a_date(server, get, pauses):
    date = format_datetime(datetime.now(UTC) + timedelta(seconds=200), usegmt=True)
    server.faults["/file.bin"] = [Answer(status=503, headers={"Retry-After": date})]
    get()
    assert 150 < pauses[0] <= 200


@pytest.mark.parametrize(
    ("answer", "requests", "cause"),
    [
        (Answer(status=429), 5, r"HTTP 429 .*\(5 tries\)"),
        (Answer(status=429, headers={"Retry-After": 86400}), 1, "asks to wait 86,400 s"),
        (Answer(status=404), 1, "HTTP 404"),
        (Answer(BODY, cut=400_000, takes_ranges=False), 5, "broke off"),
        (Answer(b"<!DOCTYPE html><p>Maintenance</p>"), 5, "web page"),
        (Answer(b""), 5, "cut short"),
    ],
)
def test_a_lasting_fault_ends_after_a_fixed_number_of_tries(server, get, tmp_path, answer, requests, cause):
    server.routes["/file.bin"] = answer
    with pytest.raises(DownloadError, match=cause):
        get()
    assert len(server.requests) == requests
    assert not (tmp_path / "file.bin").exists()


def test_a_transfer_that_keeps_breaking_goes_on_from_where_it_stopped(server, get):
    server.routes["/file.bin"] = Answer(BODY, cut=100_000)
    assert get() == BODY
    assert [r.headers["Range"] for r in server.requests] == [None, *(f"bytes={n}00000-" for n in range(1, 9))]


@pytest.mark.parametrize("later", [BODY, BODY[::-1]], ids=["same", "changed"])
def test_a_later_run_resumes_unless_the_file_changed(server, get, later):
    server.faults["/file.bin"] = [Answer(BODY, cut=300_000), Answer(status=403)]
    with pytest.raises(DownloadError):
        get()
    server.routes["/file.bin"] = later
    assert get() == later
    assert server.requests[-1].headers["Range"] == "bytes=300000-"


def test_a_wrong_range_is_not_appended(server, get):
    wrong = Answer(BODY[5:], 206, {"Content-Range": f"bytes 5-{len(BODY) - 1}/{len(BODY)}"})
    server.faults["/file.bin"] = [Answer(BODY, cut=300_000), wrong]
    assert get() == BODY


@pytest.mark.parametrize(
    ("name", "body"),
    [("a.csv", TABLE), ("a.csv.gz", gzip.compress(TABLE)), ("a.geojson", b'{"features": [1, 2, 3]}')],
)
def test_a_cut_is_seen_without_a_declared_length(server, get, name, body):
    server.faults[f"/{name}"] = [Answer(body, cut=len(body) - 4, declares_length=False)]
    server.routes[f"/{name}"] = Answer(body, declares_length=False)
    assert get(name) == body


def test_compression_in_transit_is_undone_except_for_a_gz_file(server, get):
    packed = gzip.compress(TABLE)
    server.routes["/a.csv"] = server.routes["/a.csv.gz"] = Answer(
        packed, headers={"Content-Encoding": "gzip"}
    )
    assert (get("a.csv"), get("a.csv.gz")) == (TABLE, packed)


def test_redirections_are_followed(server, get):
    server.routes["/moved.bin"] = Answer(status=302, headers={"Location": "/file.bin"})
    assert get("moved.bin") == BODY


def test_the_proxy_of_the_environment_is_used(server, get, monkeypatch):
    with serving() as proxy:
        proxy.routes["/file.bin"] = b"through the proxy"
        monkeypatch.setenv("HTTP_PROXY", proxy.url)
        assert get() == b"through the proxy"
        assert proxy.requests[0].target == f"{server.url}/file.bin"
        monkeypatch.setenv("NO_PROXY", "127.0.0.1")
        assert get() == BODY


def test_a_host_that_cannot_be_reached_is_waited_for_only_once(server, pauses):
    server.shutdown()
    server.socket.shutdown(2)  # the port stays ours, and refuses connections
    client = Client()
    for name in "ab":
        with pytest.raises(DownloadError, match="no connection"):
            client.read(f"{server.url}/{name}", bytes)
    assert pauses == [2]


def test_requests_are_spaced(server, pauses, monkeypatch):
    monkeypatch.setattr(http, "INTERVAL_S", 60)
    server.routes["/a"] = b"1"
    client = Client()
    client.read(f"{server.url}/a", bytes)
    pauses.clear()
    client.read(f"{server.url}/a", bytes)
    assert len(pauses) == 1 and 30 < pauses[0] <= 60


@pytest.fixture
def company(require, tmp_path, monkeypatch):
    """An HTTPS server whose certificate, `company.pem`, is in no public list."""
    require(shutil.which("openssl"), "openssl is not installed")
    for name in ("REQUESTS_CA_BUNDLE", "CURL_CA_BUNDLE", "SSL_CERT_FILE"):
        monkeypatch.delenv(name, raising=False)
    command = (
        "openssl req -x509 -newkey ec -pkeyopt ec_paramgen_curve:prime256v1 -nodes -days 2 -subj /CN=company "
        "-addext subjectAltName=IP:127.0.0.1 -keyout key.pem -out company.pem"
    )
    subprocess.run(command.split(), cwd=tmp_path, check=True, capture_output=True)
    tls = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    tls.load_cert_chain(tmp_path / "company.pem", tmp_path / "key.pem")
    with serving(tls) as running:
        running.routes["/a"] = b"content"
        yield running


# On Linux, SSL_CERT_FILE stands for the system's certificates; requests alone does not read it.
@pytest.mark.parametrize("variable", ["REQUESTS_CA_BUNDLE"] + ["SSL_CERT_FILE"] * (sys.platform == "linux"))
def test_a_company_certificate_is_trusted_once_installed(company, server, tmp_path, monkeypatch, variable):
    monkeypatch.setenv("HTTPS_PROXY", server.url)
    with pytest.raises(DownloadError, match="have its certificate installed"):
        Client().read(f"{company.url}/a", bytes)
    monkeypatch.setenv(variable, str(tmp_path / "company.pem"))
    server.requests.clear()
    assert Client().read(f"{company.url}/a", bytes) == b"content"
    assert [f"https://{request.target}" for request in server.requests] == [company.url]


def test_a_proxy_that_wants_a_login_is_named_and_given_it(company, server, tmp_path, monkeypatch):
    monkeypatch.setenv("REQUESTS_CA_BUNDLE", str(tmp_path / "company.pem"))
    monkeypatch.setenv("HTTPS_PROXY", server.url.replace("//", "//anne:secret@"))
    server.faults["CONNECT"] = [Answer(status=407)] * 2
    with pytest.raises(DownloadError, match="the proxy wants a login") as refusal:
        Client().read(f"{company.url}/a", bytes)
    assert "secret" not in str(refusal.value)
    assert Client().read(f"{company.url}/a", bytes) == b"content"
    assert server.requests[-1].headers["Proxy-Authorization"] == "Basic YW5uZTpzZWNyZXQ="
