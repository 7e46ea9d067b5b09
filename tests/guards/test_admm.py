"""The encoder infers its codes by ADMM, and is better for it."""

from functools import partial
from unittest.mock import patch

import numpy as np
import pytest

import csccodec
from csccodec.basis.lookup import load_pack
from csccodec.coding.search import rate_prior
from csccodec.coding.search.cascade import Cascade
from csccodec.coding.search.cascade_admm import RATE_WEIGHT, Inference, Schedule
from csccodec.coding.search.windows import rate_weights, stages
from csccodec.sparse import admm
from csccodec.sparse.proximal import shrink
from tools.golden.encoding import encode_clip
from tools.golden.sources import astronaut, moving
from tools.pins import code_picture

FACE = astronaut()[64:192, 160:288]
OVERCOMPLETE = "gabor-1"  # 24 atoms for each 16 samples, so that a picture has many exact codes
STEP = 16


class Problem:
    """min ½‖x − D t‖² + λ·bits(t)  for one plane of a face, in units of the step."""

    def __init__(self, pack_name):
        pack = load_pack(pack_name)
        self.signal = (FACE[None, ..., 1].astype(np.float32) - 128) / STEP
        self.cascade = Cascade(stages(pack), self.signal.shape[1:])
        self.weights = [rate_weights(level) for level in pack.levels]

    def inference(self):
        return Inference(self.cascade, self.weights, self.signal, [1.0] * len(self.weights))

    def iterate_after(self, iterations):
        """The codes before any rounding. With no iterations, they are the least-squares fit."""
        inference = self.inference()
        inference.run(Schedule(iterations, 0))
        return self.cascade.levels(inference.split.sparse)

    def objective(self, levels):
        codes = np.concatenate([maps.reshape(1, -1) for maps in levels], axis=1)
        # So large a ρ holds the codes still, and only the base is fitted.
        base = self.cascade.solve(self.cascade.transform(self.signal), codes.copy(), rho=1e4)
        error = np.square(self.signal - self.cascade.synthesise(codes, base)).sum() / 2
        return error + RATE_WEIGHT * self.bits([np.abs(maps) for maps in levels])

    def bits(self, magnitudes):
        """Under the geometric law that the rate prior assumes."""
        total = 0
        for level, (own, weights) in enumerate(zip(magnitudes, self.weights, strict=True)):
            mean = weights.expected(own, rate_prior.parent_totals(magnitudes, level)) + rate_prior.FLOOR
            total += (np.log2(1 + mean) + own * np.log2(1 + 1 / mean)).sum()
        return total


@pytest.fixture(scope="module", params=["photo-1", OVERCOMPLETE])
def problem(request):
    return Problem(request.param)


def share_of_zeros(levels):
    return np.mean(np.concatenate([maps.ravel() for maps in levels]) == 0)


def test_iterations_lower_the_objective(problem):
    start, first, second, sixth = (problem.objective(problem.iterate_after(count)) for count in (0, 1, 2, 6))
    assert start > first > second > sixth
    assert sixth < 0.88 * start


def test_iterations_give_exact_zeros_before_any_rounding(problem):
    assert share_of_zeros(problem.iterate_after(0)) < 0.01
    assert share_of_zeros(problem.iterate_after(2)) > 0.55


def test_lattice_iterations_end_on_the_integers(problem):
    inference = problem.inference()
    codes = inference.run(Schedule(2, 3))
    for rounded, iterate in zip(codes, problem.cascade.levels(inference.split.sparse), strict=True):
        np.testing.assert_array_equal(iterate, rounded)
    assert 0.7 < share_of_zeros(codes) < 0.95


def test_admm_beats_rounding_with_any_dead_zone():
    problem = Problem(OVERCOMPLETE)
    fit = problem.iterate_after(0)
    rounded = [[np.rint(shrink(maps, zone)) for maps in fit] for zone in np.arange(0, 0.5, 0.05, np.float32)]
    inferred = problem.inference().run(Schedule(6, 0))
    assert problem.objective(inferred) < 0.92 * min(map(problem.objective, rounded))


def test_files_are_smaller_for_it_at_equal_psnr(monkeypatch):
    """The coordinate descent that follows makes up for much of a poor start, but not for all."""
    code = partial(code_picture, FACE, basis=OVERCOMPLETE, tune="psnr", psnr=35)
    with_admm, run = code(), Inference.run
    monkeypatch.setattr(Inference, "run", lambda self, schedule: run(self, Schedule(0, 0)))
    assert with_admm.size < 0.99 * code().size


@pytest.mark.parametrize(
    "encode",
    [partial(csccodec.encode, FACE[:48, :48]), partial(encode_clip, moving(2, 32, 48))],
    ids=["picture", "clip"],
)
def test_the_encoder_iterates_by_default_and_more_at_the_top_effort(encode):
    def iterations(**options):
        with patch.object(admm, "advance", wraps=admm.advance) as advance:
            encode(threads=1, **options)
        return advance.call_count

    assert 0 < iterations() < iterations(effort=9)
