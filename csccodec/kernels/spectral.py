"""Small complex matrices, one at each frequency of a two-dimensional spectrum."""

import numpy as np

from csccodec.kernels import _native


def _floats(array: np.ndarray, *shape: int) -> np.ndarray:
    return np.ascontiguousarray(array, np.complex64).reshape(shape).view(np.float32)


def product(vectors: np.ndarray, matrices: np.ndarray) -> np.ndarray:
    """(planes, rows, columns, n) times the first n rows of (rows, columns, ≥ n, m)."""
    planes, count, outputs = len(vectors), vectors.shape[-1], matrices.shape[-1]
    out = np.empty((*vectors.shape[:-1], outputs), np.complex64)
    _native.spectral_product(
        _floats(vectors, planes, -1, count),
        _floats(matrices, -1, *matrices.shape[-2:]),
        _floats(out, planes, -1, outputs),
    )
    return out


def solve_hermitian(matrices: np.ndarray, sides: np.ndarray) -> np.ndarray:
    """`numpy.linalg.solve`, for positive definite matrices."""
    out = np.empty(sides.shape, np.complex64)
    _native.solve_hermitian(*(_floats(array, -1, *array.shape[-2:]) for array in (matrices, sides, out)))
    return out
