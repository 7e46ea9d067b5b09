"""The encoder stays as good as tests/guards/pins.csv records. `python -m tools.pins` records it anew.

A gain fails too, so that the record follows it and a later loss cannot hide behind it.
"""

import math

import pytest

from tools.pins import cases, read_pins

CASES, PINS = cases(), read_pins()

# The search is in floats, so its choices differ a little from one processor to the next.
SIZE_TOLERANCE, PSNR_TOLERANCE = 0.01, 0.05


def test_every_case_has_a_pin():
    assert list(PINS) == list(CASES)


@pytest.mark.parametrize("name", CASES)
def test_size_and_quality_are_as_pinned(name):
    result, pin = CASES[name](), PINS[name]
    assert result.size == pytest.approx(pin.size, rel=SIZE_TOLERANCE)
    assert result.psnr == pytest.approx(math.inf if "lossless" in name else pin.psnr, abs=PSNR_TOLERANCE)
