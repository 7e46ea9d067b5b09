"""Each instruction set against sums written out in NumPy. tests/sparse has the boundaries and the ADMM."""

import numpy as np
import pytest
from numpy.lib.stride_tricks import sliding_window_view

from csccodec.kernels import _native

MAPS, ROWS, WIDTH, SUPPORT = 3, 4, 93, (2, 11)
PITCH = WIDTH + SUPPORT[1] - 1
PLACES = np.arange(ROWS) * PITCH, np.arange(SUPPORT[0]) * PITCH


def problem(dtype):
    random = np.random.default_rng(0)
    signal = random.normal(size=(ROWS + SUPPORT[0] - 1, PITCH))
    filters = random.normal(size=(MAPS, *SUPPORT))
    codes = random.normal(size=(MAPS, ROWS, WIDTH)) * (random.random((MAPS, ROWS, WIDTH)) < 0.2)
    return signal.astype(dtype), filters.astype(dtype), codes.astype(dtype)


def correlations(signal, filters):
    return np.einsum("yxij,kij->kyx", sliding_window_view(signal.astype(float), SUPPORT), filters)


def assert_close(found, expected):
    np.testing.assert_allclose(found, expected, atol=300 * np.finfo(found.dtype).eps)


@pytest.mark.parametrize("dtype", [np.float32, np.float64])
def test_correlating_scattering_and_gathering(each_target, dtype):
    signal, filters, codes = problem(dtype)
    nonzeros = np.flatnonzero(codes), codes[codes != 0]
    maps, scattered, gathered = codes.copy(), np.zeros_like(signal), np.zeros_like(filters)
    _native.add_correlations(signal.ravel(), filters, *PLACES, maps)
    _native.scatter_filters(*nonzeros, filters, *PLACES, WIDTH, scattered.ravel())
    _native.gather_windows(*nonzeros, signal.ravel(), *PLACES, WIDTH, gathered)

    drawn = np.zeros(signal.shape)
    for k, y, x in np.argwhere(codes):
        drawn[y : y + SUPPORT[0], x : x + SUPPORT[1]] += codes[k, y, x] * filters[k]
    assert_close(maps, codes + correlations(signal, filters))
    assert_close(scattered, drawn)
    assert_close(gathered, np.einsum("yxij,kyx->kij", sliding_window_view(signal, SUPPORT), codes))


@pytest.mark.parametrize("dtype", [np.float32, np.float64])
def test_an_iteration_for_the_l1_prior(each_target, dtype):
    signal, filters, codes = problem(dtype)
    duals, thresholds = np.flip(codes).copy(), np.full((1, 1, WIDTH), 6, dtype)
    total = codes + 0.5 * duals + 1.5 * (correlations(signal, filters) - 0.5 * duals)
    new_duals = total.clip(-6, 6)
    changes = new_duals - 0.5 * duals, total - new_duals - codes, new_duals

    indices, values, energies = np.empty(codes.size, np.int64), np.empty(codes.size, dtype), np.zeros(3)
    state = duals, np.flatnonzero(codes), codes[codes != 0], thresholds
    count = _native.advance_l1(
        signal.ravel(), filters, *PLACES, *state, indices, values, energies, 1.5, 0.5, False
    )
    assert_close(duals, new_duals)
    np.testing.assert_array_equal(indices[:count], np.flatnonzero(total - new_duals))
    assert_close(values[:count], (total - new_duals).ravel()[indices[:count]])
    np.testing.assert_allclose(energies, [np.sum(each**2) for each in changes], rtol=1e-5)


@pytest.mark.skipif(_native.target_count() == 1, reason="this processor has one instruction set")
def test_the_baseline_is_another_routine():
    """It has no fused multiply-add, so it rounds differently."""
    signal, filters, codes = problem(np.float32)
    maps = np.zeros((2, *codes.shape), np.float32)
    for target, out in zip([0, _native.target_count() - 1], maps, strict=True):
        _native.use_target(target)
        _native.add_correlations(signal.ravel(), filters, *PLACES, out)
    assert (maps[0] != maps[1]).any()
