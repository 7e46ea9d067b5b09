import math

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from csccodec.compare.measuring.bdrate import NO_OVERLAP, TOO_FEW_POINTS, bd_rate, rising_front


def doubling_every_six_decibels(qualities, scale=1.0):
    return [(scale * 2 ** (quality / 6), quality) for quality in qualities]


@settings(max_examples=30, derandomize=True, deadline=None)
@given(scale=st.floats(0.1, 10), shift=st.floats(-8, 8))
def test_a_constant_ratio_is_found_wherever_the_points_lie(scale, shift):
    tested = doubling_every_six_decibels([30 + shift, 33 + shift, 38 + shift, 42 + shift], scale)
    reference = doubling_every_six_decibels([30, 34, 38, 42])
    assert bd_rate(tested, reference).percent == pytest.approx(100 * (scale - 1), abs=1e-6)


def test_only_the_shared_range_counts():
    tested = [(math.exp(2 * quality), quality) for quality in (0, 1, 2, 4)]
    reference = [(math.exp(quality), quality) for quality in (3, 5, 6, 9)]
    rate = bd_rate(tested, reference)
    assert rate.percent == pytest.approx(100 * math.expm1(3.5))
    assert rate.coverage == pytest.approx(0.25)


@pytest.mark.parametrize("lowest", [33, 40])
def test_curves_that_at_most_touch_have_no_rate(lowest):
    rate = bd_rate(doubling_every_six_decibels(range(30, 34)), doubling_every_six_decibels(range(lowest, 50)))
    assert (rate.percent, rate.reason) == (None, NO_OVERLAP)


@pytest.mark.parametrize("qualities", [[], [30, 31, 32], [30, 30, 31, 32], [30, 31, 32, math.inf]])
def test_four_distinct_finite_points_are_needed(qualities):
    curve = [(size, quality) for size, quality in enumerate(qualities, start=1)]
    assert bd_rate(curve, doubling_every_six_decibels(range(28, 36))).reason == TOO_FEW_POINTS


def test_a_point_that_is_larger_and_no_better_is_dropped():
    assert rising_front([(3, 31), (1, 30), (2, 32), (2, 33), (4, 33), (5, 34)]) == [(1, 30), (2, 33), (5, 34)]
