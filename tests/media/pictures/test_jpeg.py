import io
import struct

import imagecodecs
import numpy as np
import pytest
from PIL import Image, ImageFile

from csccodec.core.errors import InputError, MissingExtraError
from tests.media.makers import assert_close, assert_same, gradient, noise
from tests.media.pictures.files import VIDEO, read, read_whole, saved, with_segment

PIXELS = noise(size=(64, 96))
TWELVE_BITS = bytes(imagecodecs.jpeg8_encode(PIXELS.astype(np.uint16) * 16, 90, bitspersample=12))
KINDS = {
    "baseline": saved(PIXELS, "JPEG"),
    "progressive": saved(PIXELS, "JPEG", progressive=True),
    "restarts": saved(PIXELS, "JPEG", restart_marker_rows=1),
    "grey": saved(PIXELS[..., 0], "JPEG"),
    "12 bits": TWELVE_BITS,
}
each_kind = pytest.mark.parametrize("data", KINDS.values(), ids=KINDS)


def zeroed(data):
    return data[: len(data) // 2] + bytes(400) + data[len(data) // 2 + 400 :]


@each_kind
def test_corrupt_data_is_named(data):
    read_whole(data)
    assert "is damaged: its compressed data is corrupt" in read(zeroed(data))[1]


def test_corrupt_data_is_named_in_cmyk_and_inside_tiff():
    assert "corrupt" in read(zeroed(saved(Image.fromarray(PIXELS).convert("CMYK"), "JPEG")))[1]
    assert "corrupt" in read(zeroed(saved(PIXELS, "TIFF", compression="jpeg")))[1]


@each_kind
@pytest.mark.parametrize(
    "following", [b"", VIDEO, b"\xff\xe3\0\4ab" + VIDEO], ids=["nothing", "video", "a marker"]
)
def test_a_missing_end_marker_costs_no_pixel(data, following):
    picture, losses = read(data[:-2] + following)
    assert_same(picture.pixels, read_whole(data).pixels)
    assert "end marker is missing" in losses
    assert ("motion photo's video" in losses) == bool(following)


@each_kind
def test_missing_pixels_are_refused(data):
    for end in (len(data) - 300, data.rindex(b"\xff\xda")):
        with pytest.raises(InputError, match=r"pixels are missing|before its pixels"):
            read(data[:end])


def test_a_file_that_cannot_be_checked_needs_its_end_marker():
    rare = saved(PIXELS, "JPEG", subsampling="4:2:2").replace(
        b"\3\1\x21\0", b"\3\1\x31\0"
    )  # chroma of a third
    with pytest.raises(InputError, match="may be cut short"):
        read(rare[:-900])


def test_an_arithmetic_scan_may_lie_across_pillows_blocks():
    """Any bytes decode to some picture, so no arithmetic encoder is needed."""
    huffman = saved(np.zeros((16, 16), np.uint8), "JPEG")
    head = huffman[: huffman.index(b"\xff\xda") + 10].replace(b"\xff\xc0", b"\xff\xc9")
    rest = head[2:] + bytes(range(1, 200)) + b"\xff\xd9"
    padding = with_segment(b"\xff\xd8", 0xEE, b"Adobe".ljust(ImageFile.MAXBLOCK - len(head) - 8, b"\0"))
    assert_same(read(padding + rest)[0].pixels, np.asarray(Image.open(io.BytesIO(b"\xff\xd8" + rest))))


def test_twelve_bits_are_stretched_to_sixteen_or_the_extra_is_named(request):
    data = bytes(
        imagecodecs.jpeg8_encode(gradient().astype(np.uint16) * 16, 99, bitspersample=12, subsampling="444")
    )
    picture = read_whole(data)
    assert_close(picture.pixels, gradient() * 256.0, tolerance=64)
    assert picture.metadata.source_peak == 4095
    request.getfixturevalue("without_imagecodecs")
    with pytest.raises(MissingExtraError, match="JPEG of 12 bits"):
        read(data)


def test_lossless_jpeg_is_exact():
    picture = read_whole(
        bytes(imagecodecs.jpeg8_encode(noise(1, np.uint16), lossless=True, bitspersample=16))
    )
    assert_same(picture.pixels, noise(1, np.uint16))
    assert not picture.source_is_lossy


@pytest.mark.parametrize(("marker", "name"), [(b"\xff\xc5", "hierarchical JPEG"), (b"\xff\xf7", "JPEG-LS")])
def test_rare_kinds_are_refused_by_name(marker, name):
    with pytest.raises(InputError, match=f"^{name} cannot be read"):
        read(KINDS["baseline"].replace(b"\xff\xc0", marker, 1))


def with_attached(*types, trailer=b""):
    """As a camera writes it: further pictures follow the main one, and a segment lists them."""
    main, attached = KINDS["baseline"], saved(PIXELS[:8, :8], "JPEG") + bytes(7)
    count = len(types) + 1
    head = b"II*\0" + struct.pack("<IHHHIII", 8, 1, 0xB002, 7, 16 * count, 26, 0)
    first = len(head) + 16 * count + len(main) - 2  # offsets count from the start of `head`
    entries = [(0x030000, 0, 0)] + [
        (kind, len(attached), first + n * len(attached)) for n, kind in enumerate(types)
    ]
    table = b"".join(struct.pack("<III4x", *entry) for entry in entries)
    return with_segment(main, 0xE2, b"MPF\0" + head + table) + attached * len(types) + trailer


def test_a_cameras_previews_are_no_loss_but_whatever_lies_beside_them_is():
    assert_same(read_whole(with_attached(0x40010002, 0x010001)).pixels, read_whole(KINDS["baseline"]).pixels)
    assert read(with_attached(0x010002, trailer=VIDEO))[1] == (
        f"not kept: {len(VIDEO):,} bytes after the end of the picture (a motion photo's video)"
    )
    for kind in (0, 0x020002):  # a gain map, and the other eye's view
        assert "attached pictures" in read(with_attached(0x010002, kind))[1]
