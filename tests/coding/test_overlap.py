from dataclasses import replace

import numpy as np
import pytest
from scipy.signal import correlate2d

from csccodec.coding.search.cascade import Stage
from csccodec.coding.search.overlap import overlap_gradients


def penalty(stage, weights):
    filters = [f / np.linalg.norm(f) for f in (*stage.atoms, np.outer(stage.lowpass, stage.lowpass))]
    cosines = np.array([[correlate2d(a, b)[1::2, 1::2] for a in filters] for b in filters])
    return (weights * np.square(cosines).sum(axis=(2, 3))).sum() / 4


def test_the_gradient_is_the_slope_of_the_squared_cosines():
    random = np.random.default_rng(0)
    stage, direction = Stage(2, random.normal(size=(3, 6, 6)), np.hanning(6)), random.normal(size=(3, 6, 6))
    weights = (half := random.random((4, 4))) + half.T
    ahead, behind = (
        penalty(replace(stage, atoms=stage.atoms + size * direction), weights) for size in (1e-5, -1e-5)
    )
    slope = np.vdot(overlap_gradients([stage], [weights])[0], direction)
    assert slope == pytest.approx((ahead - behind) / 2e-5, rel=1e-4)
