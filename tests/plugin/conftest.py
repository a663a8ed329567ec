import shutil

import pandas as pd
import pytest

from tests.plugin import driver


def pytest_itemcollected(item):
    if "has_qgis" in item.fixturenames:
        item.add_marker("qgis")


@pytest.fixture(scope="session")
def plugin_zip(shared_folder):
    return next(shared_folder("plugin-zip", driver.build_zip).glob("*.zip"))


@pytest.fixture(scope="session")
def has_qgis(require):
    require(
        driver.QGIS and shutil.which("Xvfb"), "QGIS or Xvfb not found: install qgis, python3-qgis and xvfb"
    )


@pytest.fixture(scope="session")
def qgis(has_qgis, plugin_zip, tmp_path_factory):
    with driver.desktop(tmp_path_factory.mktemp("qgis"), plugin_zip) as play:
        yield play


@pytest.fixture(scope="session")
def expected(val_d_oise):
    """The Val-d'Oise addresses as the command line scores them."""
    return pd.read_csv(val_d_oise / "scored.csv", dtype={"commune_cells": "str"}, low_memory=False)
