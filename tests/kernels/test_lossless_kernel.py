import numpy as np
import pytest

from csccodec.kernels import _native
from tests.spec.graphic_model import decode_graphic
from tests.spec.photo_model import decode_photo
from tests.spec.range_decoder import RangeDecoder

SHAPES = [(1, 1, 1), (30, 1, 2), (12, 2, 3), (1, 30, 4), (20, 21, 1), (11, 13, 3)]


def mixed_samples(shape, peak):
    """A noisy ramp with spikes of full height, a flat patch and a repeated one."""
    rng = np.random.default_rng(1)
    samples = np.indices(shape).sum(axis=0) * peak / 50 + rng.normal(0, peak / 100, shape)
    samples[rng.random(shape) < 0.03] = peak
    samples[rng.random(shape) < 0.03] = 0
    samples[2:7, 2:7] = peak // 3
    if shape[0] > 10:
        samples[-4:] = samples[:4]
    return samples.clip(0, peak).astype(np.uint16)


def encode(samples, peak, graphic):
    out = np.empty(4 * samples.nbytes + 16, np.uint8)
    return out[: _native.encode_lossless_strip(samples, peak, graphic, out)]


def decode_plainly(stream, shape, peak, graphic):
    """The samples, and whether they took the whole stream."""
    (rows, width, channels), decoder = shape, RangeDecoder(stream.tobytes(), overrun=2)
    pixels = (decode_graphic if graphic else decode_photo)(decoder, rows * width, width, channels, peak)
    return np.reshape(pixels, shape), decoder.position == len(decoder.data)


@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.parametrize(
    ("peak", "graphic"), [(5, False), (255, False), (65535, False), (255, True), (65535, True)]
)
def test_kernel_and_reference_decode_what_the_kernel_encodes(shape, peak, graphic):
    samples = mixed_samples(shape, peak)
    stream = encode(samples, peak, graphic)
    fast = np.empty_like(samples)
    plain, at_end = decode_plainly(stream, shape, peak, graphic)
    assert _native.decode_lossless_strip(stream, peak, graphic, fast)
    assert at_end
    np.testing.assert_array_equal(fast, samples)
    np.testing.assert_array_equal(plain, samples)


@pytest.mark.parametrize(("peak", "graphic"), [(0, False), (200, False), (65535, False), (255, True)])
def test_kernel_and_reference_agree_on_random_bytes(peak, graphic):
    stream = np.random.default_rng(2).integers(0, 256, 4000, np.uint8)
    fast = np.empty((9, 10, 3), np.uint16)
    plain, at_end = decode_plainly(stream, fast.shape, peak, graphic)
    assert not _native.decode_lossless_strip(stream, peak, graphic, fast)
    assert not at_end
    np.testing.assert_array_equal(fast, plain)
    assert fast.max() <= peak


def test_a_small_buffer_is_reported_and_not_overrun():
    buffer = np.zeros(20, np.uint8)
    assert _native.encode_lossless_strip(mixed_samples((20, 20, 3), 255), 255, False, buffer[:10]) > 10
    assert not buffer[10:].any()


@pytest.mark.parametrize(("shape", "peak"), [((0, 1, 1), 255), ((1, 1, 5), 255), ((1, 1, 1), 0)])
def test_kernel_refuses_what_it_cannot_code(shape, peak):
    with pytest.raises(ValueError, match=r"shape|peak"):
        encode(np.ones(shape, np.uint16), peak, False)
