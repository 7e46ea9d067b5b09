import subprocess
import sys

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.ndimage import gaussian_filter

from csccodec import sparse

BOUNDARIES = ["periodic", "zero", "valid", "symmetric"]
METHODS = ["admm", "fista"]
TIGHT = {"tolerance": 1e-5, "iterations": 20000}


def assert_optimal(matrix, signal, codes, thresholds, mask=1, nonnegative=False):
    """Each code's pull on the residual is at its threshold if it is used, and within it otherwise."""
    pulls = matrix.T @ (np.ravel(mask) * (signal.ravel() - matrix @ codes.ravel()))
    thresholds, codes = np.broadcast_to(thresholds, codes.shape).ravel(), codes.ravel()
    used = codes != 0
    assert 0 < used.sum() < len(codes)
    assert_allclose(pulls[used], (thresholds * np.sign(codes))[used], atol=1e-4)
    assert ((pulls if nonnegative else np.abs(pulls)) <= thresholds + 1e-4).all()


@pytest.fixture
def planted(random, unit_filters):
    filters, codes = unit_filters(3, 7, 7), np.zeros((3, 32, 32))
    codes.ravel()[random.choice(codes.size, 12, replace=False)] = random.uniform(1, 2, 12)
    return sparse.reconstruct(codes, filters), filters, codes


@pytest.mark.parametrize("boundary", BOUNDARIES)
@pytest.mark.parametrize(
    ("channels", "shape", "support", "masked"),
    [
        (1, (20,), (4,), False),
        (1, (7, 6), (3, 4), True),
        (2, (4, 3, 4), (2, 2, 3), False),
        (3, (15,), (5,), True),
    ],
)
def test_both_methods_reach_the_optimum(
    random, unit_filters, dense_matrix, boundary, channels, shape, support, masked
):
    filters, signal = unit_filters(3, channels, *support), random.standard_normal((channels, *shape))
    mask = random.random(signal.shape) < (0.7 if masked else 1)
    matrix, objectives = dense_matrix(filters, shape, boundary), []
    for method in METHODS:
        settings = {"method": method, "boundary": boundary, "mask": mask if masked else None, **TIGHT}
        result = sparse.infer(np.where(mask, signal, np.nan), filters, 0.4, channel_axis=0, **settings)
        assert result.stop_reason == "converged"
        assert_optimal(matrix, signal, result.codes, 0.4, mask)
        residual = mask.ravel() * (signal.ravel() - matrix @ result.codes.ravel())
        assert result.objective == pytest.approx(residual @ residual / 2 + 0.4 * np.abs(result.codes).sum())
        objectives.append(result.objective)
    assert objectives[0] == pytest.approx(objectives[1], rel=1e-6)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("boundary", ["periodic", "zero", "symmetric"])
@pytest.mark.parametrize(("prior", "weight_shape"), [("l1", (3,)), ("nonnegative", (3, 18)), ("l1", (1, 18))])
def test_weighted_and_nonnegative_priors(
    random, unit_filters, dense_matrix, method, boundary, prior, weight_shape
):
    filters, signal = unit_filters(3, 5), random.standard_normal(18)
    weights = random.uniform(0.5, 2, weight_shape)
    result = sparse.infer(
        signal, filters, 0.3, method=method, boundary=boundary, prior=prior, weights=weights, **TIGHT
    )
    matrix, thresholds = (
        dense_matrix(filters[:, None], (18,), boundary),
        0.3 * weights.reshape(len(weights), -1),
    )
    assert_optimal(matrix, signal, result.codes, thresholds, nonnegative=prior == "nonnegative")
    assert (result.codes.min() >= 0) == (prior == "nonnegative")


@pytest.mark.parametrize(
    "settings",
    [{"schedule": "rising"}, {"schedule": "fixed", "relaxation": 1}, {"rho": 500}, {"rho": 0.001}],
    ids=str,
)
def test_every_schedule_reaches_the_optimum(random, unit_filters, dense_matrix, settings):
    filters, signal = unit_filters(3, 5), random.standard_normal(30)
    result = sparse.infer(signal, filters, 0.3, **settings, **TIGHT)
    assert_optimal(dense_matrix(filters[:, None], (30,), "periodic"), signal, result.codes, 0.3)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(
    ("prior", "error"), [("l1", 0.05), ("nonnegative", 0.05), ("l0", 0.001), ("hyper-laplacian", 0.03)]
)
def test_planted_codes_are_recovered(planted, method, prior, error):
    signal, filters, codes = planted
    result = sparse.infer(signal, filters, 0.02, method=method, prior=prior, tolerance=1e-4)
    assert result.stop_reason == "converged"
    assert_array_equal(np.abs(result.codes) > 0.01, codes != 0)
    assert_allclose(result.codes, codes, atol=error)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(("prior", "power"), [("l0", 0), ("hyper-laplacian", 2 / 3)])
