import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import ndimage, signal

from csccodec import sparse
from csccodec.kernels import _native
from csccodec.sparse.admm_coder import AdmmCoder
from csccodec.sparse.boundaries import Layout
from csccodec.sparse.convolution import Convolution, Windows, code_correlations
from csccodec.sparse.nonzeros import Nonzeros
from csccodec.sparse.priors import Prior
from csccodec.sparse.problem import Problem

BOUNDARIES = ["periodic", "zero", "valid", "symmetric"]
CASES = [  # channels, the signal's shape, the support
    (1, (127,), (5,)),  # takes every width of vector span
    (2, (9,), (9,)),
    (1, (7, 11), (4, 10)),
    (3, (6, 5), (1, 3)),
    (4, (6,), (1,)),
    (2, (4, 5, 3), (2, 3, 2)),
    (2, (150,), (140,)),  # long enough to go through the FFT
]


def some_codes(random, shape, dtype=float):
    return (random.standard_normal(shape) * (random.random(shape) < 0.4)).astype(dtype)


@pytest.mark.parametrize("boundary", BOUNDARIES)
@pytest.mark.parametrize(("channels", "shape", "support"), CASES)
def test_synthesis_and_both_adjoints_match_the_matrix(
    random, dense_matrix, channels, shape, support, boundary
):
    filters = random.standard_normal((3, channels, *support))
    matrix = dense_matrix(filters, shape, boundary)
    layout = Layout(shape, support, boundary)
    codes, values = some_codes(random, (3, *layout.code_shape)), random.standard_normal((channels, *shape))

    synthesized = sparse.reconstruct(codes, filters, boundary=boundary, channel_axis=0)
    assert_allclose(synthesized.ravel(), matrix @ codes.ravel(), atol=1e-10)

    add = Convolution(filters, layout.grid).analysis(layout.place(values))
    analysed = layout.fold(add(slice(0, 3), np.zeros((3, *layout.grid))))
    assert_allclose(analysed.ravel(), matrix.T @ values.ravel(), atol=1e-10)

    windows = Windows(channels, layout.grid, support)
    gathered = windows.gather(Nonzeros.of(layout.extend(codes)), layout.place(values))
    assert np.vdot(gathered, filters) == pytest.approx(np.vdot(values, synthesized))


@pytest.mark.parametrize(("dtype", "tolerance"), [(np.float32, 2e-3), (np.float64, 1e-9)])
@pytest.mark.parametrize(("channels", "shape", "support"), CASES)
def test_the_direct_solve_matches_a_dense_one(
    random, dense_matrix, channels, shape, support, dtype, tolerance
):
    filters = random.standard_normal((3, channels, *support)).astype(dtype)
    matrix, convolution = dense_matrix(filters, shape, "periodic"), Convolution(filters, shape)
    values = random.standard_normal((channels, *shape)).astype(dtype)
    nearby, rho = some_codes(random, (3, *shape), dtype), 0.7

    weights = convolution.solve(values - convolution.synthesize(Nonzeros.of(nearby)), rho)
    solved = convolution.analysis(weights)(slice(0, 3), nearby.copy())

    normal = matrix.T @ matrix + rho * np.eye(matrix.shape[1])
    expected = np.linalg.solve(normal, matrix.T @ values.ravel() + rho * nearby.ravel())
    assert solved.dtype == dtype
    assert_allclose(solved.ravel(), expected, atol=tolerance)
    assert_allclose(convolution.gram(values).ravel(), matrix @ (matrix.T @ values.ravel()), atol=tolerance)
    assert convolution.gain >= np.linalg.norm(matrix, 2) ** 2 * (1 - tolerance)


@pytest.mark.parametrize(("shape", "support"), [case[1:] for case in CASES])
def test_code_correlations_match_shifted_products(random, shape, support):
    codes = some_codes(random, (3, *shape))
    found = code_correlations(Nonzeros.of(codes), support)
    for index in np.ndindex(found.shape[2:]):
        shifted = np.roll(codes, np.subtract(support, 1) - index, range(1, codes.ndim))
        assert_allclose(found[:, :, *index], codes.reshape(3, -1) @ shifted.reshape(3, -1).T, atol=1e-10)


@pytest.mark.parametrize("boundary", BOUNDARIES)
def test_the_boundaries_are_scipys(random, boundary):
    codes, filters = random.standard_normal((1, 9, 8)), random.standard_normal((1, 4, 3))
    if boundary == "valid":
        expected = signal.convolve(codes[0], filters[0], "valid")
    else:
        mode = {"periodic": "wrap", "zero": "constant", "symmetric": "reflect"}[boundary]
        expected = ndimage.convolve(codes[0], filters[0], mode=mode)
    assert_allclose(sparse.reconstruct(codes, filters, boundary=boundary), expected, atol=1e-12)


@pytest.mark.parametrize(("indices", "padded_size"), [([8], 10), ([-1], 10), ([3, 2], 10), ([7], 9)])
def test_the_kernel_refuses_to_leave_its_arrays(indices, padded_size):
    origin, values = np.zeros(1, np.int64), np.ones(len(indices))
    with pytest.raises(ValueError, match="side the"):
        _native.scatter_filters(
            np.array(indices), values, np.ones((1, 1, 3)), origin, origin, 8, np.zeros(padded_size)
        )


@pytest.mark.parametrize("dtype", [np.float32, np.float64])
@pytest.mark.parametrize(("boundary", "nonnegative"), [("periodic", False), ("zero", True), ("valid", False)])
@pytest.mark.parametrize(("channels", "shape", "support"), CASES[:-1])
def test_the_fused_iteration_matches_the_plain_one(
    random, monkeypatch, channels, shape, support, boundary, nonnegative, dtype
):
    layout = Layout(shape, support, boundary)
    convolution = Convolution(random.standard_normal((3, channels, *support), dtype), layout.grid)
    weights = random.random((3, *(layout.code_shape if boundary == "valid" else [1] * len(shape))), dtype)
    values = random.standard_normal((channels, *shape), dtype)
    problem = Problem(values, None, 3, layout, Prior(0.5, nonnegative=nonnegative), weights)

    def run():
        coder, residuals = AdmmCoder(problem, convolution, 1.0, threads=1), []
        for rho in (1.0, 1.0, 3.0, 0.5):
            coder.rho = rho
            residuals.append(coder.step(1.7))
        return coder.codes.dense(), residuals

    fused_codes, fused_residuals = run()
    monkeypatch.setattr(Problem, "is_thresholding", False)
    plain_codes, plain_residuals = run()
    assert plain_codes.any()
    assert_allclose(fused_codes, plain_codes, atol=1e-4)
    assert_allclose(fused_residuals, plain_residuals, rtol=1e-3)
