import weakref

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.signal import correlate

from csccodec import sparse
from csccodec.sparse import filter_updates
from csccodec.sparse.boundaries import Layout
from csccodec.sparse.filter_fit import FilterFit
from csccodec.sparse.nonzeros import Nonzeros
from csccodec.sparse.priors import Prior
from csccodec.sparse.problem import Problem

METHODS = ["admm", "gradient", "stochastic", "accelerated", "dual"]
UPDATES = [
    filter_updates.projected_gradient,
    filter_updates.accelerated_gradient,
    filter_updates.fourier_admm,
    filter_updates.lagrange_dual,
]


def plant(random, filters, shapes, density=0.01, **settings):
    signals = []
    for shape in shapes:
        size = (len(filters), *shape)
        codes = random.uniform(1, 2, size) * (random.random(size) < density)
        signals.append(sparse.reconstruct(codes, filters, **settings))
    return signals


def worst_match(planted, learned):
    """The cosine, at the best shift, of the planted filter that was found least well."""
    return min(max(np.abs(correlate(one, other)).max() for other in learned) for one in planted)


@pytest.mark.parametrize("update", UPDATES)
@pytest.mark.parametrize("boundary", ["periodic", "zero", "valid", "symmetric"])
def test_each_update_descends_to_the_constrained_optimum(
    random, unit_filters, dense_matrix, update, boundary
):
    truth = unit_filters(2, 2, 3, 2) * np.reshape([2, 0.4], (2, 1, 1, 1))  # one outside the ball, one inside
    coded, blocks, targets = [], [], []
    for shape in [(6, 7), (8, 5)]:
        layout, mask = Layout(shape, (3, 2), boundary), random.random((2, *shape)) < 0.9
        codes = random.standard_normal((2, *layout.code_shape)) * (
            random.random((2, *layout.code_shape)) < 0.3
        )
        impulses = np.eye(truth.size).reshape(-1, *truth.shape)
        columns = [sparse.reconstruct(codes, each, boundary=boundary, channel_axis=0) for each in impulses]
        blocks.append(np.stack([(mask * column).ravel() for column in columns], axis=1))
        signal = mask * (dense_matrix(truth, shape, boundary) @ codes.ravel()).reshape(mask.shape)
        targets.append(signal.ravel())
        coded.append((Problem(signal, mask, 2, layout, Prior(1.0)), Nonzeros.of(layout.extend(codes))))
    matrix, target, fit = np.concatenate(blocks), np.concatenate(targets), FilterFit(coded, (3, 2))

    filters, misfits = unit_filters(*truth.shape), []
    for _ in range(20):
        misfits.append(np.linalg.norm(target - matrix @ filters.ravel()))
        filters = update(fit, filters)
    assert np.diff(misfits).max() < 1e-3
    outside, inside = filters.reshape(2, -1)
    pulls = (matrix.T @ (target - matrix @ filters.ravel())).reshape(2, -1)
    assert np.linalg.norm(outside) == pytest.approx(1, abs=1e-3)
    assert np.linalg.norm(inside) < 1
    assert_allclose(pulls / np.linalg.norm(pulls), [outside, 0 * inside], atol=2e-3)


@pytest.mark.parametrize("method", METHODS)
def test_planted_filters_are_recovered_from_signals_of_different_lengths(random, unit_filters, method):
    planted = unit_filters(2, 12)
    signals = plant(random, planted, [(700,), (900,), (1100,)])
    result = sparse.learn(signals, 2, 12, 0.2, method=method, iterations=40)
    assert worst_match(planted, result.filters) > 0.98
    assert np.linalg.norm(result.filters, axis=1).max() <= 1 + 1e-9


@pytest.mark.parametrize(
    ("support", "shape", "settings"),
    [
        ((5, 5), (40, 44), {"boundary": "symmetric"}),
        ((5, 5), (40, 44), {"boundary": "valid"}),
        ((3, 3, 3), (12, 13, 14), {"boundary": "zero"}),
        ((8, 3), (1000,), {"channel_axis": -1}),
    ],
    ids=str,
)
def test_planted_filters_are_recovered_on_any_axes(random, unit_filters, support, shape, settings):
    planted = unit_filters(2, *support)
    signals = plant(random, planted, [shape] * 2, density=0.005, **settings)
    result = sparse.learn(signals, 2, support[: len(shape)], 0.2, iterations=40, **settings)
    assert result.filters.shape == planted.shape
    assert worst_match(planted, result.filters) > 0.98


@pytest.mark.parametrize(
    ("prior", "beta"), [("l1", 0.2), ("nonnegative", 0.2), ("l0", 0.1), ("hyper-laplacian", 0.2)]
)
def test_planted_filters_are_recovered_with_any_prior_through_a_mask(random, unit_filters, prior, beta):
    planted = unit_filters(2, 12)
    masks = [random.random(1500) < 0.9, None]
    whole = plant(random, planted, [(1500,)] * 2)
    signals = [np.where(masks[0], whole[0], np.nan), whole[1]]
    result = sparse.learn(signals, 2, 12, beta, masks=masks, prior=prior, iterations=40)
    assert worst_match(planted, result.filters) > 0.98


def test_the_objective_is_that_of_inference(random, unit_filters):
    signals = plant(random, unit_filters(2, 6), [(300,)] * 2, density=0.05)
    result = sparse.learn(signals, 2, 6, 0.1)
    afresh = sum(sparse.infer(signal, result.filters, 0.1, tolerance=1e-4).objective for signal in signals)
    assert result.stop_reason == "converged"
    assert afresh <= result.objective < 1.01 * afresh


@pytest.mark.parametrize("method", METHODS)
def test_an_unused_filter_is_put_to_work(random, unit_filters, method):
    planted = unit_filters(2, 12)
    start = np.stack([planted[0], np.zeros(12)])
    result = sparse.learn(
        plant(random, planted, [(1500,)]), 2, 12, 0.2, method=method, initial=start, iterations=40
    )
    assert worst_match(planted, result.filters) > 0.95


def test_the_seed_decides_the_result_and_threads_and_scale_do_not(random):
    signals = random.standard_normal((3, 20, 20), np.float32)
    first = sparse.learn(signals, 3, 4, 0.5, iterations=4, threads=1).filters
    assert first.dtype == np.float32
    assert_array_equal(first, sparse.learn(signals, 3, 4, 0.5, iterations=4, threads=2).filters)
    assert_allclose(first, sparse.learn(signals * 1024, 3, 4, 512, iterations=4).filters, atol=1e-4)
    assert not np.allclose(first, sparse.learn(signals, 3, 4, 0.5, iterations=4, seed=1).filters)


def test_stochastic_learning_keeps_no_signals():
    loaded, alive = [], []

    class OnDemand:
        def __len__(self):
            return 12

        def __getitem__(self, index):
            signal = np.random.default_rng(index).standard_normal(64)
            loaded.append(weakref.ref(signal))
            return signal

    def count_alive(_):
        alive.append(sum(reference() is not None for reference in loaded))

    sparse.learn(OnDemand(), 2, 4, 0.3, method="stochastic", iterations=12, callback=count_alive)
    assert len(alive) == 12
    assert max(alive) <= 1
