from functools import partial

import pytest

from tests.sources.download import publishers
from tests.sources.download.server import confine, serving


@pytest.fixture(autouse=True)
def pauses(monkeypatch):
    return confine(monkeypatch)


@pytest.fixture
def server():
    with serving() as running:
        yield running


@pytest.fixture(scope="session")
def contents(tmp_path_factory):
    return publishers.files(tmp_path_factory.mktemp("published"))


@pytest.fixture
def fetch_any(server, contents, run, tmp_path, monkeypatch):
    """The command, with every publisher on loopback."""
    publishers.publish(server, contents, monkeypatch)
    monkeypatch.chdir(tmp_path)
    return partial(run, "fetch")


@pytest.fixture
def fetch(fetch_any):
    return partial(fetch_any, "--department", "95", "-o", "sources")
