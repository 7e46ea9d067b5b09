import os
from typing import get_args

import numpy as np
import pytest

from csccodec.basis.bank import load_bank
from csccodec.sparse.learning import FilterMethod

SMALL = "learn-basis a.png -o a.bank --count 3 --size 2 --steps 2"


@pytest.mark.parametrize("method", get_args(FilterMethod))
@pytest.mark.parametrize(("kind", "shape"), [("filters", (3, 2, 2)), ("patches --colour", (3, 2, 2, 3))])
def test_a_bank_is_learned_and_drawn(csc, kind, shape, method):
    outcome = csc(f"{SMALL} --kind {kind} --method {method} --notes noise")
    assert outcome.code == 0
    assert "shifted copies" in outcome.err
    bank = load_bank("a.bank")
    assert bank.arrays["filters"].shape == shape
    assert np.linalg.norm(bank.arrays["filters"].reshape(3, -1), axis=1) == pytest.approx(1, abs=1e-5)
    assert (bank.notes["method"], bank.notes["text"]) == (method, "noise")
    assert csc("basis show a.bank -o sheet.png").code == 0


@pytest.mark.parametrize(
    ("more", "code", "message"),
    [
        ("", 2, "--count does not apply to --kind pack"),
        ("--kind filters --from scratch", 2, "--from does not apply"),
        ("--kind filters --beta nan", 1, "beta must be"),
        ("--kind filters --size 400", 1, "a.png: is smaller than an atom"),
        ("--kind patches --crop 1", 1, "a crop of 1"),
        ("--kind filters missing.png", 1, "missing.png"),
    ],
)
def test_a_failure_is_one_line_and_leaves_nothing(csc, more, code, message):
    outcome = csc(f"{SMALL} {more}")
    assert (outcome.code, outcome.err.count("\n")) == (code, 1)
    assert message in outcome.err
    assert os.listdir() == ["a.png"]
