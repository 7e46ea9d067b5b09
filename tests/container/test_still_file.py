import tracemalloc
from dataclasses import replace

import numpy as np
import pytest

import csccodec
from csccodec.container.chunks import MAGIC, NEWEST_VERSION, Chunk, Kind, read_chunks, write_chunks
from csccodec.container.fields import pack_varint
from csccodec.container.header import Header
from csccodec.container.limits import MAX_SIDE, MAX_STILL_CHUNKS
from csccodec.container.still_file import StillFile, read_still, write_still
from csccodec.core.errors import FormatError, LimitError
from csccodec.still.decoder import decode_picture
from csccodec.still.describe import describe

LOSSY = StillFile(
    Header(768, 512, 4, 8, pack_id=b"12345678"),
    {Kind.METADATA: b"\0", Kind.LOSSY: b"colour" * 25, Kind.ALPHA: b"alpha"},
)
CHUNKS = list(read_chunks(write_still(LOSSY)))


def file_claiming(*header_fields):
    header = b"".join(map(pack_varint, header_fields))
    return write_chunks([Chunk(Kind.HEADER, header), Chunk(Kind.LOSSLESS, b"")])


def test_a_file_comes_back():
    assert read_still(write_still(LOSSY)) == LOSSY


def test_a_file_has_the_lowest_version_that_holds_it():
    mapped = replace(LOSSY, bodies=LOSSY.bodies | {Kind.MAPPING: b"curve"})
    annotated = replace(LOSSY, bodies=LOSSY.bodies | {Kind.PROVENANCE: bytes(3)})
    files = (LOSSY, annotated, mapped, replace(LOSSY, version=2))
    assert [describe(write_still(file))["version"] for file in files] == [1, 1, 2, 2]
    with pytest.raises(FormatError, match="damaged"):
        read_still(write_chunks(list(read_chunks(write_still(mapped))), version=1))


def test_the_example_in_the_format_document():
    expected = "89435343 01 0004 02010108 ac1c49f8 0904 0102057f 487db865"
    assert csccodec.encode(np.full((1, 2), 127, np.uint8), lossless=True) == bytes.fromhex(expected)


def test_a_plain_lossy_file_has_32_bytes_of_overhead():
    file = StillFile(replace(LOSSY.header, channels=3), {Kind.LOSSY: bytes(10_000)})
    assert len(write_still(file)) == 10_032


def test_every_truncation_and_extension_is_refused():
    data = write_still(LOSSY)
    for damaged in [data[:length] for length in range(len(data))] + [data + b"\0", data + data]:
        with pytest.raises(FormatError):
            read_still(damaged)


@pytest.mark.parametrize("mask", [0xFF, *(1 << bit for bit in range(8))])
def test_every_flipped_byte_is_refused(mask):
    for index in range(len(write_still(LOSSY))):
        damaged = bytearray(write_still(LOSSY))
        damaged[index] ^= mask
        with pytest.raises(FormatError):
            read_still(damaged)


def test_another_format_is_named_as_such():
    with pytest.raises(FormatError, match=r"not a \.csc file"):
        read_still(b"\x89PNG\r\n\x1a\n")


@pytest.mark.parametrize(
    "data",
    [
        MAGIC + bytes([NEWEST_VERSION + 1]),
        write_chunks([*CHUNKS, Chunk(40, b"")]),
        file_claiming(1, 1, 3, 10),
    ],
    ids=["version", "required chunk", "bit depth"],
)
def test_a_later_version_asks_for_an_upgrade(data):
    with pytest.raises(FormatError, match="Upgrade"):
        read_still(data)


def test_an_unknown_skippable_chunk_is_skipped():
    assert read_still(write_chunks([*CHUNKS, Chunk(41, b"later")])) == LOSSY


@pytest.mark.parametrize(
    "chunks",
    [
        CHUNKS[1:],
        CHUNKS[:-1],
        CHUNKS[::-1],
        [*CHUNKS, CHUNKS[0]],
        [*CHUNKS, CHUNKS[2]],
        [*CHUNKS, Chunk(4, b"")],
    ],
    ids=["no header", "no alpha", "header last", "two headers", "two payloads", "lossy and lossless"],
)
def test_a_wrong_set_of_chunks_is_refused(chunks):
    with pytest.raises(FormatError, match="damaged"):
        read_still(write_chunks(chunks))


@pytest.mark.parametrize(
    "header_fields", [(0, 1, 1, 8), (1, 0, 1, 8), (1, 1, 0, 8), (1, 1, 1), (1, 1, 1, 8, 0)]
)
def test_an_invalid_header_is_refused(header_fields):
    with pytest.raises(FormatError, match="damaged"):
        read_still(file_claiming(*header_fields))


@pytest.mark.parametrize(
    "data",
    [
        file_claiming(16385, 16384, 4, 16),
        file_claiming(MAX_SIDE + 1, 1, 1, 8),
        file_claiming(2**62, 2**62, 1, 8),
        write_chunks([CHUNKS[0], Chunk(Kind.METADATA, pack_varint(2**40)), *CHUNKS[2:]]),
        write_chunks(CHUNKS + [Chunk(41, b"")] * MAX_STILL_CHUNKS),
    ],
    ids=["pixels", "side", "overflow", "metadata", "chunks"],
)
def test_limits_are_checked_before_allocating(data):
    tracemalloc.start()
    try:
        with pytest.raises(LimitError):
            decode_picture(data)
        assert tracemalloc.get_traced_memory()[1] < 1_000_000
    finally:
        tracemalloc.stop()


def test_the_pixel_limit_can_be_changed():
    data = csccodec.encode(np.zeros((10, 10), np.uint8), lossless=True)
    assert csccodec.decode(data, max_pixels=100).shape == (10, 10)
    with pytest.raises(LimitError, match=r"max.pixels"):
        csccodec.decode(data, max_pixels=99)
    assert read_still(file_claiming(20000, 20000, 1, 8), max_pixels=20000**2).header.width == 20000
