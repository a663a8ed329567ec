"""The checks of plugins.qgis.org on an upload, but for that of the web addresses, which the project lacks.

They follow its page "Security Scanning" and `validator.py` of qgis/QGIS-Plugins-Website. test_zip.py has
those on the layout and the metadata.
"""

import json
import subprocess
import sys
import zipfile
from pathlib import Path

import pytest

# Low findings that do not block: assert, numpy's generators, imports, and a program started with no shell.
NOT_BLOCKING = {"B101", "B311", "B404", "B405", "B406", "B603"}
PROGRAMS = (".exe", ".dll", ".so", ".dylib", ".bat", ".sh", ".ps1", ".cmd", ".pyc", ".pyd")


def scan(folder, *command):
    done = subprocess.run([sys.executable, "-m", *command], cwd=folder, capture_output=True, text=True)
    return json.loads(done.stdout)


@pytest.fixture
def unpacked(plugin_zip, tmp_path):
    zipfile.ZipFile(plugin_zip).extractall(tmp_path)
    return tmp_path


def test_bandit_finds_nothing_that_blocks(unpacked):
    for wheel in list(unpacked.rglob("*.whl")):  # the repository would not look inside
        zipfile.ZipFile(wheel).extractall(wheel.with_suffix(""))
    (unpacked / "canary.py").write_text("eval(input())\n")
    report = scan(unpacked, "bandit", "--recursive", ".", "--format=json", "--quiet")
    found = [result for result in report["results"] if result["test_id"] not in NOT_BLOCKING]
    assert [(result["filename"], result["test_id"]) for result in found] == [("./canary.py", "B307")]
    assert not report["errors"] and any(name.endswith("gistools/errors.py") for name in report["metrics"])


def test_no_secret_is_detected(unpacked):
    (unpacked / "canary.py").write_text('password = "correct-horse"\n')
    report = scan(unpacked, "detect_secrets", "scan", "--all-files", "--no-verify", ".")
    assert list(report["results"]) == ["canary.py"]


def test_no_member_is_a_program_or_leads_out_of_the_folder(plugin_zip):
    archive = zipfile.ZipFile(plugin_zip)
    assert archive.testzip() is None and plugin_zip.stat().st_size <= 25_000_000
    for member in archive.infolist():
        name = member.filename
        assert ".." not in name and not name.startswith("/") and Path(name).suffix.lower() not in PROGRAMS
        assert not member.external_attr >> 16 & 0o111, name
