import io
import sys
import tarfile
import zipfile
from collections import namedtuple

import py7zr
import pytest

from gistools.errors import InputError
from gistools.formats import archives
from gistools.formats.archives import is_archive, unpack

FILES = {"a/b/tuile é.asc": b"ncols 2\n" * 500, "empty.txt": b"", "notice.pdf": bytes(range(256)) * 8}
KINDS = ["zip", "7z", "tar", "tar.gz"]


def pack(path, files):
    if path.suffix == ".zip":
        with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
            for name, content in files.items():
                archive.writestr(name, content)
    elif path.suffix == ".7z":
        with py7zr.SevenZipFile(path, "w") as archive:
            for name, content in files.items():
                archive.writestr(content, "placeholder")
                archive.header.files_info.files[-1]["filename"] = name  # py7zr would refuse a bad name
    else:
        with tarfile.open(path, "w:gz" if path.suffix == ".gz" else "w") as archive:
            for name, content in files.items():
                info = tarfile.TarInfo(name)
                info.size = len(content)
                archive.addfile(info, io.BytesIO(content))
    return path


def contents(folder):
    return {p.relative_to(folder).as_posix(): p.read_bytes() for p in folder.rglob("*") if p.is_file()}


@pytest.mark.parametrize("kind", KINDS)
def test_files_come_out_as_they_went_in(tmp_path, kind):
    archive = pack(tmp_path / f"x.{kind}", FILES | {"__MACOSX/a/._tuile.asc": b"fork"})
    assert is_archive(archive)
    assert unpack(archive, tmp_path / "out") == [tmp_path / "out" / name for name in FILES]
    assert contents(tmp_path / "out") == FILES


@pytest.mark.parametrize("kind", KINDS)
def test_only_wanted_members_are_written(tmp_path, monkeypatch, kind):
    monkeypatch.chdir(tmp_path)
    unpack(pack(tmp_path / f"x.{kind}", FILES), "out", keep=lambda name: name.suffix == ".pdf")
    assert contents(tmp_path / "out") == {"notice.pdf": FILES["notice.pdf"]}


def test_split_7z_needs_all_its_volumes(tmp_path):
    whole = pack(tmp_path / "whole.7z", FILES).read_bytes()
    for number, start in enumerate(range(0, len(whole), 200), 1):
        (tmp_path / f"x.7z.{number:03d}").write_bytes(whole[start : start + 200])
    assert is_archive("x.7z.001") and not is_archive("x.7z.002")
    unpack(tmp_path / "x.7z.001", tmp_path / "out")
    assert contents(tmp_path / "out") == FILES
    (tmp_path / "x.7z.002").unlink()
    with pytest.raises(InputError, match="all its volumes"):
        unpack(tmp_path / "x.7z.001", tmp_path / "again")


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize(
    "name", ["../out.txt", "a/../../out.txt", "..\\out.txt", "{root}/out.txt", "C:/out.txt"]
)
def test_no_member_leaves_the_folder(tmp_path, kind, name):
    archive = pack(tmp_path / f"x.{kind}", {"first.txt": b"1", name.format(root=tmp_path): b"2"})
    with pytest.raises(InputError, match="outside the folder"):
        unpack(archive, tmp_path / "out")
    assert list(contents(tmp_path)) == [archive.name]


def make_link(link, target):
    if sys.platform == "win32":
        pytest.skip("Windows keeps symbolic links for administrators, and Wine has none")
    link.symlink_to(target)
    return link


@pytest.mark.parametrize("kind", ["zip", "7z", "tar"])
def test_links_are_never_created(tmp_path, kind):
    (tmp_path / "elsewhere").mkdir()
    link = make_link(tmp_path / "link", tmp_path / "elsewhere")
    (file := tmp_path / "file").write_bytes(b"1")
    path = tmp_path / f"x.{kind}"
    if kind == "zip":
        with zipfile.ZipFile(path, "w") as archive:
            info = zipfile.ZipInfo("link")
            info.external_attr = 0o120777 << 16
            archive.writestr(info, str(tmp_path / "elsewhere"))
            archive.write(file, "link/file")
    else:
        with py7zr.SevenZipFile(path, "w") if kind == "7z" else tarfile.open(path, "w") as archive:
            add = archive.write if kind == "7z" else archive.add
            add(link, "link")
            add(file, "link/file")
    unpack(path, tmp_path / "out")
    assert contents(tmp_path / "out") == {"link/file": b"1"}
    assert not contents(tmp_path / "elsewhere")


def test_a_link_already_in_the_folder_is_not_followed(tmp_path):
    (tmp_path / "elsewhere").mkdir()
    (tmp_path / "out").mkdir()
    make_link(tmp_path / "out/a", tmp_path / "elsewhere")
    with pytest.raises(InputError, match="outside the folder"):
        unpack(pack(tmp_path / "x.zip", FILES), tmp_path / "out")
    assert not contents(tmp_path / "elsewhere")


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize(
    ("limit", "cause"), [("MAX_MEMBERS", "more than 2 files"), ("MAX_UNPACKED_BYTES", "GB")]
)
def test_limits(tmp_path, monkeypatch, kind, limit, cause):
    monkeypatch.setattr(archives, limit, 2)
    with pytest.raises(InputError, match=cause):
        unpack(pack(tmp_path / f"x.{kind}", FILES), tmp_path / "out")
    assert not contents(tmp_path / "out")


def test_a_tiny_archive_of_gigabytes_is_refused_from_its_index(tmp_path):
    with zipfile.ZipFile(tmp_path / "x.zip", "w") as archive:
        archive.writestr("zeros", b"0")
        archive.filelist[0].file_size = 2 * 10**9
    with pytest.raises(InputError, match="more than 1 GB"):
        unpack(tmp_path / "x.zip", tmp_path / "out")


def test_a_full_disk_is_told_before_writing(tmp_path, monkeypatch):
    monkeypatch.setattr(archives.shutil, "disk_usage", lambda _: namedtuple("Usage", "free")(100))
    with pytest.raises(InputError, match="free on the disk"):
        unpack(pack(tmp_path / "x.zip", FILES), tmp_path / "out")


@pytest.mark.parametrize("kind", KINDS)
def test_a_cut_archive_is_refused_whole(tmp_path, kind):
    archive = pack(tmp_path / f"x.{kind}", FILES)
    whole = archive.read_bytes()
    # 5,632 bytes is where the tar's first member ends.
    for length in [0, 3, 5632 if kind == "tar" else len(whole) - 5, len(whole) // 3]:
        archive.write_bytes(whole[:length])
        with pytest.raises(InputError, match="again"):
            unpack(archive, tmp_path / "out")
        assert not contents(tmp_path / "out")


@pytest.mark.parametrize("kind", ["zip", "7z", "tar.gz"])
def test_a_changed_byte_is_noticed(tmp_path, kind):
    archive = pack(tmp_path / f"x.{kind}", {"x": FILES["notice.pdf"]})
    content = bytearray(archive.read_bytes())
    content[200] ^= 0x55
    archive.write_bytes(content)
    with pytest.raises(InputError, match="again"):
        unpack(archive, tmp_path / "out")


def test_a_password_is_named(tmp_path):
    with py7zr.SevenZipFile(tmp_path / "x.7z", "w", password="sesame") as archive:
        archive.writestr(b"1", "a")
    with pytest.raises(InputError, match="password"):
        unpack(tmp_path / "x.7z", tmp_path / "out")
