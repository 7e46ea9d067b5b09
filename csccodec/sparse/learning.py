"""Filters for a set of signals, by alternating between the codes and the filters."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from itertools import count as count_from
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from csccodec.core.errors import InputError
from csccodec.runtime import map_threads, thread_count
from csccodec.runtime.host import default_errors, own_numerics
from csccodec.sparse import checks, filter_updates
from csccodec.sparse.admm_coder import AdmmCoder
from csccodec.sparse.boundaries import Boundary
from csccodec.sparse.convolution import Convolution
from csccodec.sparse.filter_fit import FilterFit
from csccodec.sparse.nonzeros import energy, relative
from csccodec.sparse.priors import PriorName
from csccodec.sparse.proximal import project_to_unit_ball
from csccodec.sparse.repairs import lengthen, recentre, replace_unused
from csccodec.sparse.results import Callback, Learned, Monitor
from csccodec.sparse.schedules import next_rho, starting_rho
from csccodec.sparse.training_set import TrainingSet

FilterMethod = Literal["admm", "gradient", "stochastic", "accelerated", "dual"]

_UPDATES: dict[str, Callable[[FilterFit, np.ndarray], np.ndarray]] = {
    "admm": filter_updates.fourier_admm,
    "gradient": filter_updates.projected_gradient,
    "accelerated": filter_updates.accelerated_gradient,
    "dual": filter_updates.lagrange_dual,
}
_CODE_STEPS = 3  # between two filter updates
_COLD_CODE_STEPS = 10  # for codes that start from zero
_RELAXATION = 1.8
_RECENTRE_AFTER = range(5, 31, 5)  # a shift unsettles the codes for a while, so late ones would delay the end
_MOST_DUAL_TAPS = 8192  # the dual holds four matrices of this side


@default_errors()
def learn(
    signals: Sequence[ArrayLike] | np.ndarray,
    count: int,
    size: int | Sequence[int],
    beta: float,
    *,
    method: FilterMethod = "admm",
    boundary: Boundary = "periodic",
    masks: Sequence[ArrayLike | None] | np.ndarray | None = None,
    channel_axis: int | None = None,
    prior: PriorName = "l1",
    exponent: float | None = None,
    initial: ArrayLike | None = None,
    seed: int = 0,
    tolerance: float = 0.005,
    iterations: int | None = None,
    callback: Callback | None = None,
    threads: int | None = None,
) -> Learned:
    """Seek  argmin_{d,z}  Σᵢ ½‖maskᵢ·(xᵢ − Σₖ dₖ ∗ zᵢₖ)‖² + β·prior(zᵢ)  subject to  ‖dₖ‖ ≤ 1.

    The signals may differ in length. There are `count` filters of `size`, one number for all axes or one
    for each. They start from `initial`, or else at random. `method` names the filters' update; the codes
    always come from ADMM. The other arguments are those of `infer`.

    An iteration visits every signal. With the stochastic method it visits one, and nothing of the signal is
    kept, so `signals` may be a sequence that loads its items on demand.
    """
    checks.choice("method", method, FilterMethod)
    checks.choice("boundary", boundary, Boundary)
    count, threads = checks.whole_number("count", count), thread_count(threads)
    tolerance = checks.amount("tolerance", tolerance)
    random = np.random.default_rng(checks.whole_number("seed", seed, least=0))
    data = TrainingSet(
        signals, masks, channel_axis, count, size, boundary, checks.prior(prior, beta, exponent)
    )
    if iterations is None:
        iterations = default_iterations(method, len(data))
    iterations = checks.whole_number("iterations", iterations)
    if method == "dual" and (taps := count * math.prod(data.support)) > _MOST_DUAL_TAPS:
        raise InputError(f"the dual method takes {_MOST_DUAL_TAPS} taps in all, not {taps}: use admm")

    filters = _first_filters(data.filter_shape, initial, channel_axis, random)
    monitor = Monitor(iterations, tolerance, callback)
    if method == "stochastic":
        rounds = _one_at_a_time(data, filters, random, threads)
    else:
        rounds = _all_at_once(data, filters, _UPDATES[method], threads)
    with own_numerics():
        for latest in rounds:
            change = relative(energy(latest.filters - filters), max(energy(filters), 1.0))
            filters = latest.filters
            if monitor.record(latest.objective, latest.primal_residual, change):
                break
    bank = checks.channels_back(filters.astype(data.dtype), channel_axis, leading=1)
    return Learned(tuple(monitor.history), monitor.stop_reason, bank)


def default_iterations(method: FilterMethod, signal_count: int) -> int:
    return max(200, signal_count) if method == "stochastic" else 200


@dataclass(frozen=True)
class _Round:
    filters: np.ndarray
    objective: float
    primal_residual: float


def _first_filters(
    shape: tuple[int, ...], initial: ArrayLike | None, channel_axis: int | None, random: np.random.Generator
) -> np.ndarray:
    if initial is None:
        return np.stack([each / np.linalg.norm(each) for each in random.standard_normal(shape)])
    filters = checks.filter_bank("the initial filters", initial, channel_axis)
    if filters.shape != shape:
        raise InputError(f"the initial filters are {np.shape(initial)}, which count and size do not give")
    return project_to_unit_ball(filters.astype(np.float64))


def _all_at_once(
    data: TrainingSet,
    filters: np.ndarray,
    update: Callable[[FilterFit, np.ndarray], np.ndarray],
    threads: int,
) -> Iterator[_Round]:
    problems = [data.problem(index) for index in range(len(data))]
    outer, inner = (threads, 1) if len(problems) >= threads else (1, threads)

    def convolutions() -> list[Convolution]:
        grids = [problem.layout.grid for problem in problems]
        shared = {grid: Convolution(filters.astype(data.dtype), grid) for grid in set(grids)}
        return [shared[grid] for grid in grids]

    pairs = list(zip(problems, convolutions(), strict=True))
    rhos = map_threads(lambda pair: starting_rho(*pair), [pair for pair in pairs if pair[0].energy], outer)
    # Learned filters respond more strongly than random ones, which lowers the best ρ.
    rho = float(np.median(rhos)) / 2
    coders = [AdmmCoder(problem, convolution, rho, inner) for problem, convolution in pairs]
    del pairs

    def adopt_filters() -> None:
        pairs = zip(coders, convolutions(), strict=True)
        map_threads(lambda pair: pair[0].set_convolution(pair[1]), pairs, outer)

    for number in count_from(1):
        residuals = map_threads(lambda coder: _code(coder, _CODE_STEPS), coders, outer)
        fit = FilterFit([(coder.problem, coder.codes) for coder in coders], data.support)
        filters = update(fit, filters)
        if number > 1:
            filters = replace_unused(fit, filters, fit.code_energies == 0)
        filters, factors = lengthen(filters)
        for coder in coders:
            coder.codes = coder.codes.scaled(factors)
        adopt_filters()
        objective = sum(coder.problem.objective(coder.codes, coder.reconstruction) for coder in coders)
        primal, dual = np.sqrt(np.mean(np.square(residuals), axis=0)).tolist()
        yield _Round(filters, objective, primal)
        rho = next_rho("adaptive", rho, math.inf, number, primal, dual)
        for coder in coders:
            coder.rho = rho  # one for all, so that signals of one shape share their solve
        if number in _RECENTRE_AFTER:
            fit = FilterFit([(coder.problem, coder.codes) for coder in coders], data.support)
            filters, shifts = recentre(fit, filters)
            if shifts.any():
                for coder in coders:
                    coder.codes = coder.codes.rolled(shifts)
                adopt_filters()


def _one_at_a_time(
    data: TrainingSet, filters: np.ndarray, random: np.random.Generator, threads: int
) -> Iterator[_Round]:
    """The objective is estimated from each signal's latest visit."""
    objectives: dict[int, float] = {}
    idle_visits = np.zeros(len(filters), int)
    order = (int(index) for _ in count_from() for index in random.permutation(len(data)))
    for visit, index in enumerate(order):
        problem = data.problem(index)
        convolution = Convolution(filters.astype(data.dtype), problem.layout.grid)
        coder = AdmmCoder(problem, convolution, starting_rho(problem, convolution), threads)
        primal, _ = _code(coder, _COLD_CODE_STEPS)
        objectives[index] = problem.objective(coder.codes, coder.reconstruction)

        fit = FilterFit([(problem, coder.codes)], data.support)
        trust = (1 + visit / 20) ** -0.75  # falls, so that the signals' differences average out
        filters = filters + trust * (filter_updates.projected_gradient(fit, filters) - filters)
        if visit in _RECENTRE_AFTER:
            filters, shifts = recentre(fit, filters)
            fit = FilterFit([(problem, coder.codes.rolled(shifts))], data.support)
        idle_visits = np.where(fit.code_energies > 0, 0, idle_visits + 1)
        unused = idle_visits >= min(2 * len(data), 20)
        idle_visits[unused] = 0
        filters, _ = lengthen(replace_unused(fit, filters, unused))
        yield _Round(filters, len(data) * float(np.mean(list(objectives.values()))), primal)


def _code(coder: AdmmCoder, steps: int) -> tuple[float, float]:
    """Improve the codes, and return the last residuals."""
    for _ in range(steps):
        residuals = coder.step(_RELAXATION if coder.problem.prior.convex else 1.0)
    coder.pause()
    return residuals