def test_a_non_convex_prior_beats_l1_on_its_own_objective(random, unit_filters, method, prior, power):
    filters, signal = unit_filters(4, 4, 4), gaussian_filter(random.standard_normal((20, 20)), 0.7)

    def objective(codes):
        misfit = np.square(signal - sparse.reconstruct(codes, filters)).sum()
        return misfit / 2 + 0.03 * (np.abs(codes[codes != 0]) ** power).sum()

    result = sparse.infer(signal, filters, 0.03, method=method, prior=prior)
    assert result.stop_reason == "converged"
    assert result.objective == pytest.approx(objective(result.codes))
    assert result.objective < min(objective(sparse.infer(signal, filters, b).codes) for b in (0.03, 0.1, 0.3))


def test_missing_samples_are_filled_in(random, planted):
    signal, filters, _ = planted
    result = sparse.infer(signal, filters, 0.01, mask=random.random(signal.shape) < 0.6)
    assert np.linalg.norm(sparse.reconstruct(result.codes, filters) - signal) < 0.05 * np.linalg.norm(signal)


@pytest.mark.parametrize("boundary", BOUNDARIES)
@pytest.mark.parametrize("beta", [0.04, 0.3])
def test_the_default_ends_within_a_percent(random, unit_filters, boundary, beta):
    filters, signal = unit_filters(6, 5, 5), gaussian_filter(random.standard_normal((16, 16)), 0.8)
    best = sparse.infer(signal, filters, beta, boundary=boundary, tolerance=1e-3).objective
    for method in METHODS:
        assert sparse.infer(signal, filters, beta, method=method, boundary=boundary).objective < 1.01 * best


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("scale", [2.0**-70, 2.0**-12, 2.0**16, 2.0**70])
def test_the_scale_of_the_signal_changes_nothing(planted, method, scale):
    signal, filters = planted[0].astype(np.float32), planted[1]
    plain = sparse.infer(signal, filters, 0.1, method=method)
    scaled = sparse.infer(signal * scale, filters, 0.1 * scale, method=method)
    assert len(scaled.history) == len(plain.history)
    assert_allclose(scaled.codes / scale, plain.codes, atol=1e-4)


@pytest.mark.parametrize("method", METHODS)
def test_degenerate_problems_converge(planted, method):
    signal, filters, _ = planted
    for arguments in [(0 * signal, filters, 0.1), (signal, 0 * filters, 0.1), (signal, filters, 1e6)]:
        result = sparse.infer(*arguments, method=method)
        assert result.stop_reason == "converged"
        assert not result.codes.any()
    exact = sparse.infer(signal, filters, 0, method=method)
    assert exact.stop_reason == "converged"
    assert_allclose(sparse.reconstruct(exact.codes, filters), signal, atol=1e-3)


def test_history_callback_and_stop_reason(planted):
    signal, filters, _ = planted
    seen = []
    result = sparse.infer(signal, filters, 0.01, iterations=3, callback=seen.append)
    assert (result.stop_reason, result.history) == ("iterations", tuple(seen))
    assert [line.number for line in seen] == [1, 2, 3]
    assert seen[0].seconds < seen[2].seconds
    stopped = sparse.infer(signal, filters, 0.01, callback=lambda line: line.number == 2)
    assert (stopped.stop_reason, len(stopped.history)) == ("callback", 2)


def test_the_channel_axis_is_only_an_order(random, unit_filters):
    filters, signal = unit_filters(4, 3, 3, 2), random.standard_normal((8, 9, 2))
    mask = random.random((8, 9)) < 0.8
    last = sparse.infer(signal, filters, 0.2, channel_axis=-1, mask=mask)
    first = sparse.infer(
        np.moveaxis(signal, -1, 0), np.moveaxis(filters, -1, 1), 0.2, channel_axis=0, mask=mask
    )
    assert_array_equal(last.codes, first.codes)
    assert sparse.reconstruct(last.codes, filters, channel_axis=-1).shape == signal.shape


@pytest.mark.parametrize("method", METHODS)
def test_threads_change_nothing_and_inputs_stay_as_they_were(random, unit_filters, method):
    filters, signal = unit_filters(5, 3, 3).astype(np.float32), random.standard_normal((160, 160), np.float32)
    filters.flags.writeable = signal.flags.writeable = False
    settings = {"method": method, "iterations": 4, "weights": np.arange(1, 6)}
    one, two = (sparse.infer(signal, filters, 0.1, threads=n, **settings).codes for n in (1, 2))
    assert one.dtype == np.float32
    assert one[-1].any()
    assert_array_equal(one, two)


def test_importing_the_package_does_not_load_scipy():
    program = "import sys, csccodec.sparse.admm, csccodec.sparse.proximal; sys.exit('scipy' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", program]).returncode == 0
