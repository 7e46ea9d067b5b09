from dataclasses import replace

import numpy as np
import pytest

import csccodec
from csccodec.basis.lookup import load_pack
from csccodec.core.errors import BasisError

EFFORTS = pytest.mark.parametrize("effort", range(1, 10))


def waves(height, width):
    y, x = np.mgrid[:height, :width]
    return np.dstack([128 + 90 * np.sin(x / 7 + y / (5 + c)) for c in range(3)]).astype(np.uint8)


def noise(*shape):
    return np.random.default_rng(0).integers(0, 256, shape, np.uint8)


def rms_error(pixels, **options):
    decoded = csccodec.decode(csccodec.encode(pixels, **options))
    assert decoded.shape == pixels.shape
    return np.sqrt(np.mean((decoded - pixels.astype(float)) ** 2))


@EFFORTS
@pytest.mark.parametrize("shape", [(1, 1), (1, 1025), (67, 1), (31, 33)])
def test_odd_sizes(shape, effort):
    assert rms_error(waves(*shape), quality=90, effort=effort) < 4


@EFFORTS
@pytest.mark.parametrize("colour", [(0, 0, 0), (255, 255, 255), (250, 3, 120)])
def test_flat_colour_stays_flat_and_is_tiny(colour, effort):
    data = csccodec.encode(np.full((31, 33, 3), colour, np.uint8), effort=effort)
    decoded = csccodec.decode(data).astype(int)
    assert np.ptp(decoded, axis=(0, 1)).max() == 0
    assert np.abs(decoded - colour).max() <= 1
    assert len(data) < 120


@EFFORTS
def test_noise_improves_with_quality(effort):
    errors = [rms_error(noise(31, 33), quality=quality, effort=effort) for quality in (0, 50, 100)]
    assert 80 > errors[0] > errors[1] > errors[2]
    assert errors[2] < 3


def test_alpha_is_exact_and_hidden_colour_has_no_effect():
    alpha = np.maximum(noise(31, 33), 1)
    alpha[:, 15:] = 0
    pixels = np.dstack([waves(31, 33), alpha])
    data = csccodec.encode(pixels)
    pixels[:, 15:, :3] = noise(31, 18, 3)
    assert csccodec.encode(pixels) == data
    np.testing.assert_array_equal(csccodec.decode(data)[..., 3], alpha)


def test_a_sprite_has_no_fringe():
    pixels = np.zeros((31, 33, 4), np.uint8)
    pixels[8:21, 9:22] = (250, 200, 20, 255)
    sprite = csccodec.decode(csccodec.encode(pixels, quality=30))[8:21, 9:22]
    assert np.abs(sprite.astype(int) - pixels[10, 10]).max() <= 2


def test_a_wholly_transparent_picture_comes_back():
    pixels = np.dstack([noise(31, 33), np.zeros((31, 33), np.uint8)])
    assert not csccodec.decode(csccodec.encode(pixels))[..., 1].any()


def test_a_size_counts_the_alpha_too():
    pixels = np.dstack([noise(31, 33, 3), noise(31, 33)])
    assert 0.98 * 2500 <= len(csccodec.encode(pixels, size=2500)) <= 2500


def test_a_pack_that_cannot_draw_is_refused():
    pack = load_pack(None)
    levels = tuple(replace(level, lowpass=0 * level.lowpass) for level in pack.levels)
    with pytest.raises(BasisError):
        csccodec.encode(waves(31, 33), basis=replace(pack, levels=levels))
