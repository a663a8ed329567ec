import os
from pathlib import Path

import pytest
from click.testing import CliRunner
from filelock import FileLock
from hypothesis import HealthCheck, settings

import gistools
from gistools import catalogue
from gistools.cli import cli

settings.register_profile(
    "seeded", derandomize=True, deadline=None, max_examples=40, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")
os.environ.pop("GISTOOLS_LANGUAGE", None)  # tests read English unless they ask for French

DATA = Path(os.environ.get("GISTOOLS_TEST_DATA", Path(__file__).parents[2] / "shared" / "data"))


def pytest_make_parametrize_id(val, argname):
    """Keep bytes out of test ids: archives hold the time, and parallel workers must collect the same ids."""
    return argname if isinstance(val, bytes) else None


@pytest.fixture(scope="session")
def require():
    """Skip with a reason when something is absent from this machine; in CI, fail instead."""

    def check(present, reason):
        if not present:
            (pytest.fail if os.environ.get("CI") else pytest.skip)(reason)

    return check


@pytest.fixture(scope="session")
def data(require):
    """The folder of real open data."""
    require(DATA.is_dir(), "real data not found: put it in ../shared/data or set GISTOOLS_TEST_DATA")
    return DATA


@pytest.fixture(scope="session")
def run():
    """Run a command in this process, check its exit code, and return click's result."""

    def invoke(*arguments, code=0):
        result = CliRunner().invoke(cli, [str(argument) for argument in arguments], catch_exceptions=False)
        assert result.exit_code == code, result.output
        return result

    return invoke


@pytest.fixture(scope="session")
def shared_folder(tmp_path_factory):
    """Fill a folder once for all test processes. Tests must not change what it holds."""

    def once(name, fill):
        base = tmp_path_factory.getbasetemp()
        folder = (base.parent if os.environ.get("PYTEST_XDIST_WORKER") else base) / f"shared-{name}"
        with FileLock(f"{folder}.lock"):
            if not folder.with_suffix(".done").exists():
                folder.mkdir(exist_ok=True)
                fill(folder)
                folder.with_suffix(".done").touch()
        return folder

    return once


@pytest.fixture(scope="session")
def demo(shared_folder, run):
    """The folder that `gistools demo` leaves."""
    return shared_folder("demo", lambda folder: run("demo", folder))


@pytest.fixture(scope="session")
def national(data, shared_folder):
    """France's communes, mesh and decisions, with the older edition of SWI where there is any."""
    from scripts.fit_drought import national_store

    folder = shared_folder("national", lambda folder: national_store(data, folder / "store"))
    return gistools.open_store(folder / "store")


@pytest.fixture(scope="session")
def val_d_oise(shared_folder, data, run):
    """A folder with the worked example's `store`, and its addresses as `scored.csv`."""

    def fill(folder):
        recipe = (catalogue.FOLDER / "recipes/val-d-oise.toml").read_text(encoding="utf-8")
        (folder / "recipe.toml").write_text(recipe.replace("../../../shared/data", data.as_posix()), "utf-8")
        run("build", folder / "recipe.toml", "-o", folder / "store")
        run(
            "score",
            data / "val-d-oise/addresses.csv",
            "--layers",
            folder / "store",
            "-o",
            folder / "scored.csv",
        )

    return shared_folder("val-d-oise", fill)
