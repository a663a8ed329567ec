"""Finding the toolkit and setting it up, with the real pip and uv, and tiny stand-ins for the wheels."""

import base64
import hashlib
import io
import os
import shutil
import ssl
import subprocess
import tarfile
import threading
import zipfile
from contextlib import contextmanager
from functools import partial
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer
from importlib.metadata import distribution
from pathlib import Path
from urllib.parse import urlsplit

import pytest
import uv

from tests.plugin import driver

# Nothing of this machine's own settings, so that no other server is asked.
BARE = {name: None for name in os.environ if name.upper().endswith(("_PROXY", "_CA_BUNDLE"))}
BARE |= {name: None for name in os.environ if name.startswith(("PIP_", "UV_"))}
BARE |= {"PIP_CONFIG_FILE": os.devnull, "PIP_RETRIES": "0", "PIP_NO_CACHE_DIR": "1", "UV_NO_CONFIG": "1"}


def program(path, script="exit 0"):
    path.parent.mkdir(exist_ok=True)
    path.write_text(f"#!/bin/sh\n{script}\n")
    path.chmod(0o755)
    return str(path)


def test_the_variable_comes_before_the_setting_and_the_setting_before_the_path(qgis, tmp_path):
    named, saved, on_path = (program(tmp_path / name / "gistools") for name in ("named", "saved", "path"))

    def found(variable, setting):
        variables = {"GISTOOLS_EXECUTABLE": variable, "PATH": str(tmp_path / "path")}
        return qgis("setup.find_toolkit", variables=variables, setting=setting)

    assert [found(named, saved), found(None, saved), found(None, "")] == [named, saved, on_path]
    assert found(None, str(tmp_path / "deleted")) == on_path


def test_the_child_loses_what_is_qgis_own_and_keeps_the_proxy(qgis):
    kept = {"HTTPS_PROXY": "http://127.0.0.1:3128", "SSL_CERT_FILE": "/etc/company.pem"}
    variables = {
        "OSGEO4W_ROOT": "/opt/osgeo",
        "PATH": "/opt/osgeo/bin:/usr/bin:/opt/osgeology",
        "LD_LIBRARY_PATH": "/usr/lib/qgis",
        "QT_PLUGIN_PATH": "/opt/osgeo/qt",
        "CURL_CA_BUNDLE": "/opt/osgeo/bin/curl-ca-bundle.crt",
    }
    cleaned = qgis("setup.child_environment", variables={**kept, **variables})
    assert {name: cleaned[name] for name in kept} == kept
    assert cleaned["PATH"] == "/usr/bin:/opt/osgeology"
    assert cleaned["LD_LIBRARY_PATH"] is cleaned["QT_PLUGIN_PATH"] is cleaned["CURL_CA_BUNDLE"] is None


def test_an_existing_toolkit_is_checked_then_remembered(qgis, tmp_path):
    refused = qgis("setup.set_up", existing=program(tmp_path / "other", "echo other 1.0"))
    assert "is not the gistools command" in refused["errors"][0][1] and not refused["setting"]
    taken = qgis("setup.set_up", existing=driver.TOOLKIT)
    assert (taken["errors"], taken["open"], taken["setting"]) == ([], False, str(driver.TOOLKIT))


def test_an_unfit_python_is_refused(qgis, tmp_path):
    seen = qgis("setup.set_up", python=program(tmp_path / "python", "exit 1"))
    assert "is not a whole 64-bit Python of version 3.11" in seen["errors"][0][1]


