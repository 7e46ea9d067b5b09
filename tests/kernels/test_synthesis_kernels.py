import numpy as np
import pytest

from csccodec.coding.model.colour import Colour
from csccodec.kernels import _native, spectral
from tests.spec.geometry import Geometry
from tests.spec.lossy import mix_colour
from tests.spec.packs import Level
from tests.spec.synthesis import draw_signal

pytestmark = pytest.mark.usefixtures("each_target")
each_route = pytest.mark.parametrize("route", [_native.AtomTable, _native.AtomSpectra], ids=["direct", "fft"])


class Plane:
    """Random atoms, steps and a coarse signal, of any size that their types allow, and codes of zero."""

    def __init__(self, stride, span, count, shape):
        self.random = random = np.random.default_rng(stride * span)
        self.stride, self.shape, size = stride, shape, stride * span
        positions = [-(-side // stride) + 2 for side in shape]
        self.atoms = random.integers(-32768, 32768, (count, size, size), np.int16)
        self.lowpass = random.integers(-32768, 32768, size, np.int16)
        self.codes = np.zeros((*positions, count), np.int16)
        self.offsets = random.integers(0, 16, positions, np.uint8)
        self.steps = random.integers(1, 2**20, 16, np.int32)
        self.coarse = random.integers(-(2**21), 2**21, positions, np.int32)

    def assert_matches_the_reference(self, route, cuts=()):
        out, corner = np.empty(self.shape, np.int32), (len(self.lowpass) + self.stride) // 2
        kernel, arrays = route(self.atoms, self.stride), (self.codes, self.offsets, self.steps, self.coarse)
        for top, band in zip([0, *cuts], np.split(out, cuts), strict=True):
            kernel.draw(self.lowpass, *arrays, top + corner, corner, band)

        level = Level(self.stride, self.atoms.astype(int), self.lowpass.astype(int), [])
        amplitudes = self.codes * self.steps[self.offsets, None].astype(int)
        expected = draw_signal(Geometry(*self.shape, [level]), 0, amplitudes, self.coarse.astype(int))
        np.testing.assert_array_equal(out, expected)


@each_route
@pytest.mark.parametrize(
    ("stride", "span", "count"),
    [(4, 5, 15), (2, 5, 3), (2, 1, 1), (8, 3, 40), (4, 1, 16), (4, 9, 17), (2, 7, 64)],
)
@pytest.mark.parametrize("shape", [(21, 38), (9, 1), (70, 131)])
def test_synthesis_matches_the_plain_reference_even_where_sums_wrap(route, stride, span, count, shape):
    plane = Plane(stride, span, count, shape)
    random, size = plane.random, plane.codes.shape
    plane.codes[:] = (random.integers(-32768, 32768, size) >> random.integers(0, 15, size)) * (
        random.random(size) < 0.4
    )
    plane.assert_matches_the_reference(route, cuts=[7, 8])


@each_route
@pytest.mark.parametrize("codes", [0, 1, 12])
def test_empty_rows_tiles_and_atoms_may_be_skipped(route, codes):
    plane = Plane(4, 5, 15, (150, 250))
    plane.steps >>= 10
    plane.codes.flat[plane.random.choice(plane.codes.size, codes)] = -3
    plane.assert_matches_the_reference(route, cuts=[100])


@pytest.mark.parametrize("signs", [(1,), (-1, 1)])
@pytest.mark.parametrize("times_the_bound", [1, 2, 2**13])
def test_the_fft_is_exact_at_its_bound_and_beyond(signs, times_the_bound):
    plane = Plane(2, 9, 64, (40, 60))
    plane.atoms[:] = 32767 * plane.random.choice(signs, plane.atoms.shape)
    plane.codes[:] = times_the_bound * plane.random.choice(signs, plane.codes.shape)
    plane.steps[:] = _native.AtomSpectra(plane.atoms, 2).exact_up_to
    plane.assert_matches_the_reference(_native.AtomSpectra)


@each_route
def test_a_region_outside_the_canvas_is_refused(route):
    plane = Plane(4, 3, 2, (4, 4))
    arrays = plane.lowpass, plane.codes, plane.offsets, plane.steps, plane.coarse
    route(plane.atoms, 4).draw(*arrays, 0, 0, np.empty((20, 20), np.int32))
    for corner in (1, 0), (0, 1):
        with pytest.raises(ValueError, match="leaves the canvas"):
            route(plane.atoms, 4).draw(*arrays, *corner, np.empty((20, 20), np.int32))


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
        out, mix_colour(signals.astype(int), axes.astype(int), black, white, np.iinfo(dtype).bits)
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
