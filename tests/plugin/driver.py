"""Start QGIS on a virtual screen, in a clean profile and off the network, and talk to it.

It is the system's QGIS, or that of the conda environment named by GISTOOLS_TEST_QGIS.
"""

import json
import os
import select
import shutil
import subprocess
import sys
from contextlib import contextmanager
from functools import cache
from pathlib import Path

ROOT = Path(__file__).parents[2]
INSIDE = Path(__file__).parent / "inside"
TOOLKIT = Path(sys.executable).with_name("gistools")
PREFIX = os.environ.get("GISTOOLS_TEST_QGIS")
_BIN = PREFIX and f"{PREFIX}/bin"
# Debian's wrapper scripts are broken or add nothing; the programs are the `.bin` files.
QGIS = shutil.which("qgis.bin", path=_BIN) or shutil.which("qgis", path=_BIN)
QGIS_PROCESS = shutil.which("qgis_process.bin", path=_BIN) or shutil.which("qgis_process", path=_BIN)
PATIENCE = 600
# No news feed, plugin repository or font download, by the keys of 3.22 and of 3.44.
_QUIET_PROFILE = r"""
[core]
NewsFeed\httpsfeedqgisorg\disabled=true
httpsfeedqgisorg\disabled=true
[app]
plugin_installer\checkOnStart=false
[plugin-manager]
automatically-check-for-updates=false
[fonts]
downloadMissingFonts=false
"""


def build_zip(folder):
    command = [sys.executable, ROOT / "scripts/build_plugin.py", folder]
    return Path(subprocess.run(command, check=True, capture_output=True, text=True).stdout.strip())


@cache
def _activated():
    """The variables that the conda environment sets."""
    if not PREFIX:
        return {}
    script = 'for file in "$CONDA_PREFIX"/etc/conda/activate.d/*.sh; do . "$file"; done >&2; env -0'
    start = {"CONDA_PREFIX": PREFIX, "PATH": f"{_BIN}:/usr/bin:/bin"}
    printed = subprocess.run(["bash", "-c", script], env=start, check=True, capture_output=True, text=True)
    return dict(line.split("=", 1) for line in printed.stdout.split("\0") if line)


@cache
def offline():
    """The start of a command that has no network at all; nothing where the system does not allow that."""
    start = ["unshare", "--map-root-user", "--net"]
    allowed = shutil.which("unshare") and not subprocess.run([*start, "true"], capture_output=True).returncode
    return start if allowed else []


def clean_environment(home):
    """QGIS finds its Python by PATH, so the tests' own must not be on it."""
    (home / "run").mkdir(parents=True, exist_ok=True, mode=0o700)
    (home / "tmp").mkdir(exist_ok=True)
    kept = {
        name: value for name, value in os.environ.items() if not name.startswith(("PYTHON", "XDG_", "QT_"))
    }
    return {
        **kept,
        "PATH": "/usr/bin:/bin",
        **_activated(),
        "HOME": str(home),
        "TMPDIR": str(home / "tmp"),  # QGIS marks every layer under it as temporary
        "XDG_RUNTIME_DIR": str(home / "run"),
        "LC_ALL": "C.UTF-8",
        "GISTOOLS_EXECUTABLE": str(TOOLKIT),
    }


@contextmanager
def _ending(process):
    with process:
        try:
            yield process
        finally:
            process.terminate()


@contextmanager
def _screen():
    command = ["Xvfb", "-displayfd", "1", "-screen", "0", "1600x1000x24", "-dpi", "96", "-nolisten", "tcp"]
    with _ending(subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL)) as server:
        yield f":{int(server.stdout.readline())}"


@contextmanager
def desktop(home, plugin_zip, language="en", *, loopback=False):
    """Yield a function that plays `module.function` of the `inside` folder in QGIS and returns its result.

    With `loopback`, QGIS can reach the test's own servers, and only its profile keeps it off the network.
    """
    environment = clean_environment(home)
    settings = home / "profiles/default/QGIS/QGIS3.ini"
    settings.parent.mkdir(parents=True)
    settings.write_text(f"{_QUIET_PROFILE}[locale]\noverrideFlag=true\nuserLocale={language}\n")
    command = [QGIS, "--nologo", "--noversioncheck", "--profiles-path", home, "--code", INSIDE / "serve.py"]
    command = command if loopback else [*offline(), *command]
    reading, writing = os.pipe()
    log = home / "qgis.log"
    with _screen() as display, log.open("w") as output, os.fdopen(reading) as answers:
        environment.update(
            DISPLAY=display, SCENARIOS=str(INSIDE), PLUGIN_ZIP=str(plugin_zip), ANSWERS=str(writing)
        )
        streams = {"stdin": subprocess.PIPE, "stdout": output, "stderr": output, "pass_fds": [writing]}
        with _ending(subprocess.Popen(command, env=environment, cwd=home, text=True, **streams)) as qgis:
            os.close(writing)

            def play(scenario, **arguments):
                print(json.dumps([scenario, arguments], default=str), file=qgis.stdin, flush=True)
                line = answers.readline() if select.select([answers], [], [], PATIENCE)[0] else ""
                assert line, f"QGIS crashed or hung:\n{log.read_text()[-3000:]}"
                answer = json.loads(line)
                assert "error" not in answer, answer["error"]
                return answer["result"]

            yield play
