"""Screenshots and documents: graphic regions, alone and around the cascade's."""

import io
from dataclasses import replace

import numpy as np
import pytest
from PIL import Image, ImageDraw, ImageFont
from scipy import ndimage

import csccodec
from csccodec.coding.payloads.graphics import Graphics, Window, decode_strip, write_graphics
from csccodec.coding.payloads.lossless_encoder import encode_lossless
from csccodec.coding.search import graphics
from csccodec.container.chunks import Kind
from csccodec.container.fields import Reader
from csccodec.container.still_file import read_still, write_still
from csccodec.core.errors import FormatError, InputError
from csccodec.still import lossy
from csccodec.still.describe import describe
from csccodec.still.rate_control import psnr
from tests.box_means import box_means

PAPER, BORDER = (250, 248, 240), (247, 245, 237)
PHOTO = slice(37, 165), slice(203, 331)


def page(height=200, width=360):
    """Coloured text at fractions of a pixel, in a faint box."""
    rng, font = np.random.default_rng(0), ImageFont.load_default(28)
    image = Image.new("RGB", (2 * width, 2 * height), PAPER)
    draw = ImageDraw.Draw(image)
    for top in range(16, 2 * height - 50, 35):
        words = "".join(rng.choice(list("etaoin shrdlu 0368"), 24))
        draw.text((20, top), words, [(20, 20, 20), (10, 60, 200), (180, 20, 40)][top % 3], font)
    image = image.reduce(2)
    ImageDraw.Draw(image).rectangle((3, 3, width - 4, height - 4), outline=BORDER)
    return np.array(image)


@pytest.fixture(scope="module")
def illustrated(astronaut):
    pixels = page()
    pixels[PHOTO] = astronaut[60:188, 160:288]
    return pixels


@pytest.fixture(scope="module")
def mixed(illustrated):
    return csccodec.encode(illustrated)


def chunks(data):
    return set(describe(data)["chunks"])


def graphics_of(file):
    reader = Reader(file.bodies[Kind.GRAPHICS])
    *window, rows = (reader.varint() for _ in range(5))
    return Graphics(Window(*window), rows, [reader.sized() for _ in range(0, file.header.height, rows)])


def test_text_is_far_smaller_than_by_the_cascade_or_losslessly():
    pixels = page()
    data, cascade = csccodec.encode(pixels, tune="psnr"), csccodec.encode(pixels, tune="psnr", basis="text")
    assert chunks(data) == {"graphics"}
    assert chunks(cascade) - {"mapping"} == {"lossy"}
    assert describe(data)["version"] == 2
    assert not describe(data)["lossless"]
    assert len(data) < 0.7 * min(len(cascade), len(csccodec.encode(pixels, lossless=True)))
    assert psnr(pixels, csccodec.decode(data)) > psnr(pixels, csccodec.decode(cascade)) - 1
    with pytest.raises(InputError, match="all graphics"):
        csccodec.read_codes(data)


@pytest.mark.parametrize("tune", ["perceptual", "psnr"])
def test_size_and_fidelity_rise_with_quality_and_never_pass_lossless(tune):
    pixels = page()
    files = [csccodec.encode(pixels, quality=quality, tune=tune) for quality in (0, 30, 60, 75, 90, 100)]
    sizes, scores = [len(data) for data in files], [psnr(pixels, csccodec.decode(data)) for data in files]
    assert sizes == sorted(sizes)
    assert scores == sorted(scores)
    assert sizes[-1] <= len(csccodec.encode(pixels, lossless=True))


@pytest.mark.parametrize("quality", [0, 75])
def test_each_error_is_bounded_by_the_contrast_around_it(quality):
    pixels = page()
    decoded = csccodec.decode(csccodec.encode(pixels, quality=quality))
    spread = ndimage.maximum_filter(pixels, (5, 5, 1)) - ndimage.minimum_filter(pixels, (5, 5, 1))
    errors = np.abs(decoded.astype(int) - pixels).max(axis=2)
    assert errors.any()
    assert (errors <= np.minimum(0.6001 + 0.4 * spread.max(axis=2), 72)).all()
    assert (decoded[3, 3:-3] < decoded[1, 3:-3]).all()  # the faint border


