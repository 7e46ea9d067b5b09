"""The filters' half of the objective:  ½ Σᵢ ‖xᵢ − Zᵢ d‖²  with the codes held still."""

from collections.abc import Iterator, Sequence
from functools import reduce

import numpy as np

from csccodec.sparse.convolution import Windows, code_correlations
from csccodec.sparse.nonzeros import Nonzeros, energy
from csccodec.sparse.problem import Problem


class FilterFit:
    """Z and its adjoint cost in proportion to the non-zero codes. Filters are float64 (K, C, *support)."""

    def __init__(self, coded: Sequence[tuple[Problem, Nonzeros]], support: tuple[int, ...]) -> None:
        self._support = support
        self._parts = [
            (problem, codes, Windows(len(problem.signal), problem.layout.grid, support))
            for problem, codes in coded
        ]
        self.code_energies = np.sum([codes.energy_by_map() for _, codes in coded], axis=0)
        self.least_grid = np.min([problem.layout.grid for problem, _ in coded], axis=0).tolist()

    def with_support(self, support: tuple[int, ...]) -> "FilterFit":
        return FilterFit([(problem, codes) for problem, codes, _ in self._parts], support)

    def apply(self, filters: np.ndarray) -> list[np.ndarray]:
        """Zᵢ d for each signal."""
        return [
            problem.masked(windows.scatter(codes, filters.astype(codes.values.dtype)))
            for problem, codes, windows in self._parts
        ]

    def residuals(self, filters: np.ndarray) -> list[np.ndarray]:
        return [part[0].signal - image for part, image in zip(self._parts, self.apply(filters), strict=True)]

    def descent(self, residuals: Sequence[np.ndarray]) -> np.ndarray:
        """Σᵢ Zᵢᵀ rᵢ, which is minus the gradient."""
        pairs = zip(self._parts, residuals, strict=True)
        return reduce(
            np.add, (windows.gather(codes, r).astype(np.float64) for (_, codes, windows), r in pairs)
        )

    def curvature(self, direction: np.ndarray) -> float:
        """‖Z·direction‖²."""
        return sum(map(energy, self.apply(direction)))

    def correlations(self) -> np.ndarray:
        """(K, K, *lags): the entries of ZᵀZ as if every sample of the grid were observed.

        That is exact for periodic signals and an upper bound otherwise, so a step that trusts it descends.
        """
        return reduce(np.add, (code_correlations(codes, self._support) for _, codes, _ in self._parts))

    def worst_windows(self, filters: np.ndarray) -> Iterator[np.ndarray]:
        """Filter-sized pieces of the residuals, around their largest samples, for as long as any are left."""
        residuals = self.residuals(filters)
        peaks = [float(np.abs(residual).max()) for residual in residuals]
        while max(peaks) > 0:
            worst = int(np.argmax(peaks))
            residual = residuals[worst]
            _, *centre = np.unravel_index(np.abs(residual).argmax(), residual.shape)
            sides = zip(centre, self._support, residual.shape[1:], strict=True)
            window = (slice(None), *np.ix_(*[(np.arange(n) + at - n // 2) % size for at, n, size in sides]))
            yield residual[window].astype(np.float64)
            residual[window] = 0
            peaks[worst] = float(np.abs(residual).max())


def dense_gram(correlations: np.ndarray, support: Sequence[int]) -> np.ndarray:
    """The block-Toeplitz matrix whose entry for taps (k, i) and (l, j) is the correlation at lag i − j."""
    taps = np.indices(support).reshape(len(support), -1)
    lags = tuple(axis[:, None] - axis + size - 1 for axis, size in zip(taps, support, strict=True))
    places, count = np.ravel_multi_index(lags, correlations.shape[2:]), len(correlations)
    size = count * len(places)
    return correlations.reshape(count, count, -1)[:, :, places].swapaxes(1, 2).reshape(size, size)
