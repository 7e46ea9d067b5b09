from functools import partial

import numpy as np
import pytest
from numpy.testing import assert_allclose

from csccodec.sparse import proximal

MAPS = {
    "l1": (proximal.shrink, np.abs),
    "nonnegative": (proximal.shrink_nonnegative, lambda t: np.where(t < 0, np.inf, t)),
    "l0": (proximal.keep_large, lambda t: t != 0),
    **{
        f"power {p}": (partial(proximal.shrink_power, exponent=p), lambda t, p=p: np.abs(t) ** p)
        for p in (0.05, 0.5, 2 / 3, 0.95)
    },
}


@pytest.mark.parametrize("name", MAPS)
def test_no_point_of_a_fine_grid_is_better(random, name):
    solve, penalty = MAPS[name]
    values, strengths = random.uniform(-3, 3, (200, 1)), random.uniform(0.01, 1.5, (200, 1))

    def cost(points):
        return strengths * penalty(points) + (points - values) ** 2 / 2

    found = solve(values, strengths)
    assert (cost(found) <= cost(np.arange(-3000, 3001) / 1000) + 1e-12).all()
    assert (found == 0).any()
    assert solve(values.astype(np.float32), 0.5).dtype == np.float32


def test_only_filters_outside_the_ball_are_scaled():
    filters = np.array([[[3.0, 4.0]], [[0.3, 0.4]], [[0.0, 0.0]]])
    assert_allclose(proximal.project_to_unit_ball(filters), [[[0.6, 0.8]], [[0.3, 0.4]], [[0, 0]]])
