import numpy as np
import pytest
from numpy.testing import assert_array_equal

from csccodec.basis.bank import MAGIC, Bank, load_bank, pack_bank, save_bank, unpack_bank
from csccodec.container.compression import expand
from csccodec.container.fields import pack_sized, pack_varint
from csccodec.core.errors import CscError, FormatError, InputError, LimitError
from tools.golden.assembly import checksummed

BANK = Bank(
    {"low": np.linspace(-1, 1, 12, dtype=np.float32).reshape(2, 3, 2).T, "größe": np.array(3, ">i4")},
    {"kind": "filters", "beta": [0.1]},
)


def sealed(compressed, version=1):
    return checksummed(MAGIC + bytes([version]) + compressed)


def test_a_bank_comes_back(tmp_path):
    save_bank(BANK, tmp_path / "bank")
    loaded = load_bank(tmp_path / "bank")
    assert loaded.notes == BANK.notes
    assert list(loaded.arrays) == list(BANK.arrays)
    for name, array in BANK.arrays.items():
        assert_array_equal(loaded.arrays[name], array.astype(array.dtype.newbyteorder("=")), strict=True)


def test_every_cut_and_every_changed_byte_is_noticed():
    data = pack_bank(BANK)
    for index in range(len(data)):
        for damaged in (data[:index], data[:index] + bytes([data[index] ^ 1]) + data[index + 1 :]):
            with pytest.raises(FormatError):
                unpack_bank(damaged)


def test_damage_under_a_good_checksum_raises_only_our_errors():
    body, refused = expand(pack_bank(BANK)[len(MAGIC) + 1 : -4]), 0
    for index in range(len(body)):
        for byte in (0, 0x7F, 0xFF):
            try:
                unpack_bank(sealed(pack_sized(body[:index] + bytes([byte]) + body[index + 1 :])))
            except CscError:
                refused += 1
    assert refused > len(body)


def test_claimed_sizes_are_checked_before_allocating():
    with pytest.raises(LimitError):
        unpack_bank(sealed(pack_varint(1 << 40)))
    huge = pack_sized(b"{}") + b"\x01" + pack_sized(b"a") + pack_sized(b"f4") + b"\x01" + pack_varint(1 << 60)
    with pytest.raises(FormatError, match="ends too soon"):
        unpack_bank(sealed(pack_sized(huge)))


def test_a_later_version_is_named():
    with pytest.raises(FormatError, match="version 2"):
        unpack_bank(sealed(b"", version=2))


@pytest.mark.parametrize(
    "bank",
    [
        Bank({"a": np.array([np.nan])}),
        Bank({"a": np.array([None])}),
        Bank({"a": np.ones(0)}),
        Bank({}, {"a": {1}}),
    ],
)
def test_what_cannot_be_read_back_is_not_written(bank, tmp_path):
    with pytest.raises(InputError):
        save_bank(bank, tmp_path / "bank")
    assert not list(tmp_path.iterdir())
