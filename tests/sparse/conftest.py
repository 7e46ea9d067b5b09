from itertools import product

import numpy as np
import pytest


@pytest.fixture
def random():
    return np.random.default_rng(7)


@pytest.fixture
def unit_filters(random):
    def make(*shape):
        return np.stack([each / np.linalg.norm(each) for each in random.standard_normal(shape)])

    return make


@pytest.fixture
def dense_matrix():
    """D, written out from the definition for (K, C, *support) filters. Rows are (C, *shape)."""

    def source(position, size, taps, boundary):
        if boundary == "valid":
            return position + (taps - 1) // 2
        if boundary == "periodic":
            return position % size
        if 0 <= position < size:
            return position
        if boundary == "symmetric":
            return -1 - position if position < 0 else 2 * size - 1 - position
        return None

    def make(filters, shape, boundary):
        count, channels, *support = filters.shape
        code_shape = np.add(shape, support) - 1 if boundary == "valid" else shape
        matrix = np.zeros((channels, *shape, count, *code_shape))
        for sample, tap in product(np.ndindex(*shape), np.ndindex(*support)):
            axes = zip(sample, tap, shape, support, strict=True)
            code = [source(n - j + taps // 2, size, taps, boundary) for n, j, size, taps in axes]
            if None not in code:
                matrix[:, *sample, :, *code] += filters[:, :, *tap].T
        return matrix.reshape(channels * np.prod(shape), -1)

    return make
