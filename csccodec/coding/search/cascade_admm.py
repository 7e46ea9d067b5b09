"""ADMM for  min ½‖x − D t‖² + λ·bits(t)  over a cascade's codes, in units of the quantiser step."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from csccodec.coding.search import rate_prior as prior
from csccodec.coding.search.cascade import Cascade
from csccodec.sparse.admm import Split, iterate
from csccodec.sparse.proximal import shrink

START_RHO, SOFT_RHO, LATTICE_RHO = 0.002, 0.2, 0.55  # few values, since each needs a factorisation
RELAXATION = 1.6
SOFT_FACTOR = 2.5  # on λ: an L1 penalty must also stand for the high price of leaving zero
DEAD_ZONE = 0.12  # stands in for the soft iterations where there are none
RATE_WEIGHT = 0.055  # λ


@dataclass(frozen=True)
class Schedule:
    soft: int  # iterations under a weighted L1 penalty
    lattice: int  # iterations on the integers


class Progress(NamedTuple):
    """What an iteration leaves besides the split."""

    stage: str
    fitted: np.ndarray  # the least-squares step's codes, z
    previous: np.ndarray  # the sparse codes before the iteration
    penalties: list[np.ndarray]  # each sparse code's term of the objective, by level


class Inference:
    """One signal's problem. `steps[level]` broadcasts against that level's codes, and scales its lattice."""

    def __init__(
        self,
        cascade: Cascade,
        weights: Sequence[prior.RateWeights],
        signal: np.ndarray,
        steps: Sequence[np.ndarray | float],
        rate_weight: float = RATE_WEIGHT,
        observe: Callable[["Inference", Progress], None] | None = None,
    ) -> None:
        self.cascade, self.weights, self.steps, self.rate_weight = cascade, weights, steps, rate_weight
        self._observe = observe
        self._transformed = cascade.transform(signal)
        start = self._fit(cascade.zeros(len(signal)), START_RHO)
        self.split = Split(start, np.zeros_like(start), SOFT_RHO)
        if observe:
            observe(self, Progress("start", start, start, cascade.levels(START_RHO / 2 * start**2)))

    def run(self, schedule: Schedule) -> list[np.ndarray]:
        """Each level's integer codes."""
        self.soften(schedule.soft)
        if schedule.lattice:
            self.harden(schedule.lattice)
            return [np.rint(maps) for maps in self.in_steps(self.split.sparse)]
        dead_zone = 0.0 if schedule.soft else DEAD_ZONE
        return [np.rint(shrink(maps, dead_zone)) for maps in self.in_steps(self.split.sparse)]

    def soften(self, count: int) -> None:
        slopes: list[np.ndarray] = []

        def proximal(values: np.ndarray, rho: float) -> np.ndarray:
            weight = SOFT_FACTOR * self.rate_weight / rho
            levels = zip(self.in_steps(values), slopes, strict=True)
            return self._joined([prior.soft(maps, slope, weight) for maps, slope in levels])

        def bits(level: int, magnitudes: np.ndarray) -> np.ndarray:
            return SOFT_FACTOR * slopes[level] * magnitudes

        iterations = iterate(self.split, self._fit, proximal, RELAXATION)
        for index in range(count):
            if index % 3 == 0:
                levels = zip(self._expected(), self.in_steps(self.split.sparse), strict=True)
                slopes = [prior.bits_per_unit(expected + np.abs(maps) / 2) for expected, maps in levels]
            if index == 0:  # the start was a fit, so the prior's half of the iteration is due
                self._advance_prior(proximal(self.split.sparse, SOFT_RHO))
            self._advance(iterations, "soft", bits)

    def harden(self, count: int) -> None:
        expected = self._expected()
        costs = [(prior.bits_per_unit(mean) + 1, prior.bits_per_unit(mean + 0.25)) for mean in expected]

        def proximal(values: np.ndarray, rho: float) -> np.ndarray:
            levels = zip(self.in_steps(values), costs, strict=True)
            return self._joined([prior.lattice(maps, *cost, self.rate_weight / rho) for maps, cost in levels])

        def bits(level: int, magnitudes: np.ndarray) -> np.ndarray:
            first, further = costs[level]
            return (magnitudes > 0) * (first + (magnitudes - 1) * further)

        self.split.set_rho(LATTICE_RHO)
        iterations = iterate(self.split, self._fit, proximal)
        for _ in range(count):
            self._advance(iterations, "lattice", bits)

    def in_steps(self, codes: np.ndarray) -> list[np.ndarray]:
        return [maps / step for maps, step in zip(self.cascade.levels(codes), self.steps, strict=True)]

    def _advance(
        self, iterations: Iterator[None], stage: str, bits: Callable[[int, np.ndarray], np.ndarray]
    ) -> None:
        previous = self.split.sparse if self._observe else None
        next(iterations)
        if self._observe and previous is not None:
            # The proximal maps work in each code's own step, so a bit weighs as that step's square.
            levels = enumerate(zip(self.in_steps(self.split.sparse), self.steps, strict=True))
            penalties = [self.rate_weight * step**2 * bits(n, np.abs(maps)) for n, (maps, step) in levels]
            self._observe(self, Progress(stage, self._fitted, previous, penalties))

    def _advance_prior(self, sparse: np.ndarray) -> None:
        self.split.dual += self.split.sparse - sparse
        self.split.sparse = sparse

    def _fit(self, codes: np.ndarray, rho: float) -> np.ndarray:
        self.base = self.cascade.solve(self._transformed, codes, rho)
        if self._observe:
            self._fitted = codes.copy()
        return codes

    def _expected(self) -> list[np.ndarray]:
        levels = [np.abs(maps) for maps in self.in_steps(self.split.sparse)]
        return [
            weights.expected(levels[level], prior.parent_totals(levels, level)) + prior.FLOOR
            for level, weights in enumerate(self.weights)
        ]

    def _joined(self, levels: list[np.ndarray]) -> np.ndarray:
        codes = np.empty_like(self.split.dual)
        for view, maps, step in zip(self.cascade.levels(codes), levels, self.steps, strict=True):
            np.multiply(maps, step, out=view)
        return codes
