import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from csccodec.container.fields import Reader, pack_sized, pack_varint
from csccodec.core.errors import FormatError


@settings(derandomize=True, deadline=None, max_examples=50)
@given(st.integers(0, 2**63 - 1), st.binary(max_size=200))
def test_fields_come_back(number, string):
    reader = Reader(pack_varint(number) + pack_sized(string) + b"tail")
    assert (reader.varint(), reader.sized(), reader.rest()) == (number, string, b"tail")
    reader.finish()


def test_varints_put_the_low_bits_first():
    assert [pack_varint(n) for n in (0, 127, 128, 300)] == [b"\0", b"\x7f", b"\x80\x01", b"\xac\x02"]


@pytest.mark.parametrize("data", [b"", b"\x80", b"\x80\x00", b"\xff" * 9 + b"\x01"])
def test_malformed_varints_are_refused(data):
    with pytest.raises(FormatError):
        Reader(data).varint()


@pytest.mark.parametrize("count", [-1, 4, 2**62])
def test_reader_stays_inside_its_data(count):
    with pytest.raises(FormatError):
        Reader(b"abc").take(count)


def test_unread_bytes_are_an_error():
    with pytest.raises(FormatError, match="after the end"):
        Reader(b"a").finish()
