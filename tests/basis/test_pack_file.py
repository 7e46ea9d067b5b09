from dataclasses import replace

import numpy as np
import pytest

import csccodec
from csccodec.basis.file import MAGIC, read_pack, write_pack
from csccodec.basis.lookup import load_pack
from csccodec.container.fields import pack_varint
from csccodec.core.errors import BasisError, CscError, FormatError, LimitError
from tools.golden.assembly import checksummed, compressed

PIXELS = np.arange(48, dtype=np.uint8).reshape(6, 8) * 5


def of_format_1(content):
    return checksummed(MAGIC + b"\1" + compressed(content))


@pytest.fixture(scope="module")
def small_pack(photo_pack):
    level = photo_pack.levels[-1]
    return replace(
        photo_pack, levels=(replace(level, networks=0 * level.networks),), filters=photo_pack.filters[:1]
    )


def test_a_pack_comes_back_with_its_id(photo_pack):
    again = read_pack(write_pack(photo_pack))
    assert again.id == photo_pack.id
    assert read_pack(write_pack(replace(photo_pack, notes="other"))).id != photo_pack.id
    np.testing.assert_array_equal(again.levels[1].networks, photo_pack.levels[1].networks)


def test_every_truncation_and_flipped_byte_is_an_error(small_pack):
    data = write_pack(small_pack)
    for index in range(len(data)):
        for damaged in (data[:index], data[:index] + bytes([data[index] ^ 0x10]) + data[index + 1 :]):
            with pytest.raises(CscError):
                read_pack(damaged)


def test_a_later_version_says_to_upgrade(small_pack):
    with pytest.raises(FormatError, match="Upgrade"):
        read_pack(MAGIC + b"\3" + write_pack(small_pack)[5:])


@pytest.mark.parametrize("fields", [(0, 7), (0, 1, 4, 11), (0, 1, 4, 5, 1 << 40)])
def test_dimensions_are_checked_before_their_tables_are_read(fields):
    with pytest.raises(LimitError):
        read_pack(of_format_1(b"".join(map(pack_varint, fields))))


def test_a_pack_that_expands_past_the_limit_is_refused():
    with pytest.raises(LimitError):
        read_pack(of_format_1(bytes(17 << 20)))


def test_a_file_needs_the_pack_that_made_it(small_pack, tmp_path):
    mine, other = tmp_path / "mine.cscb", tmp_path / "other.cscb"
    mine.write_bytes(write_pack(small_pack))
    other.write_bytes(write_pack(replace(small_pack, notes="other")))
    data = csccodec.encode(PIXELS, basis=mine, quality=100)

    assert np.abs(csccodec.decode(data, basis=str(mine)).astype(int) - PIXELS).mean() < 1
    with pytest.raises(BasisError, match=f"{load_pack(mine).id.hex()}, which is not installed"):
        csccodec.decode(data)
    with pytest.raises(BasisError, match="the pack given is"):
        csccodec.decode(data, basis=other)


def test_a_bad_pack_is_named(tmp_path):
    (tmp_path / "text.cscb").write_text("no")
    for name, message in [
        ("text.cscb", "not a basis pack"),
        ("absent", "one of: photo"),
        ("", "cannot be read"),
    ]:
        with pytest.raises(CscError, match=message) as error:
            load_pack(tmp_path / name)
        assert str(tmp_path / name) in str(error.value)
