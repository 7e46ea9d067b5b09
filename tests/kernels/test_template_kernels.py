"""The template's warp, curves and weights against the plain decoder's."""

import numpy as np
import pytest

from csccodec.coding.payloads.placement import MAX_BEND, MAX_SLOPE, Placement, Warp, cell_counts
from csccodec.coding.payloads.prediction import predict
from csccodec.kernels import _native
from tests.spec.templates import tone, warp, weigh


@pytest.mark.parametrize("seed", range(8))
def test_a_random_placement_gives_the_plain_prediction(each_target, seed):
    random = np.random.default_rng(seed)
    stored, depth, channels = (8, 16)[seed & 1], (8, 16)[seed >> 1 & 1], (1, 3)[seed >> 2]
    template = random.integers(1 << stored, size=(*random.integers(1, [90, 300]), channels)).astype(
        f"u{stored // 8}"
    )
    shape, cell_bits = (*random.integers(1, [90, 300]).tolist(), channels), int(random.integers(3, 7))
    moved = Warp(*random.integers(-400, 400, 2).tolist(), *random.integers(-MAX_SLOPE, MAX_SLOPE, 4).tolist())
    most = MAX_BEND if seed % 3 == 0 else 1 << depth
    bends = random.integers(-most, most, (channels, 2 ** (seed % 5) + 1))
    weights = random.integers(-4, 8, cell_counts(shape, cell_bits)).clip(0).astype(np.uint8)

    toned = tone(warp(template.astype(int), stored, *shape[:2], *moved), stored, bends, depth)
    found = predict(template, Placement(0, moved, bends, cell_bits, weights), shape, f"u{depth // 8}")
    assert np.array_equal(found, weigh(toned, weights, cell_bits, depth))


def test_what_would_leave_the_arrays_is_refused():
    samples, knots, unmoved = np.zeros((9, 9, 1), np.uint8), np.zeros((1, 2), np.int32), np.zeros(6, np.int32)
    for fields, bottom in (unmoved + MAX_SLOPE + 1, 9), (unmoved, 10):
        with pytest.raises(ValueError, match=r"bad warp|shapes differ"):
            _native.place_template(samples, fields, knots, 0, bottom, samples.copy())
    with pytest.raises(ValueError, match="shapes differ"):
        _native.apply_weights(np.zeros((2, 3), np.uint8), 2, samples)
