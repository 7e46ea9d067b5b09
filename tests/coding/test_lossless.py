import io

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays
from PIL import Image, ImageDraw
from scipy.ndimage import gaussian_filter

import csccodec
from csccodec.coding.payloads.decoding import decode_lossless
from csccodec.coding.payloads.lossless_layout import Method
from csccodec.container.fields import pack_sized, pack_varint
from csccodec.core.errors import FormatError


def exact_size(pixels, **options):
    data = csccodec.encode(pixels, lossless=True, **options)
    decoded = csccodec.decode(data)
    assert decoded.dtype == pixels.dtype
    np.testing.assert_array_equal(np.atleast_3d(decoded), np.atleast_3d(pixels))
    return len(data)


def png_size(image):
    file = io.BytesIO()
    image.save(file, "PNG", optimize=True)
    return file.tell()


def clouds():
    rng = np.random.default_rng(0)
    smooth = gaussian_filter(rng.normal(128, 300, (96, 128, 3)), (3, 3, 0.7))
    return (smooth + rng.normal(0, 2, (96, 128, 1))).clip(0, 255).astype(np.uint8)


def screenshot():
    image = Image.new("RGB", (400, 240), "white")
    draw = ImageDraw.Draw(image)
    draw.rectangle((0, 0, 90, 240), fill=(40, 44, 52))
    draw.ellipse((280, 120, 380, 220), fill="orange", outline="black")
    for line in range(15):
        draw.text((20, 16 * line), f"{7**line} files in folder {line}", fill=(200 - 9 * line, 30, 12 * line))
    return image


@settings(derandomize=True, deadline=None, max_examples=100)
@given(
    arrays(
        st.sampled_from([np.uint8, np.uint16]),
        st.tuples(st.integers(1, 12), st.integers(1, 12), st.integers(1, 4)),
    )
)
def test_any_samples_come_back_and_barely_expand(pixels):
    assert exact_size(pixels) <= pixels.nbytes + 26


@pytest.mark.parametrize("dtype", [np.uint8, np.uint16])
def test_noise_barely_expands(dtype):
    noise = np.random.default_rng(0).integers(0, np.iinfo(dtype).max, (80, 90, 3), dtype, endpoint=True)
    assert exact_size(noise) <= noise.nbytes + 32


def test_a_photograph_is_far_smaller_than_its_png():
    assert exact_size(clouds()) < 0.75 * png_size(Image.fromarray(clouds()))


GRAPHICS = {
    "screenshot": screenshot,
    "screenshot in 8 colours": lambda: screenshot().quantize(8),
    "bilevel": lambda: screenshot().convert("1"),
    "dithered": lambda: Image.fromarray(clouds()).convert("P"),
    "flat": lambda: Image.new("RGB", (1920, 1080), "teal").quantize(2),
    "tiled": lambda: Image.fromarray(np.tile(clouds()[:9, :37], (20, 8, 1))),
    "ramp": lambda: Image.fromarray((np.indices((200, 200, 3)).sum(axis=0) // 2).astype(np.uint8)),
}


@pytest.mark.parametrize("name", GRAPHICS)
def test_graphics_are_no_larger_than_their_png(name):
    image = GRAPHICS[name]()
    assert exact_size(np.asarray(image.convert("RGB")), effort=1) <= png_size(image)


def test_unused_low_bits_cost_almost_nothing():
    assert exact_size(clouds().astype(np.uint16) * 257) < 1.02 * exact_size(clouds())


def test_the_highest_effort_is_no_larger():
    assert exact_size(clouds(), effort=9) <= exact_size(clouds())


def test_strips_do_not_depend_on_threads():
    pixels = np.zeros((1101, 1000), np.uint8)
    pixels[500:596, :128] = clouds()[..., 0]  # across the join of the two strips
    data = csccodec.encode(pixels, lossless=True, threads=1)
    assert csccodec.encode(pixels, lossless=True, threads=2) == data
    np.testing.assert_array_equal(csccodec.decode(data, threads=2), pixels)


@pytest.mark.parametrize(
    ("rows", "strip"),
    [
        (0, bytes(5)),
        (1, bytes(3)),
        (3, bytes(5)),
        (2, bytes(4)),
        (2, bytes(6)),
        (2, bytes([99])),
        (2, bytes([Method.PHOTO])),
        (2, bytes([Method.GRAPHIC, *range(100)])),
        (2, bytes([Method.PHOTO_WITH_TABLE]) + pack_sized(pack_sized(bytes(32))) + bytes(2)),
        (2, bytes([Method.PHOTO_WITH_TABLE]) + pack_sized(pack_varint(2**40)) + bytes(2)),
        (2, bytes([Method.PALETTE, 1, 7, Method.STORED, 0, 0, 0, 1])),
        (2, bytes([Method.PALETTE, 1, 7, Method.PALETTE, 1, 0, Method.STORED, 0, 0, 0, 0])),
        (2, bytes([Method.FLAT, 1, 2])),
    ],
)
def test_invalid_payloads_are_refused(rows, strip):
    with pytest.raises(FormatError):
        decode_lossless(pack_varint(rows) + pack_sized(strip), (2, 2, 1), np.dtype(np.uint8), threads=1)