def wheel(folder, name, files, metadata="", tags="py3-none-any"):
    folder.mkdir(parents=True, exist_ok=True)
    info = f"{name}-1.dist-info"
    files = {path.format(info=info): content for path, content in files.items()}
    files[f"{info}/METADATA"] = f"Metadata-Version: 2.1\nName: {name}\nVersion: 1\n{metadata}"
    files[f"{info}/WHEEL"] = "Wheel-Version: 1.0\nRoot-Is-Purelib: true\nTag: py3-none-any\n"
    with zipfile.ZipFile(folder / f"{name}-1-{tags}.whl", "w") as archive:
        for path, content in {**files, f"{info}/RECORD": ""}.items():
            archive.writestr(path, content)


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    """`toolkit` as in the zip, `wheels` as `make wheels` fills it, an `index`, and uv's release."""
    site = tmp_path_factory.mktemp("site")
    files = {
        "toolkit.py": "import library\ndef main(): print('gistools, version 1')",
        "{info}/entry_points.txt": "[console_scripts]\ngistools = toolkit:main",
    }
    wheel(site / "toolkit", "toolkit", files, "Provides-Extra: methods\nRequires-Dist: library\n")
    (site / "toolkit/constraints.txt").write_text("library==1\nuv==0.1\n")
    pip = distribution("pip")
    code = {str(f): f.read_binary() for f in pip.files if f.parts[0] == "pip" and f.suffix != ".pyc"}
    for name, files in {"library": {"library.py": ""}, "pip": code}.items():
        wheel(site / "index" / name, name, files)
        shutil.copytree(site / "index" / name, site / "wheels", dirs_exist_ok=True)
    for version in range(311, 315):
        wheel(site / "wheels", "numpy", {}, tags=f"cp{version}-cp{version}-manylinux_2_28_x86_64")
    wheel(site / "wheels", "uv", {"uv-1.data/scripts/uv": Path(uv.find_uv_bin()).read_bytes()})
    name, content = f"uv-{os.uname().machine}-unknown-linux-gnu", io.BytesIO()
    with tarfile.open(fileobj=content, mode="w:gz", compresslevel=0) as archive:
        archive.add(Path(uv.find_uv_bin()).resolve(), f"{name}/uv")
    release = site / f"astral-sh/uv/releases/download/0.1/{name}.tar.gz"
    release.parent.mkdir(parents=True)
    release.write_bytes(content.getvalue())
    Path(f"{release}.sha256").write_text(f"{hashlib.sha256(content.getvalue()).hexdigest()}  {release.name}")
    return site


@contextmanager
def serving(folder, certificate=None):
    """A web server that is also its own proxy. Yields its address, and the logins that came by proxy."""
    logins = []

    class Handler(SimpleHTTPRequestHandler):
        def do_GET(self):
            if self.path.startswith("http://"):
                logins.append(self.headers["Proxy-Authorization"])
            self.path = urlsplit(self.path).path
            super().do_GET()

        def log_message(self, *_):
            pass

    with ThreadingHTTPServer(("127.0.0.1", 0), partial(Handler, directory=folder)) as server:
        if certificate:
            context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
            context.load_cert_chain(certificate, certificate.with_suffix(".key"))
            server.socket = context.wrap_socket(server.socket, server_side=True)
        threading.Thread(target=server.serve_forever, daemon=True).start()
        start = "https://localhost" if certificate else "http://127.0.0.1"  # pip 25.0 needs a name for TLS
        yield f"{start}:{server.server_port}", logins
        server.shutdown()


@pytest.fixture(scope="module")
def set_up(has_qgis, plugin_zip, site, tmp_path_factory):
    """In a profile with accents. Every address that the set-up knows is given a test's server, or none."""
    home = tmp_path_factory.mktemp("qgis") / "Hélène Martin"
    with driver.desktop(home, plugin_zip, loopback=True) as play:

        def press_install(server=None, **arguments):
            places = {"PIP_NO_INDEX": "1", "UV_OFFLINE": "1"}
            if server:
                places = {"PIP_INDEX_URL": f"{server}/index", "UV_INSTALLER_GITHUB_BASE_URL": server}
                places["UV_PYTHON_INSTALL_MIRROR"] = f"{server}/python"
            return play("setup.set_up", variables=BARE | places, source=site / "toolkit", **arguments)

        yield press_install


