"""Codes for a signal, and the signal for some codes."""

from collections.abc import Iterator
from itertools import count
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from csccodec.core.errors import InputError
from csccodec.runtime import thread_count
from csccodec.runtime.host import default_errors, own_numerics
from csccodec.sparse import checks
from csccodec.sparse.admm_coder import AdmmCoder
from csccodec.sparse.boundaries import Boundary, Layout
from csccodec.sparse.convolution import Convolution
from csccodec.sparse.fista_coder import FistaCoder
from csccodec.sparse.nonzeros import Nonzeros
from csccodec.sparse.priors import PriorName
from csccodec.sparse.problem import Problem
from csccodec.sparse.results import Callback, Inferred, Monitor
from csccodec.sparse.schedules import Schedule, next_rho, starting_rho

CodeMethod = Literal["admm", "fista"]

_CONVEX_START = 30  # iterations of L1 before a non-convex prior, which from zero would stay near zero


@default_errors()
def infer(
    signal: ArrayLike,
    filters: ArrayLike,
    beta: float,
    *,
    method: CodeMethod = "admm",
    boundary: Boundary = "periodic",
    mask: ArrayLike | None = None,
    channel_axis: int | None = None,
    prior: PriorName = "l1",
    weights: ArrayLike | None = None,
    exponent: float | None = None,
    rho: float | None = None,
    schedule: Schedule | None = None,
    relaxation: float | None = None,
    tolerance: float = 0.02,
    iterations: int = 2000,
    callback: Callback | None = None,
    threads: int | None = None,
) -> Inferred:
    """Solve  argmin_z  ½‖mask·(x − Σₖ dₖ ∗ zₖ)‖² + β·Σ weights·prior(z).

    `signal` has 1, 2 or 3 axes and `filters` is (K, *support). With `channel_axis`, the signal and each
    filter have channels on that axis, and the channels share the codes. The codes are (K, *shape), exactly
    sparse; the valid boundary makes them support − 1 longer on each axis.

    `mask` is True where a sample is known. `weights` is one number for each filter, or broadcasts to the
    codes. `exponent` is the hyper-Laplacian prior's. `rho`, `schedule` and `relaxation` steer ADMM.
    """
    checks.choice("method", method, CodeMethod)
    checks.choice("boundary", boundary, Boundary)
    penalty = checks.prior(prior, beta, exponent)
    values, observed = checks.signal_and_mask("the signal", signal, mask, channel_axis)
    bank = checks.filter_bank("the filters", filters, channel_axis)
    checks.filters_fit(bank.shape[1:], values.shape, "the signal")
    layout = Layout(values.shape[1:], bank.shape[2:], boundary)
    weights = checks.code_weights(weights, (len(bank), *layout.code_shape), values.dtype)
    _check_admm_settings(method, rho, schedule, relaxation)
    threads = thread_count(threads)
    iterations = checks.whole_number("iterations", iterations)
    monitor = Monitor(iterations, checks.amount("tolerance", tolerance), callback)

    problem = Problem(values, observed, len(bank), layout, penalty, weights)
    convolution = Convolution(bank.astype(values.dtype), layout.grid)
    with own_numerics():
        coder: AdmmCoder | FistaCoder
        if method == "admm":
            coder = AdmmCoder(problem, convolution, float(rho or starting_rho(problem, convolution)), threads)
        else:
            coder = FistaCoder(problem, convolution, threads)
        if not penalty.convex:
            problem.prior = penalty.as_convex()
            for _ in zip(range(_CONVEX_START), _steps(coder, convolution, None, None), strict=False):
                pass
            problem.prior = penalty
        for primal, dual in _steps(coder, convolution, schedule, relaxation):
            if monitor.record(problem.objective(coder.codes, coder.reconstruction), primal, dual):
                break
    found = coder.codes
    del coder  # its dual maps are as large as the result
    return Inferred(
        tuple(monitor.history), monitor.stop_reason, np.ascontiguousarray(layout.restrict(found.dense()))
    )


@own_numerics()
def reconstruct(
    codes: ArrayLike, filters: ArrayLike, *, boundary: Boundary = "periodic", channel_axis: int | None = None
) -> np.ndarray:
    """Σₖ dₖ ∗ zₖ, with the conventions of `infer`."""
    checks.choice("boundary", boundary, Boundary)
    maps = checks.real_array("the codes", codes)
    maps = maps.astype(checks.precision("the codes", maps), copy=False)
    bank = checks.filter_bank("the filters", filters, channel_axis).astype(maps.dtype)
    support = bank.shape[2:]
    if maps.ndim != 1 + len(support) or len(maps) != len(bank):
        raise InputError(f"codes of shape {maps.shape} do not fit {len(bank)} filters of {support}")
    checks.filters_fit((1, *support), (1, *maps.shape[1:]), "a code map")
    shape = maps.shape[1:]
    if boundary == "valid":
        shape = tuple(size - taps + 1 for size, taps in zip(shape, support, strict=True))
    layout = Layout(shape, support, boundary)
    signal = Convolution(bank, layout.grid).synthesize(Nonzeros.of(layout.extend(maps)))
    return checks.channels_back(layout.crop(signal), channel_axis)


def _steps(
    coder: AdmmCoder | FistaCoder,
    convolution: Convolution,
    schedule: Schedule | None,
    relaxation: float | None,
) -> Iterator[tuple[float, float]]:
    """The residuals of one iteration after another."""
    while isinstance(coder, FistaCoder):
        yield coder.step()
    # A non-convex ADMM settles only once ρ is above the curvature. A convex one only slows down by then.
    convex = coder.problem.prior.convex
    schedule = schedule or ("adaptive" if convex else "rising")
    relaxation = float(relaxation or (1.8 if convex else 1.0))
    ceiling = 3 * coder.rho if convex else 4 * convolution.gain
    for number in count(1):
        residuals = coder.step(relaxation)
        yield residuals
        coder.rho = next_rho(schedule, coder.rho, ceiling, number, *residuals)


def _check_admm_settings(
    method: CodeMethod, rho: float | None, schedule: Schedule | None, relaxation: float | None
) -> None:
    if method != "admm" and any(setting is not None for setting in (rho, schedule, relaxation)):
        raise InputError(f"rho, schedule and relaxation belong to admm, not to {method}")
    if rho is not None and checks.amount("rho", rho) == 0:
        raise InputError("rho must be above 0")
    if schedule is not None:
        checks.choice("schedule", schedule, Schedule)
    if relaxation is not None and not 0 < checks.amount("relaxation", relaxation) < 2:
        raise InputError(f"relaxation must lie between 0 and 2, not {relaxation}")
