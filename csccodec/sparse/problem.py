"""One signal's coding problem, laid out on its periodic grid."""

import math

import numpy as np

from csccodec.runtime.host import cached_property
from csccodec.sparse.boundaries import Layout
from csccodec.sparse.nonzeros import Nonzeros, energy
from csccodec.sparse.priors import Prior

_BLOCK_CODES = 1 << 16  # a block's working arrays stay in the cache


class Problem:
    """min_z  ½‖observed·(x − D z)‖² + Σ weights·prior(z),  over the maps that obey the boundary.

    `signal` and `mask` are (C, *shape). `weights` has the codes' axes, each of full length or of length 1.
    """

    def __init__(
        self,
        signal: np.ndarray,
        mask: np.ndarray | None,
        count: int,
        layout: Layout,
        prior: Prior,
        weights: np.ndarray | None = None,
    ) -> None:
        self.layout, self.prior = layout, prior
        self.signal = layout.place(signal)
        self.energy = energy(self.signal)
        self.shape = (count, *layout.grid)
        if mask is None and layout.boundary != "periodic":
            mask = np.ones(signal.shape, bool)
        self.observed = None if mask is None else layout.place(mask)
        self.typical_weight = 1.0 if weights is None else float(np.median(weights))
        self._weights = self._weights_on_grid(weights)
        size = max(1, _BLOCK_CODES // math.prod(layout.grid))
        self.blocks = [slice(start, min(start + size, count)) for start in range(0, count, size)]

    def no_codes(self) -> Nonzeros:
        return Nonzeros.empty(self.shape, self.signal.dtype)

    def masked(self, values: np.ndarray) -> np.ndarray:
        return values if self.observed is None else values * self.observed

    def residual(self, reconstruction: np.ndarray) -> np.ndarray:
        return self.masked(self.signal - reconstruction)

    def penalty(self, codes: Nonzeros) -> float:
        if self._weights is None:
            return self.prior.cost(codes.values, 1.0)
        return self.prior.cost(codes.values, np.broadcast_to(self._weights, self.shape).flat[codes.indices])

    def objective(self, codes: Nonzeros, reconstruction: np.ndarray) -> float:
        return energy(self.residual(reconstruction)) / 2 + self.penalty(codes)

    def proximal(self, maps: slice, values: np.ndarray, rho: float) -> np.ndarray:
        """The proximal map of the prior and the boundary together, for one block."""
        return self.prior.proximal(self.layout.project(values), self._weights_of(maps), rho)

    @property
    def is_thresholding(self) -> bool:
        """Whether `proximal` only shrinks each code by its own threshold."""
        return self.prior.convex and self.layout.boundary != "symmetric"

    def thresholds(self, maps: slice, rho: float) -> np.ndarray:
        """Those thresholds, at least a row of them. They are infinite where the boundary allows no code."""
        weights = np.asarray(self._weights_of(maps) * (self.prior.beta / rho), self.signal.dtype)
        if self.layout.boundary != "periodic":
            return weights + self._barrier
        return weights + np.zeros((*[1] * len(self.layout.grid), self.layout.grid[-1]), weights.dtype)

    @cached_property
    def _barrier(self) -> np.ndarray:
        allowed = self.layout.extend(np.ones((1, *self.layout.code_shape), bool))
        return np.where(allowed, 0, np.inf).astype(self.signal.dtype)

    def _weights_of(self, maps: slice) -> np.ndarray | float:
        return 1.0 if self._weights is None else self._weights[maps if len(self._weights) > 1 else slice(1)]

    def _weights_on_grid(self, weights: np.ndarray | None) -> np.ndarray | None:
        """A code's weight is divided among its copies."""
        if self.layout.boundary == "symmetric":
            weights = np.asarray(self.layout.share * (1 if weights is None else weights), self.signal.dtype)
        if weights is None or weights[0].size == 1:
            return weights
        return self.layout.extend(np.broadcast_to(weights, (len(weights), *self.layout.code_shape)))
