"""Every boundary as a periodic convolution on a larger grid.

The model is  crop(Σ dₖ ⊛ extend(zₖ)).  `extend` adds the codes that the boundary implies around the
signal, and `crop` drops the samples where the convolution wraps. It holds for any filters, where a DCT
would need symmetric ones.
"""

from typing import Literal

import numpy as np
from scipy.fft import next_fast_len

from csccodec.runtime.host import cached_property

Boundary = Literal["periodic", "zero", "valid", "symmetric"]


def margins(support: tuple[int, ...]) -> list[tuple[int, int]]:
    """How far before and after a sample lie the codes that touch it. A filter's centre is tap size // 2."""
    return [((size - 1) // 2, size // 2) for size in support]


def along(axis: int, start: int | None, stop: int | None) -> tuple[slice, ...]:
    return (*[slice(None)] * axis, slice(start, stop))


class Layout:
    """Where a signal and its codes lie on the grid. Arrays have one leading axis, of channels or of maps."""

    def __init__(self, shape: tuple[int, ...], support: tuple[int, ...], boundary: Boundary) -> None:
        self.boundary = boundary
        self._margins = [(0, 0)] * len(shape) if boundary == "periodic" else margins(support)
        sides = list(zip(shape, self._margins, strict=True))
        reach = tuple(before + size + after for size, (before, after) in sides)
        self.grid = shape if boundary == "periodic" else tuple(next_fast_len(size) for size in reach)
        self.code_shape = reach if boundary == "valid" else shape
        self._signal = (slice(None), *(slice(before, before + size) for size, (before, _) in sides))
        self._reach = (slice(None), *(slice(size) for size in reach))
        self._codes = self._reach if boundary == "valid" else self._signal

    def place(self, signal: np.ndarray) -> np.ndarray:
        """The signal on the grid, amid zeros."""
        return self._amid_zeros(signal, self._signal)

    def crop(self, on_grid: np.ndarray) -> np.ndarray:
        """The adjoint of `place`."""
        return on_grid[self._signal]

    def extend(self, codes: np.ndarray) -> np.ndarray:
        """The codes on the grid."""
        if self.boundary == "symmetric":
            return self._amid_zeros(np.pad(codes, [(0, 0), *self._margins], "symmetric"), self._reach)
        return codes if self.boundary == "periodic" else self._amid_zeros(codes, self._codes)

    def restrict(self, on_grid: np.ndarray) -> np.ndarray:
        """The inverse of `extend`."""
        return on_grid[self._codes]

    def fold(self, on_grid: np.ndarray) -> np.ndarray:
        """The adjoint of `extend`."""
        if self.boundary != "symmetric":
            return self.restrict(on_grid)
        maps = on_grid[self._reach].copy()
        for axis, (before, after) in enumerate(self._margins, 1):
            end = maps.shape[axis] - after
            maps[along(axis, before, 2 * before)] += np.flip(maps[along(axis, 0, before)], axis)
            maps[along(axis, end - after, end)] += np.flip(maps[along(axis, end, None)], axis)
            maps = maps[along(axis, before, end)]
        return maps

    @cached_property
    def share(self) -> np.ndarray | float:
        """For each code, one over the number of its copies on the grid. Powers of two, so exact."""
        if self.boundary != "symmetric":
            return 1.0
        return 1 / self.fold(np.ones((1, *self.grid), np.float32))

    def project(self, on_grid: np.ndarray) -> np.ndarray:
        """The nearest maps that obey the boundary."""
        codes = self.fold(on_grid)
        return self.extend(codes * self.share if self.boundary == "symmetric" else codes)

    def _amid_zeros(self, values: np.ndarray, region: tuple[slice, ...]) -> np.ndarray:
        on_grid = np.zeros((len(values), *self.grid), values.dtype)
        on_grid[region] = values
        return on_grid
