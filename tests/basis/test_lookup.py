import os
import shutil
import time
from dataclasses import replace
from pathlib import Path

import pytest

from csccodec.basis import installing, lookup
from csccodec.basis.file import read_pack_id, write_pack
from csccodec.basis.lookup import RELEASED_IDS, find_pack, load_pack, pack_name, shipped_packs
from csccodec.core.errors import BasisError, CscWarning

PHOTO_1 = bytes.fromhex("06175cc23e260248")


@pytest.fixture(scope="module")
def others():
    """The files of two small packs that are not shipped."""
    photo = load_pack("photo-1")
    return [write_pack(replace(photo, levels=photo.levels[:1], filters=(), notes=notes)) for notes in "ab"]


@pytest.fixture
def folders(tmp_path, monkeypatch):
    """A shipped folder that holds photo-1 alone, and an empty one of the user's."""
    shipped, own = tmp_path / "shipped", tmp_path / "data" / "bases"
    shipped.mkdir()
    own.mkdir(parents=True)
    shutil.copy(shipped_packs()["photo-1"], shipped)
    monkeypatch.setattr(lookup, "shipped_folder", lambda: shipped)
    monkeypatch.setattr("platformdirs.user_data_path", lambda *_, **__: own.parent)
    monkeypatch.delenv(lookup.PATH_VARIABLE, raising=False)
    return shipped, own


@pytest.mark.parametrize("name", RELEASED_IDS)
def test_a_released_pack_never_changes_or_goes(name):
    assert read_pack_id(shipped_packs()[name].read_bytes()).hex() == RELEASED_IDS[name]


def test_a_family_means_its_newest_generation(folders, others):
    for generation, data in zip((9, 10), others, strict=True):
        (folders[0] / f"photo-{generation}.cscb").write_bytes(data)
    assert load_pack("photo").notes == load_pack(None).notes == "b"
    assert load_pack("photo-9").notes == load_pack(read_pack_id(others[0]).hex()).notes == "a"
    assert find_pack(PHOTO_1, None).id == PHOTO_1
    names = [pack_name(pack_id) for pack_id in (PHOTO_1, read_pack_id(others[1]), bytes(8))]
    assert names == ["photo-1", "photo-10", None]


def test_an_installed_pack_keeps_a_name_that_is_shipped_later(folders, others):
    for folder, data in zip(folders, others, strict=True):
        (folder / "photo-2.cscb").write_bytes(data)
    assert (load_pack("photo").notes, load_pack("photo-2").notes) == ("a", "b")
    assert [find_pack(read_pack_id(data), None).notes for data in others] == ["a", "b"]
    with pytest.warns(CscWarning, match="A copy is kept"):
        installing.remove_pack("photo-2")
    assert load_pack("photo-2").notes == "a"
    with pytest.raises(BasisError, match="cannot be installed"):
        installing.install_pack(load_pack(others[1]), "photo-2", replace=True)


def test_a_search_by_id_opens_no_other_released_pack_and_parses_only_what_it_finds(
    folders, others, monkeypatch
):
    for name, data in zip("ab", others, strict=True):
        (folders[1] / f"{name}.cscb").write_bytes(data)
    for path in folders[0].parent.rglob("*.cscb"):
        os.utime(path, (1e9, 1e9))
    opened, parsed, read, parse = [], [], lookup._read, lookup._parsed
    monkeypatch.setattr(lookup, "_read", lambda path: opened.append(Path(path).stem) or read(path))
    monkeypatch.setattr(lookup, "_parsed", lambda data: parsed.append(data) or parse(data))
    find_pack(read_pack_id(others[1]), None)
    assert (parsed, "photo-1" in opened) == ([others[1]], False)
    opened.clear()
    find_pack(PHOTO_1, None)
    find_pack(read_pack_id(others[1]), None)
    assert opened == ["photo-1"]


def test_a_pack_that_is_rewritten_is_read_again(tmp_path, others):
    for age in (None, (1e9, 1e9)):
        for notes, data in zip("ab", others, strict=True):
            (tmp_path / "own.cscb").write_bytes(data)
            os.utime(tmp_path / "own.cscb", age)
            assert load_pack(tmp_path / "own.cscb").notes == notes
            time.sleep(0.02 if age else 0)


def test_the_bytes_of_a_pack_are_parsed_once(others):
    assert load_pack(others[0]) is load_pack(bytearray(others[0])) is load_pack(memoryview(others[0]))


def test_a_replacement_that_cannot_be_written_leaves_the_old_pack_installed(folders, others):
    resource = pytest.importorskip("resource")
    installing.install_pack(load_pack(others[0]), "own", replace=False)
    limits = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (1000, limits[1]))
    try:
        with pytest.raises(OSError, match="too large"):
            installing.install_pack(load_pack(others[1]), "own", replace=True)
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)
    assert load_pack("own").notes == "a"
