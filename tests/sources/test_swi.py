import contextlib
import gzip
import zipfile

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from gistools.errors import InputError
from gistools.sources.gridded import read_gridded
from gistools.sources.source import Source
from gistools.sources.swi import read_swi, read_swi_cells

HEADER = "NUMERO;LAMBX;LAMBY;DATE;SWI_UNIF_MENS\n"
ROW = "2;641374;7106309;"


def read(folder, *contents, reader=read_swi):
    paths = [folder / f"swi.{number}.csv" for number in range(len(contents))]
    for path, content in zip(paths, contents, strict=True):
        path.write_bytes(content.encode() if isinstance(content, str) else content)
    return reader(Source("swi", paths))


def test_every_real_layout(data):
    folder = data / "france/swi"
    cube = read_swi(Source("swi", sorted(folder.iterdir())))
    assert cube.sizes == {"mesh_cell": 8981, "time": 66 * 12}
    summer = cube["swi"].sel(mesh_cell=4390, time=slice("2022-06", "2022-09"))
    np.testing.assert_allclose(summer, [0.162, 0.025, -0.015, 0.018], atol=1e-6)
    assert cube["swi"].count() == 646_632 + 110_760 + 63_300 - 8520 - 12_660
    assert cube["swi"].sel(mesh_cell=9750)[2].item() == pytest.approx(1.068)
    assert cube["swi_3m"].count() == 2
    assert cube["x"].sel(mesh_cell=250).item() == 832464


@given(
    st.dictionaries(
        st.tuples(st.integers(2, 9892), st.integers(1999, 2002), st.integers(1, 12)),
        st.integers(-60, 1500),
        min_size=1,
        max_size=25,
    ),
    st.sampled_from([(";", ","), (";", "."), (",", "."), ("\t", ",")]),
    st.sampled_from(["{0}{1:02}", "{0}-{1:02}", "{0}-{1:02}-01", "{1:02}/{0}", "01/{1:02}/{0}"]),
    st.sampled_from(["utf-8", "utf-8-sig", "utf-16"]),
    st.sampled_from(["\n", "\r\n"]),
    st.booleans(),
)
def test_any_spelling_gives_the_same_cube(tmp_path, values, marks, date, encoding, newline, zipped):
    rows = [HEADER.strip().split(";")]
    for (cell, year, month), value in values.items():
        rows.append(
            [cell, 641374, 7106309, date.format(year, month), str(value / 1000).replace(".", marks[1])]
        )
    content = "".join(marks[0].join(map(str, row)) + newline for row in rows).encode(encoding)
    cube = read(tmp_path, gzip.compress(content) if zipped else content)["swi"]
    found = cube.to_series().dropna()
    assert {(cell, day.year, day.month): round(1000 * v) for (cell, day), v in found.items()} == values


@given(
    st.integers(0, 110),
    st.integers(0, 40),
    st.binary(max_size=6) | st.text(';,."\n-e9', max_size=6).map(str.encode),
)
def test_a_damaged_file_gives_a_cube_or_a_clear_error(tmp_path, start, length, noise):
    content = f"{HEADER}{ROW}202001;0,949\n{ROW}202002;0,995\n3;649370;7106242;202001;1\n".encode()
    for reader in (read_swi, read_swi_cells):
        with contextlib.suppress(InputError):
            result = read(tmp_path, content[:start] + noise + content[start + length :], reader=reader)
            assert 1 <= len(result["mesh_cell"]) <= 4


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (HEADER, "no rows"),
        (f"{HEADER}{ROW}202013;0.5\n", "date '202013'"),
        (f"{HEADER}{ROW}202001;94.9\n", "as a fraction"),
        (f"{HEADER}{ROW}202001;0.5\n{ROW}202002;wet\n", "data row 2"),
        (f"{HEADER}{ROW}202001;0.5\n{ROW}202001;0.6\n", "two different values for 2020-01"),
        ("LAMBX;LAMBY;DATE;PRELIQ;SWI\n600;24010;202001;80;0.5\n", "SIM2"),
    ],
)
def test_wrong_files_are_explained(tmp_path, content, message):
    with pytest.raises(InputError, match=message):
        read(tmp_path, content)


def test_a_later_file_revises_an_earlier_one_with_a_warning(tmp_path, caplog):
    cube = read(tmp_path, f"{HEADER}{ROW}202001;0.5\n{ROW}202003;-999\n", f"{HEADER}{ROW}202001;0.25\n")
    np.testing.assert_array_equal(cube["swi"][0], [0.25, np.nan, np.nan])
    assert "differ from an earlier file" in caplog.text


def test_a_series_far_from_an_earlier_file_is_no_revision(tmp_path):
    files = [
        HEADER + "".join(f"{ROW}2020{month:02};{value}\n" for month in range(1, 13)) for value in (0.7, 0.5)
    ]
    with pytest.raises(InputError, match="another series"):
        read(tmp_path, *files)


@pytest.mark.parametrize("note", ["lisezmoi.txt", "doc/README.TXT"])
def test_the_notes_of_an_archive_are_skipped_but_not_a_table(tmp_path, note):
    with zipfile.ZipFile(tmp_path / "swi.zip", "w") as archive:
        archive.writestr(
            note, f"40 fichiers, 250 mailles.\n{HEADER}NUMERO: numéro de maille\n".encode("cp1252")
        )
        archive.writestr("swi.0-249.csv", f"{HEADER}{ROW}202001;0,5\n")
        archive.writestr("more.txt", f"{HEADER}{ROW}202002;0,25\n")
    np.testing.assert_array_equal(read_swi(Source("swi", [tmp_path / "swi.zip"]))["swi"], [[0.5, 0.25]])
    np.testing.assert_array_equal(read_gridded([tmp_path / "swi.zip"]).series, [[0.5, 0.25]])


def test_hectometres_are_told_from_metres(tmp_path):
    cells = read(tmp_path, f"{HEADER}2;5880;26730;202001;0.5\n", reader=read_swi_cells)
    np.testing.assert_allclose(cells[["x", "y"]].iloc[0], [641374, 7106309], atol=5)