@pytest.mark.parametrize("size", [9, 12])
@pytest.mark.parametrize("quality", [0, 75])
def test_no_digit_turns_into_another(size, quality):
    def glyph(digit):
        image = Image.new("L", (10, 16), 255)
        ImageDraw.Draw(image).text((1, 0), digit, 0, ImageFont.load_default(size))
        return np.asarray(image)

    rng, glyphs = np.random.default_rng(size), np.array([glyph(digit) for digit in "8605391"])
    digits = rng.choice(7, (14, 30), p=[0.82, *[0.03] * 6])  # an 8 is always the cheapest guess
    cells = glyphs[digits].astype(int)
    cells += rng.integers(-6, 7, cells.shape) * (cells < 255)  # so that no two are exactly alike
    pixels = cells.clip(0, 255).astype(np.uint8).swapaxes(1, 2).reshape(14 * 16, 30 * 10)
    data = csccodec.encode(pixels, quality=quality)
    assert chunks(data) == {"graphics"}
    found = csccodec.decode(data).reshape(14, 16, 30, 10).swapaxes(1, 2).astype(int)
    np.testing.assert_array_equal(
        np.square(found[:, :, None] - glyphs).sum(axis=(3, 4)).argmin(axis=2), digits
    )


def test_a_photograph_in_a_page_goes_to_the_cascade_and_leaves_no_seam(illustrated, mixed):
    window, decoded = graphics_of(read_still(mixed)).window, csccodec.decode(mixed)
    assert chunks(mixed) == {"graphics", "lossy"}
    assert 100 <= window.height <= 150
    assert len(mixed) < 0.85 * len(csccodec.encode(illustrated, basis="photo"))
    assert psnr(illustrated[PHOTO], decoded[PHOTO]) > 31
    np.testing.assert_array_equal(decoded[:, 331:], illustrated[:, 331:])
    assert csccodec.read_codes(mixed).levels[0].shape == window.shape


@pytest.mark.parametrize("scale", [2, 4, 16])
def test_a_preview_is_the_reduced_picture(mixed, scale):
    np.testing.assert_array_equal(
        csccodec.decode(mixed, scale=scale), box_means(csccodec.decode(mixed), scale)
    )


def test_a_window_may_cross_strips_on_any_number_of_threads(illustrated, monkeypatch):
    monkeypatch.setattr(graphics, "MAX_STRIP_PIXELS", 360 * 24)
    data = csccodec.encode(illustrated, threads=1)
    assert len(graphics_of(read_still(data)).strips) == 9
    assert "lossy" in chunks(data)
    assert csccodec.encode(illustrated, threads=3) == data
    decoded = csccodec.decode(data, threads=3)
    assert psnr(illustrated, decoded) > 30
    np.testing.assert_array_equal(csccodec.decode(data, scale=16, threads=1), box_means(decoded, 16))


@pytest.mark.parametrize("has_photograph", [False, True])
def test_targets_are_met(illustrated, has_photograph):
    pixels, size = (illustrated, 9000) if has_photograph else (page(), 4500)
    data = csccodec.encode(pixels, size=size, effort=3)
    assert "graphics" in chunks(data)
    assert 0.95 * size <= len(data) <= size
    data = csccodec.encode(pixels, psnr=40, tune="psnr", effort=3)
    assert "graphics" in chunks(data)
    assert 39.9 <= psnr(pixels, csccodec.decode(data)) <= 40.3


def test_a_size_that_graphics_cannot_reach_goes_to_the_cascade_and_an_ample_one_is_lossless():
    assert len(data := csccodec.encode(page(), size=500, effort=1)) <= 500
    assert "graphics" not in chunks(data)
    assert csccodec.encode(page(), size=200_000) == csccodec.encode(page(), lossless=True)


