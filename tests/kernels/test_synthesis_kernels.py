import numpy as np
import pytest

from csccodec.basis.pack import Layer, Level, Pack
from csccodec.coding.model import synthesis as convolution
from csccodec.coding.model.colour import Colour
from csccodec.coding.model.pyramid import Pyramid
from csccodec.coding.model.quantiser import Quantiser
from csccodec.coding.model.restoration import restored_rows
from csccodec.coding.model.synthesis import Stamps
from csccodec.kernels import spectral, synthesis_reference

pytestmark = pytest.mark.usefixtures("each_target")


def int16s(random, shape, limit=32768):
    return random.integers(-limit, limit, shape).astype(np.int16)


def random_pyramid(stride, span, atoms, planes=3, shape=(21, 38), limit=32768, step=3000):
    random = np.random.default_rng(stride * span)
    size = stride * span
    level = Level(stride, int16s(random, (atoms, size, size), limit), int16s(random, size, limit), None, None)
    quantiser = Quantiser(step, random.integers(16, 64, (planes, 2)), random.integers(0, 16, (1, 2)))
    pyramid = Pyramid(Pack((level,)), shape, quantiser)
    sizes = int16s(random, pyramid.codes[0].shape, limit) >> random.integers(0, 15, pyramid.codes[0].shape)
    pyramid.codes[0][:] = sizes * (random.random(sizes.shape) < 0.4)
    return pyramid, random.integers(-limit * 64, limit * 64, pyramid.codes[0].shape[:3]).astype(np.int32)


@pytest.mark.parametrize(("stride", "span", "atoms"), [(4, 5, 15), (2, 5, 3), (2, 1, 1), (8, 3, 40)])
def test_synthesis_matches_the_plain_reference_even_where_sums_wrap(stride, span, atoms):
    pyramid, coarse = random_pyramid(stride, span, atoms)
    grid, level = pyramid.grids[0], pyramid.pack.levels[0]
    drawn = np.concatenate([pyramid.rows(0, coarse, *band) for band in [(0, 7), (7, 8), (8, 21)]], axis=1)
    for plane in range(3):
        amplitudes = pyramid.codes[0][plane] * pyramid.steps[0][plane][pyramid.offsets[0]][..., None].astype(
            int
        )
        canvas = synthesis_reference.canvas(amplitudes, level.atoms, level.lowpass, stride, coarse[plane])
        np.testing.assert_array_equal(drawn[plane], canvas[grid.corner :, grid.corner :][:21, :38])


def stamps_at(share_of_bound, signs):
    """Dense codes over more than one FFT tile, scaled to a share of the bound on exactness."""
    random = np.random.default_rng(0)
    level = Level(4, (32767 * random.choice(signs, (15, 20, 20))).astype(np.int16), np.zeros(20), None, None)
    codes = random.choice(signs, (60, 70, 15)).astype(np.int16)
    norms = np.sqrt(convolution.FFT_TILE**2 * 15) * np.linalg.norm(level.atoms.astype(float))
    steps = np.full(16, share_of_bound * convolution.FFT_EXACT_BELOW / norms, np.int32)
    return Stamps(level, codes, np.zeros((60, 70), np.uint8), steps)


@pytest.mark.parametrize("signs", [(1,), (-1, 1)])
def test_fft_and_stamping_agree_exactly_at_the_bound(signs):
    stamps = stamps_at(0.9999, signs)
    for band in [(0, 64), (13, 29)]:
        np.testing.assert_array_equal(stamps.by_fft(*band), stamps.by_stamping(*band))


def test_the_fft_declines_past_the_bound():
    assert stamps_at(1.001, (1,)).by_fft(0, 64) is None


def test_the_fft_is_taken_only_for_dense_codes_of_large_atoms():
    pyramid, _ = random_pyramid(8, 9, 64, limit=9)
    dense = Stamps(
        pyramid.pack.levels[0], np.ones_like(pyramid.codes[0][0]), pyramid.offsets[0], pyramid.steps[0][0]
    )
    sparse = Stamps(dense.level, dense.codes * (np.arange(64) == 0), dense.offsets, dense.steps)
    assert dense.fft_is_cheaper(0, 5)
    assert not sparse.fft_is_cheaper(0, 5)
    np.testing.assert_array_equal(dense.sums(0, 5), dense.by_stamping(0, 5))


@pytest.mark.parametrize(
    ("planes", "design"), [(3, [(3, 8), (3, 4)]), (3, [(3, 8), (1, 4), (3, 12)]), (1, [(1, 12)])]
)
@pytest.mark.parametrize("limit", [600, 32768])
def test_the_filter_matches_the_plain_reference(planes, design, limit):
    random, inputs, layers = np.random.default_rng(2), design[-1][1], []
    for size, outputs in design:
        layers.append(
            Layer(int16s(random, (outputs, size, size, inputs), limit), int16s(random, outputs, limit))
        )
        inputs = outputs
    pyramid, coarse = random_pyramid(4, 3, 5, planes, shape=(21, 37), limit=limit)
    strengths = bytes([64, 255, 20][:planes])
    parts = [restored_rows(pyramid, coarse, *band, layers, strengths) for band in [(0, 8), (8, 16), (16, 21)]]
    plain = pyramid.rows(0, coarse, 0, 21)
    tables = [(layer.weights, layer.biases) for layer in layers]
    expected = synthesis_reference.restored(plain, pyramid.neutral_steps(), strengths, tables)
    assert (expected != plain).any()
    np.testing.assert_array_equal(np.concatenate(parts, axis=1), expected)


@pytest.mark.parametrize("planes", [1, 3])
@pytest.mark.parametrize(
    ("dtype", "black", "white"), [(np.uint8, 0, 255), (np.uint16, 0, 65535), (np.uint16, 70, 4000)]
)
def test_the_colour_mix_matches_the_plain_reference(planes, dtype, black, white):
    random = np.random.default_rng(3)
    axes = random.integers(-128, 128, (planes, planes)).astype(np.int8)
    signals = (random.integers(-(2**21), 2**21, (planes, 9, 77)) >> random.integers(0, 8, 77)).astype(
        np.int32
    )
    out = np.empty((9, 77, planes), dtype)
    Colour(axes, black, white).draw(signals, out)
    np.testing.assert_array_equal(
        out, synthesis_reference.samples(signals, axes, black, white, np.iinfo(dtype).max)
    )


@pytest.mark.parametrize(("order", "columns"), [(16, 16), (4, 9), (3, 22)])
def test_spectral_kernels_match_numpy(order, columns):
    random = np.random.default_rng(4)
    roots, sides, vectors = (
        random.normal(size=(*shape, 2)) @ [1, 1j]
        for shape in [(2, 3, order, order), (2, 3, order, columns), (5, 2, 3, order - 1)]
    )
    matrices = roots @ roots.conj().swapaxes(-1, -2) + np.eye(order)
    np.testing.assert_allclose(
        spectral.solve_hermitian(matrices, sides), np.linalg.solve(matrices, sides), atol=1e-4
    )
    expected = np.einsum("prci,rcio->prco", vectors, sides[:, :, :-1])
    np.testing.assert_allclose(spectral.product(vectors, sides), expected, atol=1e-4)
