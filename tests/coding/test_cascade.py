import numpy as np
import pytest

from csccodec.coding.search import rate_prior as cascade_prior
from csccodec.coding.search.cascade import Cascade, Stage

SHAPE = (24, 16)


def random_stages(strides, counts):
    random = np.random.default_rng(0)
    return [
        Stage(s, random.normal(size=(k, 3 * s, 3 * s)) / (3 * s), random.uniform(0.1, 0.6, 3 * s))
        for s, k in zip(strides, counts, strict=True)
    ]


def convolution_matrix(filters, stride, shape):
    """One column for each position and filter, by direct synthesis."""
    columns = []
    for row, column in np.ndindex(shape[0] // stride, shape[1] // stride):
        for taps in filters:
            image = np.zeros(shape)
            ys, xs = np.indices(taps.shape) - (len(taps) - stride) // 2
            np.add.at(image, ((ys + stride * row) % shape[0], (xs + stride * column) % shape[1]), taps)
            columns.append(image.ravel())
    return np.array(columns).T


def dense_matrices(stages):
    shape, carry, blocks = SHAPE, np.eye(np.prod(SHAPE)), []
    for stage in stages:
        blocks.append(carry @ convolution_matrix(stage.atoms, stage.stride, shape))
        carry = carry @ convolution_matrix([np.outer(stage.lowpass, stage.lowpass)], stage.stride, shape)
        shape = shape[0] // stage.stride, shape[1] // stage.stride
    return np.hstack(blocks), carry


@pytest.mark.parametrize(("strides", "counts"), [((4, 2), (15, 3)), ((2, 2, 2), (6, 3, 2)), ((4,), (20,))])
def test_solve_and_synthesis_match_dense_matrices(strides, counts):
    stages, random, rho = random_stages(strides, counts), np.random.default_rng(1), 0.3
    cascade, (atoms, lowpass) = Cascade(stages, SHAPE), dense_matrices(stages)
    signal = random.normal(size=(1, *SHAPE))
    codes = random.normal(size=cascade.zeros(1).shape).astype(np.float32)
    whole = np.hstack([atoms, lowpass])
    penalty = np.r_[np.full(atoms.shape[1], rho), np.zeros(lowpass.shape[1])]
    pull = penalty * np.r_[codes[0], np.zeros(lowpass.shape[1])]
    expected = np.linalg.solve(whole.T @ whole + np.diag(penalty), whole.T @ signal.ravel() + pull)

    base = cascade.solve(cascade.transform(signal), codes, rho)

    np.testing.assert_allclose(np.r_[codes[0], base.ravel()], expected, atol=2e-3)
    np.testing.assert_allclose(cascade.synthesise(codes, base).ravel(), whole @ expected, atol=2e-3)


@pytest.mark.parametrize("level", [0, 1])
def test_atom_gradients_match_a_change_of_the_atoms(level):
    stages, random = random_stages((2, 2), (3, 3)), np.random.default_rng(2)
    cascade = Cascade(stages, SHAPE)
    codes = random.normal(size=cascade.zeros(2).shape).astype(np.float32)
    residual, base = random.normal(size=(2, *SHAPE)), np.zeros((2, 6, 4), np.float32)
    change = random.normal(size=stages[level].atoms.shape)
    stages[level] = Stage(2, stages[level].atoms + change, stages[level].lowpass)
    moved = Cascade(stages, SHAPE).synthesise(codes, base) - cascade.synthesise(codes, base)

    gradient = cascade.atom_gradients(residual, codes)[level]

    assert (gradient * change).sum() == pytest.approx((residual * moved).sum(), rel=1e-3)


def test_lattice_map_picks_the_cheapest_integer():
    random = np.random.default_rng(3)
    values, first, further = random.normal(0, 3, 500), random.uniform(1, 7, 500), random.uniform(0, 2, 500)
    n = np.arange(-15, 16)[:, None]
    costs = (n - values) ** 2 / 2 + 0.2 * (n != 0) * (first + (abs(n) - 1) * further)
    np.testing.assert_array_equal(
        cascade_prior.lattice(values, first, further, 0.2), n[costs.argmin(axis=0), 0]
    )