def test_a_photograph_is_lossless_where_lossy_would_be_larger(astronaut):
    pixels = astronaut[:64, 200:264]
    assert csccodec.encode(pixels, size=200_000) == csccodec.encode(pixels, lossless=True)
    assert len(csccodec.encode(pixels, psnr=60, effort=1)) <= len(csccodec.encode(pixels, lossless=True))


def test_a_photograph_is_not_tried_as_graphics(astronaut, monkeypatch):
    monkeypatch.setattr(lossy, "code_regions", None)
    blocky = io.BytesIO()
    Image.fromarray(astronaut[:200]).save(blocky, "JPEG", quality=75)
    for pixels in (astronaut[:200], astronaut[:200, :, 1], np.asarray(Image.open(blocky))):
        assert chunks(csccodec.encode(pixels, effort=1)) == {"lossy"}


def test_alpha_is_exact_and_hidden_colour_is_not_kept():
    alpha = np.full((200, 360), 255, np.uint8)
    alpha[50:90, :100], alpha[150:] = 0, 128
    pixels = np.dstack([page(), alpha])
    data = csccodec.encode(pixels)
    assert chunks(data) == {"graphics", "alpha"}
    np.testing.assert_array_equal(csccodec.decode(data)[..., 3], alpha)
    assert psnr(pixels, csccodec.decode(data), alpha > 0) > 30
    pixels[50:90, :100, :3] = 77
    assert csccodec.encode(pixels) == data


@pytest.mark.parametrize("shape", [(1, 1, 1), (1, 70, 3), (70, 1, 3), (9, 13, 1), (33, 47, 3)])
def test_the_decoder_finds_what_the_encoder_drew(shape):
    rng = np.random.default_rng(shape)
    pixels, holes = rng.integers(256, size=shape, dtype=np.uint8) & 0xC3, rng.random(shape[:2]) < 0.2
    drawing = graphics.draw_graphics(pixels, holes, 20, "perceptual", 1)
    decoded = np.empty_like(pixels)
    np.testing.assert_array_equal(decode_strip(drawing.graphics.strips[0], decoded), holes)
    np.testing.assert_array_equal(decoded, drawing.pixels)


def test_graphics_that_break_a_rule_are_refused(mixed):
    file = read_still(mixed)
    found = graphics_of(file)
    window, (strip,) = found.window, found.strips
    for changes in (
        {"window": Window()},
        {"window": window._replace(top=window.top + 20)},  # holes then lie outside it
        {"window": window._replace(left=300)},
        {"rows": 1},
        {"strips": [strip[:-9]]},
        {"strips": [strip + b"\0"]},
        {"strips": [b"\0" + strip[1:]]},  # tables of 2³¹ cells
    ):
        with pytest.raises(FormatError, match="graphic regions"):
            csccodec.decode(
                write_still(file.with_bodies({Kind.GRAPHICS: write_graphics(replace(found, **changes))}))
            )
    alone = replace(
        file, header=replace(file.header, pack_id=b""), bodies={Kind.GRAPHICS: file.bodies[Kind.GRAPHICS]}
    )
    for damaged in (alone, replace(file, header=replace(file.header, bit_depth=16))):
        with pytest.raises(FormatError, match="damaged"):
            csccodec.decode(write_still(damaged))


def test_the_lossless_trial_gives_up_early_but_misses_no_file_that_fits(illustrated):
    whole = encode_lossless(illustrated, effort=5, threads=1)
    assert encode_lossless(illustrated, effort=5, threads=1, room=len(whole)) == whole
    assert 1000 < len(encode_lossless(illustrated, effort=5, threads=1, room=1000)) < 1020
    size = len(exact := csccodec.encode(illustrated, lossless=True))
    assert csccodec.encode(illustrated, size=size) == exact
