"""Graphics are stored losslessly where that pays, and class labels keep their indices."""

from dataclasses import replace

import numpy as np
import pytest

import csccodec
from csccodec.coding.rate.settings import Settings
from csccodec.container.chunks import Kind
from csccodec.container.compression import compress
from csccodec.container.fields import pack_sized
from csccodec.container.still_file import read_still, write_still
from csccodec.core.errors import FormatError, InputError, LossWarning
from csccodec.core.picture import Palette, Picture
from csccodec.still import encoder
from csccodec.still.decoder import decode_picture
from csccodec.still.describe import describe
from csccodec.still.encoder import encode_picture


def regions(classes, seed=0):
    return np.random.default_rng(seed).integers(classes, size=(20, 18)).repeat(5, 0).repeat(7, 1)


def indexed(colours, indices):
    indices = indices.astype(np.uint8 if len(colours) <= 256 else np.uint16)
    pixels = colours[indices]
    return Picture(pixels[..., 0] if colours.shape[1] == 1 else pixels, palette=Palette(colours, indices))


def random_colours(count, channels, dtype=np.uint8):
    return np.random.default_rng(1).integers(np.iinfo(dtype).max, size=(count, channels)).astype(dtype)


@pytest.mark.parametrize(
    "pixels",
    [255 * regions(2).astype(np.uint8), random_colours(40, 3)[regions(40)], random_colours(9, 4)[regions(9)]],
    ids=["bilevel", "colour", "alpha"],
)
@pytest.mark.parametrize("target", [{}, {"size": 3000}, {"psnr": 40}], ids=str)
def test_a_graphic_is_lossless_where_that_is_smaller(pixels, target):
    assert csccodec.encode(pixels, **target) == csccodec.encode(pixels, lossless=True)


def test_a_named_pack_quick_decoding_or_a_small_size_keeps_a_graphic_lossy():
    pixels = random_colours(40, 3)[regions(40)]
    size = len(csccodec.encode(pixels, lossless=True)) - 50
    assert not describe(csccodec.encode(pixels, basis="photo"))["lossless"]
    assert not describe(encode_picture(Picture(pixels), Settings(fast_decode=True)))["lossless"]
    assert len(csccodec.encode(pixels, size=size)) <= size


def test_a_photograph_is_not_even_tried_losslessly(astronaut, monkeypatch):
    monkeypatch.setattr(encoder, "encode_exact", None)
    for pixels in (astronaut[:96, 200:296], astronaut[:96, 200:296, 1], astronaut[:96, 200:296, 1] // 4):
        assert not describe(csccodec.encode(pixels, effort=1))["lossless"]


@pytest.mark.parametrize(
    "colours",
    [
        random_colours(256, 3),
        random_colours(4, 4)[[0, 1, 1, 2, 3, 0, 1]],
        np.zeros((5, 1), np.uint8),
        random_colours(150, 3, np.uint16).repeat(2, axis=0),
    ],
    ids=["distinct", "repeated", "all black", "300 deep entries"],
)
def test_labels_keep_their_indices_and_their_palette(colours):
    picture = indexed(colours, regions(len(colours) - 1))
    data = encode_picture(picture, Settings(lossless=True))
    decoded = decode_picture(data)
    np.testing.assert_array_equal(decoded.palette.indices, picture.palette.indices, strict=True)
    np.testing.assert_array_equal(decoded.palette.colours, colours, strict=True)
    np.testing.assert_array_equal(csccodec.decode(data), picture.pixels)
    assert describe(data)["version"] == 1
    assert decode_picture(data, scale=4).palette is None


def test_labels_are_kept_by_default_and_their_loss_is_never_silent():
    picture = indexed(random_colours(6, 3), regions(6))
    assert decode_picture(encode_picture(picture, Settings())).palette
    with pytest.warns(LossWarning, match="indices.*lossless"):
        assert not decode_picture(encode_picture(picture, Settings(), basis="photo")).palette


def test_a_palette_that_does_not_give_the_pixels_is_refused():
    picture = indexed(random_colours(6, 3), regions(6))
    with pytest.raises(InputError, match="palette"):
        encode_picture(replace(picture, pixels=picture.pixels ^ 1), Settings(lossless=True))
    file = read_still(encode_picture(picture, Settings(lossless=True)))
    for table in (b"", bytes(4), picture.palette.colours[:5].tobytes(), b"\xff" * 18):
        with pytest.raises(FormatError, match="palette"):
            decode_picture(write_still(file.with_bodies({Kind.PALETTE: pack_sized(compress(table))})))


@pytest.mark.parametrize("side", [48, 160])
@pytest.mark.parametrize("peak", [1000, 4095, 16383])
def test_stretching_a_small_picture_s_samples_costs_little(side, peak):
    noise = np.random.default_rng(0).normal(0, peak / 200, (side, side))
    samples = np.rint(noise + np.linspace(0.1 * peak, 0.9 * peak, side)).astype(np.uint16)
    stretched = np.rint(samples * (65535 / peak)).astype(np.uint16)
    data = csccodec.encode(stretched, lossless=True)
    np.testing.assert_array_equal(csccodec.decode(data), stretched)
    assert len(data) < 1.03 * len(csccodec.encode(samples, lossless=True)) + 250
