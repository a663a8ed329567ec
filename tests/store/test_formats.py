"""Stores of earlier releases. Each archive holds a generated store and the answers that it gave then."""

import tarfile
from pathlib import Path

import pandas as pd
import pytest

import gistools
from gistools.store.manifest import FORMAT_VERSION, read_manifest


@pytest.mark.parametrize("version", range(1, FORMAT_VERSION + 1))
def test_a_released_format_opens_whole(version, tmp_path):
    with tarfile.open(Path(__file__).with_name(f"format-{version}.tar.xz")) as archive:
        archive.extractall(tmp_path, filter="data")
    store = tmp_path / "store"
    assert set(read_manifest(store).families) >= {"terrain", "swi", "decrees"}
    sites = pd.read_csv(tmp_path / "variables.csv", usecols=["x", "y"])
    answers = {
        "variables.csv": gistools.enrich(sites, store),
        "eligibility.csv": gistools.drought_eligibility(store, 2024, [2022]),
    }
    for name, answer in answers.items():
        answer.to_csv(tmp_path / "now.csv", index=False)
        then = pd.read_csv(tmp_path / name)
        pd.testing.assert_frame_equal(pd.read_csv(tmp_path / "now.csv")[list(then)], then, rtol=1e-6)
    assert gistools.score(sites, store)[["flood_score", "drought_score"]].notna().all(axis=None)


def test_a_store_without_the_newer_terrain_layers_is_flagged_and_says_to_rebuild(tmp_path, caplog):
    with tarfile.open(Path(__file__).with_name("format-1.tar.xz")) as archive:
        archive.extractall(tmp_path, filter="data")
    scored = gistools.score(pd.read_csv(tmp_path / "variables.csv", usecols=["x", "y"]), tmp_path / "store")
    assert scored["gis_flags"].astype("str").str.contains("assumed:valley_depth_m").all()
    assert caplog.text.count("Run gistools build again") == 1
