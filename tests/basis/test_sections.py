"""Packs of format 2, and the ids of both formats."""

import pickle
from dataclasses import replace

import numpy as np
import pytest

import csccodec
from csccodec.basis import tables
from csccodec.basis.file import read_pack, read_pack_id, write_pack
from csccodec.basis.lookup import load_pack
from csccodec.basis.pack import LIGHT, STANDARD
from csccodec.basis.sections import Section, Tag
from csccodec.core.errors import BasisError, FormatError
from tools.golden.assembly import checksummed

PIXELS = np.arange(48 * 64, dtype=np.uint8).reshape(48, 64) * 5


@pytest.mark.parametrize("name", ["photo-1", "photo-2"])
def test_a_changed_pack_has_another_id_and_its_files_name_that(name):
    pack = load_pack(name)
    finest = replace(pack.levels[0], atoms=-pack.levels[0].atoms)
    changed = replace(pack, levels=(finest, *pack.levels[1:]))
    assert pack.id != changed.id == read_pack_id(write_pack(changed)) == read_pack(write_pack(changed)).id
    assert replace(pack).id == pickle.loads(pickle.dumps(pack)).id == pack.id
    with pytest.raises(BasisError, match=changed.id.hex()):
        csccodec.decode(csccodec.encode(PIXELS, basis=changed))


def test_only_the_sections_that_a_picture_uses_are_parsed(monkeypatch):
    parsed, read_model = [], tables.read_model
    monkeypatch.setattr(tables, "read_model", lambda *a, **k: parsed.append(1) or read_model(*a, **k))
    pack = read_pack(write_pack(load_pack("photo-2")))
    assert (len(pack.models), parsed) == (3, [])
    csccodec.decode(csccodec.encode(PIXELS, basis=pack), basis=pack)
    assert parsed == [1]


def test_a_partial_copy_keeps_the_id_and_names_what_it_lacks():
    whole = load_pack("photo-2")
    data = write_pack(whole, {(Tag.MODEL, STANDARD), (Tag.FILTER, 0)})
    part = read_pack(data)
    assert part.id == whole.id
    assert len(data) < 0.4 * len(write_pack(whole))
    assert write_pack(part) == data
    assert csccodec.encode(PIXELS, basis=part) == csccodec.encode(PIXELS, basis=whole)
    with pytest.raises(BasisError, match="use the whole pack"):
        part.models[LIGHT]


def test_an_unknown_section_is_passed_over_and_kept():
    pack = replace(load_pack("photo-2"))
    pack.derived["sections"] = [*pack.sections(), Section.of(40, b"from a later release")]
    data = write_pack(pack)
    assert write_pack(read_pack(data)) == data
    assert read_pack(data).id != load_pack("photo-2").id


def test_a_section_that_fails_its_hash_is_refused():
    data = bytearray(write_pack(load_pack("photo-2"))[:-4])
    data[-1000] ^= 1
    pack = read_pack(checksummed(bytes(data)))
    with pytest.raises(FormatError, match="damaged"):
        pack.filters[-1]
