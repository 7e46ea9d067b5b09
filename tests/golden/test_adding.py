"""The tool that adds golden files leaves those that exist alone."""

from functools import partial

import numpy as np
import pytest

from csccodec import encode
from tools.add_golden import GoldenFolder
from tools.golden.assembly import join_chunks, split_chunks
from tools.golden.manifest import read_manifest


def flat(value):
    return partial(encode, np.full((2, 2), value, np.uint8), lossless=True)


def test_only_missing_files_are_made(tmp_path):
    GoldenFolder(tmp_path).add_valid({"pictures/old.csc": flat(1)})
    before = read_manifest(tmp_path)
    GoldenFolder(tmp_path).add_valid({"pictures/old.csc": flat(2), "pictures/new.csc": flat(2)})
    after = read_manifest(tmp_path)
    assert (tmp_path / "pictures/old.csc").read_bytes() == flat(1)()
    assert after.pop("pictures/new.csc")["decoded"] != before["pictures/old.csc"]["decoded"]
    assert after == before


def test_a_changed_or_lost_file_stops_the_tool(tmp_path):
    GoldenFolder(tmp_path).add_valid({"old.csc": flat(1)})
    for spoil in partial((tmp_path / "old.csc").write_bytes, flat(2)()), (tmp_path / "old.csc").unlink:
        spoil()
        with pytest.raises(SystemExit, match="not what the manifest records"):
            GoldenFolder(tmp_path)


def test_a_file_without_an_entry_is_not_replaced(tmp_path):
    (tmp_path / "old.csc").write_bytes(b"kept")
    with pytest.raises(SystemExit, match="the manifest lacks it"):
        GoldenFolder(tmp_path).add_valid({"old.csc": flat(1)})
    assert (tmp_path / "old.csc").read_bytes() == b"kept"


def test_only_a_file_of_a_later_version_retires(tmp_path):
    golden, later = GoldenFolder(tmp_path), join_chunks(split_chunks(flat(1)()), version=100)
    golden.add_valid({"pictures/valid.csc": flat(1)})
    golden.add_refused({"damaged/empty.csc": (b"", "empty")})
    golden.add_refused({"later/old.csc": (later, "upgrade"), "later/kept.csc": (later, "upgrade")})
    golden.retire(kept=["later/kept.csc"])
    left = {"pictures/valid.csc", "damaged/empty.csc", "later/kept.csc"}
    assert set(read_manifest(tmp_path)) == left
    assert {path.relative_to(tmp_path).as_posix() for path in tmp_path.glob("*/*")} == left
