"""Codes by ADMM, with the per-frequency direct solve.

By the inversion lemma the least-squares step is

    z = v + Dᵀw,    w = (ρI + D Dᵀ)⁻¹ (x − D v),    v = t − u.

D t is cheap because t is sparse, and D u follows the same recursion as u. So an iteration transforms only
the signal's channels, never the K maps, and once w is known the maps advance a block at a time.

Samples that are not observed take their values from the reconstruction. That is the ADMM step of a second
split, y = D z, whose penalty is 1.
"""

from collections.abc import Callable
from functools import partial

import numpy as np

from csccodec.runtime import map_threads
from csccodec.sparse.admm import Split, advance
from csccodec.sparse.convolution import Convolution
from csccodec.sparse.nonzeros import Nonzeros, energy, relative
from csccodec.sparse.problem import Problem

BlockUpdate = Callable[[slice], tuple[Nonzeros, list[float]]]
"""Advances some maps. Gives their new t, and the energies of the change in u, the change in t, and u."""


class AdmmCoder:
    def __init__(self, problem: Problem, convolution: Convolution, rho: float, threads: int) -> None:
        self.problem, self.rho = problem, rho
        self.codes = problem.no_codes()
        self.reconstruction = np.zeros_like(problem.signal)
        self._convolution, self._threads = convolution, threads
        self._target = problem.signal if problem.observed is None else problem.signal.copy()
        self._dual: np.ndarray | None = None
        self._dual_rho = rho  # the ρ that `_dual` and its image are scaled by
        self._dual_image = np.zeros_like(problem.signal)  # D u
        self._weights = np.zeros_like(problem.signal)  # w

    def step(self, relaxation: float) -> tuple[float, float]:
        """Take one iteration, and return the relative primal and dual residuals."""
        problem, rho = self.problem, self.rho
        if self._dual is None:
            # Without relaxation the next t depends on u only through D u, so u can start from zero.
            self._dual, relaxation = np.zeros(problem.shape, problem.signal.dtype), 1.0
        self._dual_image *= self._dual_rho / rho
        self._weights = self._convolution.solve(self._target - self.reconstruction + self._dual_image, rho)
        fused = problem.is_thresholding and not self._convolution.by_transform
        advance_block = (self._fused_update if fused else self._plain_update)(self._dual, relaxation)
        parts, energies = zip(*map_threads(advance_block, problem.blocks, self._threads), strict=True)
        self.codes, self._dual_rho = Nonzeros.stack(parts), rho

        misfit = rho * self._weights  # target − D z
        self._dual_image += self.reconstruction + relaxation * (self._target - misfit - self.reconstruction)
        self.reconstruction = self._convolution.synthesize(self.codes)
        self._dual_image -= self.reconstruction
        if problem.observed is not None:
            self._target -= relaxation * misfit * ~problem.observed

        disagreement, movement, dual_energy = np.sum(energies, axis=0).tolist()
        # No codes that explain the signal are smaller than this, so it stands in while t or u is zero.
        least = problem.energy / self._convolution.gain
        return (
            relative(disagreement, max(energy(self.codes.values), least)),
            relative(movement, max(dual_energy, 1e-4 * least)),
        )

    def pause(self) -> None:
        """Free the dense dual maps. What is left is the size of the signal."""
        self._dual = None

    def set_convolution(self, convolution: Convolution) -> None:
        """Carry on with other filters. As u is close to Dᵀw, D u moves with D Dᵀw."""
        self.pause()
        self._dual_image += convolution.gram(self._weights) - self._convolution.gram(self._weights)
        self._convolution = convolution
        self.reconstruction = convolution.synthesize(self.codes)

    def _plain_update(self, duals: np.ndarray, relaxation: float) -> BlockUpdate:
        add_correction = self._convolution.analysis(self._weights)

        def update(maps: slice) -> tuple[Nonzeros, list[float]]:
            before = self.codes.select(maps).dense()
            split = Split(before, duals[maps], self._dual_rho)
            if self.rho != split.rho:
                split.set_rho(self.rho)
            dual_change = split.dual.copy()
            advance(
                split, lambda v, _: add_correction(maps, v), partial(self.problem.proximal, maps), relaxation
            )
            dual_change -= split.dual
            before -= split.sparse
            return Nonzeros.of(split.sparse), [energy(dual_change), energy(before), energy(split.dual)]

        return update

    def _fused_update(self, duals: np.ndarray, relaxation: float) -> BlockUpdate:
        """The same in one pass. The plain form's dozen passes over the maps cost more than the filtering."""
        windows, filters = self._convolution.windows, self._convolution.filters
        padded = windows.pad(self._weights)

        def update(maps: slice) -> tuple[Nonzeros, list[float]]:
            state = self.codes.select(maps), duals[maps], self.problem.thresholds(maps, self.rho)
            settings = relaxation, self._dual_rho / self.rho, self.problem.prior.nonnegative
            return windows.advance_l1(padded, filters[maps], *state, *settings)

        return update
