"""Wheels for every supported platform, so that no user needs a compiler.

python scripts/wheels.py check                     resolve for each platform and Python, from wheels alone
python scripts/wheels.py folder windows 3.12       fill dist/wheels, for a machine with no network
"""

from __future__ import annotations

import argparse
import os
import re
import shutil
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import NamedTuple

ROOT = Path(__file__).resolve().parents[1]
CONSTRAINTS = ROOT / "constraints.txt"
PYTHONS = ("3.11", "3.12", "3.13", "3.14")
EXTRA = "methods"  # as the plugin installs it

# For a Python that cannot make an environment with pip by itself.
_INSTALLERS = ("pip", *re.findall(r"(?m)^uv==\S+", CONSTRAINTS.read_text(encoding="utf-8")))


class Platform(NamedTuple):
    uv: str
    tags: list[str]  # pip's
    pythons: tuple[str, ...] = PYTHONS
    macos: str = ""  # the oldest version


def _linux(machine: str) -> Platform:
    tags = [f"manylinux_2_{minor}_{machine}" for minor in range(28, 16, -1)]
    return Platform(f"{machine}-manylinux_2_28", [*tags, f"manylinux2014_{machine}"])


PLATFORMS = {
    "windows": Platform("x86_64-pc-windows-msvc", ["win_amd64"]),
    "linux": _linux("x86_64"),
    "linux-arm": _linux("aarch64"),
    "macos": Platform("aarch64-apple-darwin", ["macosx_14_0_arm64"], macos="14.0"),
    # numba left Intel Macs before Python 3.14.
    "macos-intel": Platform("x86_64-apple-darwin", ["macosx_13_0_x86_64"], PYTHONS[:3], macos="13.0"),
}


def resolve(platform: str, python: str, *extras: str) -> list[str]:
    """The `name==version` lines to install. pip would read the markers for this machine, so uv does it."""
    command = [
        *(sys.executable, "-m", "uv", "pip", "compile", "--quiet", "--no-header", "--no-annotate"),
        *("--only-binary=:all:", f"--python-platform={PLATFORMS[platform].uv}", f"--python-version={python}"),
        *(f"--constraints={CONSTRAINTS.name}", *(f"--extra={extra}" for extra in extras), "pyproject.toml"),
    ]
    environment = {**os.environ, "MACOSX_DEPLOYMENT_TARGET": PLATFORMS[platform].macos or "13.0"}
    done = subprocess.run(command, cwd=ROOT, env=environment, capture_output=True, encoding="utf-8")
    if done.returncode:
        raise LookupError(done.stderr.strip())
    return done.stdout.split()


def unpinned(packages: list[str]) -> set[str]:
    def names(lines: list[str]) -> set[str]:
        return {re.sub(r"[-_.]+", "-", line.partition("==")[0]).lower() for line in lines}

    return names(packages) - names(CONSTRAINTS.read_text(encoding="utf-8").splitlines())


def check(case: tuple[str, str]) -> bool:
    try:
        packages = resolve(*case, EXTRA, "cluster")
        if loose := unpinned(packages):
            raise LookupError(f"constraints.txt does not pin {', '.join(sorted(loose))}")
    except LookupError as error:
        print("{}, Python {}: FAILED: {}".format(*case, error), flush=True)
        return False
    note = "" if any(package.startswith("richdem2") for package in packages) else ", without RichDEM"
    print("{}, Python {}: {} wheels{}".format(*case, len(packages), note), flush=True)
    return True


def fill(folder: Path, platform: str, pythons: list[str]) -> None:
    """The libraries, and the toolkit itself for those who install it without the plugin."""
    for python in pythons:
        packages = [*resolve(platform, python, EXTRA), *_INSTALLERS]
        pip = [sys.executable, "-m", "pip", "download", "--quiet", "--no-deps", "--only-binary=:all:"]
        target = [f"--python-version={python}", *(f"--platform={tag}" for tag in PLATFORMS[platform].tags)]
        subprocess.run([*pip, *target, f"--dest={folder}", *packages], check=True)
    subprocess.run(
        [sys.executable, "-m", "hatchling", "build", "-t", "wheel", "-d", folder], cwd=ROOT, check=True
    )
    shutil.copy(CONSTRAINTS, folder)
    size = sum(file.stat().st_size for file in folder.glob("*.whl"))
    print(f"{folder}: {size / 1e6:.0f} MB, for {platform} with Python {', '.join(pythons)}")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    commands = parser.add_subparsers(dest="command", required=True)
    commands.add_parser("check")
    folder = commands.add_parser("folder")
    folder.add_argument("platform", choices=PLATFORMS)
    folder.add_argument("pythons", nargs="+", choices=PYTHONS)
    folder.add_argument("-o", "--output", type=Path, default=ROOT / "dist" / "wheels")
    arguments = parser.parse_args()
    if arguments.command == "check":
        with ThreadPoolExecutor(5) as pool:  # most of the time goes in waiting for the index
            cases = [(name, python) for name, platform in PLATFORMS.items() for python in platform.pythons]
            sys.exit(False in list(pool.map(check, cases)))
    try:
        fill(arguments.output.absolute(), arguments.platform, arguments.pythons)
    except LookupError as error:
        sys.exit(str(error))
