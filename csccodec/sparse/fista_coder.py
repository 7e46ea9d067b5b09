"""Codes by FISTA, with a step that follows the local curvature and momentum that restarts."""

import math

import numpy as np

from csccodec.runtime import map_threads
from csccodec.sparse.convolution import Convolution
from csccodec.sparse.nonzeros import Nonzeros, energy, relative
from csccodec.sparse.problem import Problem


class Momentum:
    """Nesterov's sequence of extrapolation weights."""

    def __init__(self) -> None:
        self.restart()

    def restart(self) -> None:
        self._pace, self.weight = 1.0, 0.0

    def advance(self) -> None:
        pace = (1 + math.sqrt(1 + 4 * self._pace**2)) / 2
        self._pace, self.weight = pace, (self._pace - 1) / pace


class FistaCoder:
    def __init__(self, problem: Problem, convolution: Convolution, threads: int) -> None:
        self.problem = problem
        self.codes = problem.no_codes()
        self.reconstruction = np.zeros_like(problem.signal)
        self._convolution, self._threads = convolution, threads
        self._previous = self.codes, self.reconstruction
        self._objective = problem.energy / 2
        self._momentum = Momentum()
        self._curvature = convolution.gain

    def step(self) -> tuple[float, float]:
        """Take one iteration. Return the relative change of the codes, and the relative proximal gradient."""
        problem, gain, weight = self.problem, self._convolution.gain, self._momentum.weight
        ahead = self.reconstruction + weight * (self.reconstruction - self._previous[1])
        residual = problem.residual(ahead)
        while True:
            codes, (change, stride, pull) = self._descend(residual, weight)
            reconstruction = self._convolution.synthesize(codes)
            bend = energy(problem.masked(reconstruction - ahead))
            if bend <= self._curvature * stride or self._curvature >= gain:
                break
            self._curvature = min(2 * self._curvature, gain)
        # Along sparse directions the curvature is far below ‖D‖², so the next step tries to be longer.
        if bend < 0.7 * self._curvature * stride:
            self._curvature = max(0.8 * self._curvature, 1e-4 * gain)

        objective = problem.objective(codes, reconstruction)
        if objective > self._objective:
            self._momentum.restart()
        self._momentum.advance()
        self._previous = self.codes, self.reconstruction
        self.codes, self.reconstruction, self._objective = codes, reconstruction, objective
        least = problem.energy / gain
        return relative(change, max(energy(codes.values), least)), relative(stride, max(pull, 1e-4 * least))

    def _descend(self, residual: np.ndarray, weight: float) -> tuple[Nonzeros, list[float]]:
        """A proximal gradient step from the extrapolated codes."""
        add_descent = self._convolution.analysis(residual / self._curvature)

        def descend_block(maps: slice) -> tuple[Nonzeros, list[float]]:
            current, previous = self.codes.select(maps), self._previous[0].select(maps)
            ahead = np.zeros(current.shape, residual.dtype)
            ahead.ravel()[current.indices] = (1 + weight) * current.values
            ahead.ravel()[previous.indices] -= weight * previous.values
            descended = add_descent(maps, ahead.copy())
            after = self.problem.proximal(maps, descended, self._curvature)
            found = Nonzeros.of(after)
            ahead -= after
            descended -= after
            after.ravel()[current.indices] -= current.values
            return found, [energy(after), energy(ahead), energy(descended)]

        parts, energies = zip(*map_threads(descend_block, self.problem.blocks, self._threads), strict=True)
        return Nonzeros.stack(parts), np.sum(energies, axis=0).tolist()