@pytest.fixture
def without_pip(tmp_path):
    """A Python that makes environments which lack ensurepip, as Debian's does without python3-venv."""
    python = Path(driver.TOOLKIT).with_name("python").resolve()
    hide = 'echo \'import sys; sys.modules["ensurepip"] = None\' > "$(echo "$5"/lib/*/site-packages)/a.pth"'
    return program(tmp_path / "python", f'"{python}" "$@" || exit; [ "$2" != venv ] || {hide}')


def works(seen):
    assert (seen["errors"], seen["open"], seen["outdated"]) == ([], False, False)
    assert seen["left"] == [Path(seen["setting"]).parents[1].name]
    return subprocess.check_output(seen["setting"], text=True) == "gistools, version 1\n"


def test_with_no_network_qgis_own_python_installs_from_a_folder(set_up, site):
    seen = set_up(wheels=site / "wheels")
    assert works(seen) and seen["made_from_qgis"]
    assert "uv = " not in seen["made"]


def test_a_folder_for_another_system_is_refused(set_up, tmp_path):
    wheel(tmp_path, "numpy", {}, tags="cp312-cp312-win_amd64")
    assert "holds no wheels for this system" in set_up(wheels=tmp_path)["errors"][0][1]


def test_a_python_without_pip_serves_through_uv(set_up, site, without_pip):
    seen = set_up(wheels=site / "wheels", python=without_pip)
    assert works(seen) and "uv = " in seen["made"]


def test_uv_and_the_libraries_come_through_the_proxy_of_qgis(set_up, site, without_pip):
    with serving(site) as (server, logins):
        proxy = {"proxyHost": "127.0.0.1", "proxyPort": urlsplit(server).port, "proxyType": "HttpProxy"}
        proxy |= {"proxyEnabled": True, "proxyUser": "h.martin", "proxyPassword": "a@b:c/d"}
        seen = set_up(server, python=without_pip, proxy=proxy)
    assert works(seen) and "uv = " in seen["made"]
    assert (
        logins.count(f"Basic {base64.b64encode(b'h.martin:a@b:c/d').decode()}") >= 4
    )  # two pages, two wheels


def test_with_no_python_uv_is_asked_for_one_and_a_failure_leaves_nothing(set_up, site):
    with serving(site) as (server, _):
        seen = set_up(server, candidates=[], downloaded="3.12.0")
    ((_, text),) = seen["errors"]
    assert "uv could not provide one" in text and f"{server}/python/" in text
    assert (seen["open"], seen["setting"], seen["left"]) == (True, "", [])


def test_a_certificate_serves_once_qgis_trusts_it(set_up, site, tmp_path):
    pem = tmp_path / "company.pem"
    command = (
        "openssl req -x509 -newkey rsa:2048 -nodes -subj /CN=company -addext subjectAltName=DNS:localhost"
    )
    subprocess.run([*command.split(), "-out", pem, "-keyout", pem.with_suffix(".key")], check=True)
    with serving(site, pem) as (server, _):
        refused, taken = set_up(server), set_up(server, authority=pem)
    assert "A certificate is not trusted" in refused["errors"][0][1] and refused["left"] == []
    assert works(taken)


def test_the_toolkit_gets_the_proxy_of_qgis_and_its_exceptions(qgis):
    proxy = {"proxyEnabled": True, "proxyType": "HttpProxy", "proxyHost": "127.0.0.1", "proxyPort": "3128"}
    proxy["noProxyUrls"] = ["http://localhost:8080/geocode"]
    variables = {"https_proxy": "http://127.0.0.1:9", "HTTPS_PROXY": None, "NO_PROXY": None, "no_proxy": None}
    found = qgis("setup.child_environment", variables=variables, proxy=proxy)
    assert found["https_proxy"] == found["HTTPS_PROXY"] == "http://127.0.0.1:3128"
    assert found["no_proxy"] == "localhost"
    found = qgis("setup.child_environment", variables=variables, proxy=proxy | {"proxyEnabled": False})
    assert found == variables
