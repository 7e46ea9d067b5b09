from dataclasses import fields

import pytest
import zstandard

from csccodec.container.compression import compress
from csccodec.container.fields import pack_sized, pack_varint
from csccodec.container.limits import MAX_METADATA_BYTES
from csccodec.container.metadata import read_metadata, write_metadata
from csccodec.core.errors import FormatError, InputError, LimitError
from csccodec.core.picture import Metadata

NUMBERS = {"dpi": (72.009, 300.0), "pixel_aspect": (2**32 - 1, 3), "source_peak": 4095}


@pytest.mark.parametrize("name", [field.name for field in fields(Metadata)])
def test_every_field_comes_back(name):
    metadata = Metadata(**{name: NUMBERS.get(name, bytes(range(256)))})
    assert read_metadata(write_metadata(metadata)) == metadata


def test_an_empty_field_is_not_a_missing_one():
    assert read_metadata(write_metadata(Metadata(xmp=b""))) == Metadata(xmp=b"")


def test_compression_is_used_only_when_it_helps():
    padded = Metadata(xmp=b" " * 4000)
    assert len(write_metadata(padded)) < 40
    assert read_metadata(write_metadata(padded)) == padded
    assert write_metadata(Metadata(srgb_intent=b"\x01")) == b"\x03\x05\x01\x01"


def test_fields_of_later_versions_are_skipped():
    assert read_metadata(compress(b"\x00" + pack_sized(b"icc") + b"\x63" + pack_sized(b"?"))) == Metadata(
        icc=b"icc"
    )


@pytest.mark.parametrize(
    "body",
    [
        compress(b"\x01\x00\x01\x00"),
        compress(b"\x07" + pack_sized(b"short")),
        compress(b"\x07" + pack_sized(b"\xff" * 16)),
        pack_varint(100) + b"not a frame",
        pack_varint(1000) + zstandard.compress(bytes(10**6)),
        compress(b"\x00" + pack_sized(bytes(100))) + b"\0",
    ],
    ids=["repeated", "short dpi", "NaN dpi", "no frame", "longer than stated", "bytes after the frame"],
)
def test_invalid_metadata_is_refused(body):
    with pytest.raises(FormatError):
        read_metadata(body)


def test_the_size_limit_holds_both_ways():
    with pytest.raises(LimitError):
        write_metadata(Metadata(xmp=bytes(MAX_METADATA_BYTES)))
    with pytest.raises(LimitError):
        read_metadata(pack_varint(MAX_METADATA_BYTES + 1))


@pytest.mark.parametrize(
    "values", [{"xmp": "text"}, {"dpi": 72}, {"dpi": (-1, 1)}, {"pixel_aspect": (1.5, 1)}]
)
def test_unusable_values_are_named(values):
    with pytest.raises(InputError, match=next(iter(values))):
        write_metadata(Metadata(**values))
