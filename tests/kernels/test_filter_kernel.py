import numpy as np
import pytest

from csccodec.kernels import _native
from tests.spec.packs import Filter
from tests.spec.synthesis import apply_filter

pytestmark = pytest.mark.usefixtures("each_target")


def random_layers(design, limit):
    """`design` lists each layer's size and outputs."""
    random, inputs, layers = np.random.default_rng(2), design[-1][1], []
    for size, outputs in design:
        shapes = (outputs, size, size, inputs), outputs
        layers.append([random.integers(-limit, limit, shape).astype(np.int16) for shape in shapes])
        inputs = outputs
    return layers


def assert_matches_the_reference(signals, layers, bands, steps=(3000, 900, 70000)):
    steps, strengths = np.int32(steps[: len(signals)]), np.uint8([64, 255, 20][: len(signals)])
    parts = [np.empty((len(signals), bottom - top, signals.shape[2]), np.int32) for top, bottom in bands]
    for (top, _), out in zip(bands, parts, strict=True):
        _native.restore(signals.astype(np.int32), top, steps, strengths, *zip(*layers, strict=True), out)

    network = Filter(len(layers[-1][1]) // 4, [[table.astype(int) for table in layer] for layer in layers])
    expected = apply_filter(network, signals, steps.tolist(), strengths.tolist())
    assert (expected != signals).any()
    np.testing.assert_array_equal(np.concatenate(parts, axis=1), expected)


@pytest.mark.parametrize(
    ("planes", "design"),
    [(3, [(3, 8), (3, 4)]), (3, [(3, 8), (1, 4), (3, 12)]), (1, [(1, 12)]), (1, [(3, 20), (3, 12)])],
)
@pytest.mark.parametrize("limit", [600, 32768])
def test_bands_match_the_plain_reference_even_where_sums_wrap(planes, design, limit):
    signals = np.random.default_rng(0).integers(-64 * limit, 64 * limit, (planes, 21, 37))
    assert_matches_the_reference(signals, random_layers(design, limit), [(0, 8), (8, 14), (14, 21)])


@pytest.mark.parametrize("width", [1, 2, 60, 90, 120, 150, 190, 1025, 2100])
def test_every_width_of_tile_and_several_parts(width):
    signals = np.random.default_rng(1).integers(-30000, 30000, (3, 5, width))
    assert_matches_the_reference(signals, random_layers([(3, 8), (1, 8), (3, 12)], 900), [(0, 5)])


@pytest.mark.parametrize("row", range(12))
def test_one_row_too_bright_for_the_shortcut(row):
    signals = np.random.default_rng(3).integers(-3000, 3000, (1, 12, 9))
    signals[0, row] = 2**21 - 1
    signals[0, row - 4] = -(2**21)
    assert_matches_the_reference(signals, random_layers([(3, 4)], 20), [(0, 12)])


@pytest.mark.parametrize("limit", [600, 21000, 32768])
def test_even_weights_take_the_shortcut_where_sums_wrap(limit):
    signals = np.random.default_rng(4).integers(-150000, 150000, (3, 9, 21))
    layers = random_layers([(3, 8), (3, 12)], limit)
    for weights, _ in layers:
        weights &= ~1
    assert_matches_the_reference(signals, layers, [(0, 9)])


@pytest.mark.parametrize("weight", [1801, 1901, 3601, 10921, 10923, -10921, 21844, 21846, -21844])
def test_weights_on_either_side_of_the_shortcuts_bounds(weight):
    """Every hidden value is at its limit, so the sums are as large as these weights allow."""
    layers = random_layers([(1, 64), (3, 4)], 9)
    layers[0][1][:], layers[1][0][:] = 32767, weight
    assert_matches_the_reference(np.zeros((1, 4, 4), int), layers, [(0, 4)])
