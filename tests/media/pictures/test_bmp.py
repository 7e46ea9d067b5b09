import struct

import numpy as np
import pytest
from PIL import Image

from csccodec.core.errors import InputError
from tests.media.makers import assert_same, noise
from tests.media.pictures.files import read, read_whole, saved

COLOURS = bytes([3, 2, 1, 0, 6, 5, 4, 0, 9, 8, 7, 0])


def bitmap(data, size, depth, compression=0, masks=(), colours=b"", header_bytes=40):
    header = struct.pack("<IiiHHI12xI4x", header_bytes, *size, 1, depth, compression, len(colours) // 4)
    header = (header + struct.pack(f"<{len(masks)}I", *masks)).ljust(header_bytes, b"\0") + colours
    return b"BM" + struct.pack("<8xI", 14 + len(header)) + header + data


@pytest.mark.parametrize("mode", ["1", "L", "P", "RGB"])
def test_ordinary_files_are_read_as_pillow_wrote_them(mode):
    image = Image.fromarray(noise()).convert(mode)
    assert_same(
        read_whole(saved(image, "BMP")).pixels, np.asarray(image.convert("L" if mode in "1L" else "RGB"))
    )


@pytest.mark.parametrize(
    ("depth", "masks", "word", "expected"),
    [
        (16, (0x7C00, 0x3E0, 0x1F, 0x8000), 0x7C1F, [255, 0, 255, 0]),
        (16, (0xF00, 0xF0, 0xF, 0xF000), 0x4123, [17, 34, 51, 68]),
        (16, (0x1F, 0x7E0, 0xF800, 0), 0x07FF, [255, 255, 0]),
        (32, (0xFF000000, 0xFF0000, 0xFF00, 0xFF), 0x01020304, [1, 2, 3, 4]),
        (32, (0x3FF00000, 0xFFC00, 0x3FF, 0xC0000000), 0x7FF00000, [65535, 0, 0, 21845]),
    ],
)
@pytest.mark.parametrize(("header_bytes", "compression"), [(56, 3), (124, 3), (40, 6)])
def test_every_layout_of_bit_fields_is_read(depth, masks, word, expected, header_bytes, compression):
    data = bitmap(word.to_bytes(4, "little"), (1, 1), depth, compression, masks, header_bytes=header_bytes)
    assert read_whole(data).pixels.tolist() == [[expected]]


@pytest.mark.parametrize(("fourth", "is_alpha"), [((0, 0), False), ((255, 255), False), ((0, 9), True)])
def test_an_undeclared_fourth_channel_is_alpha_unless_it_is_padding(fourth, is_alpha):
    pixels = read_whole(bitmap(bytes([3, 2, 1, fourth[0], 6, 5, 4, fourth[1]]), (2, 1), 32)).pixels
    assert pixels.tolist() == [[[1, 2, 3, fourth[0]][: 3 + is_alpha], [4, 5, 6, fourth[1]][: 3 + is_alpha]]]


def test_rows_may_run_from_the_top_and_pack_two_bits():
    picture = read_whole(bitmap(b"\x18\0\0\0\x90\0\0\0", (3, -2), 2, colours=COLOURS))
    assert picture.palette.indices.tolist() == [[0, 1, 2], [2, 1, 0]]
    assert picture.pixels[0].tolist() == [[1, 2, 3], [4, 5, 6], [7, 8, 9]]


@pytest.mark.parametrize(
    ("depth", "compression", "runs"),
    [(8, 1, b"\0\3\1\2\1\0\0\0\0\2\1\0\1\2\0\1"), (4, 2, b"\3\x12\0\0\0\2\1\0\1\x20\0\1")],
)
def test_runs_may_skip_pixels_and_end_early(depth, compression, runs):
    data = bitmap(runs, (3, 3), depth, compression, colours=COLOURS)
    assert read_whole(data).palette.indices.tolist() == [[0, 0, 0], [0, 2, 0], [1, 2, 1]]
    with pytest.raises(InputError, match="cut short"):
        read(data[:-2])
