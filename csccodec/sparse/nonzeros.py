"""Code maps held as a list of their non-zero entries, and the norms that the solvers take."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np


@dataclass(frozen=True)
class Nonzeros:
    """The entries of an array of `shape` (K, *grid) at the rising flat `indices`."""

    shape: tuple[int, ...]
    indices: np.ndarray
    values: np.ndarray

    @classmethod
    def empty(cls, shape: tuple[int, ...], dtype: np.dtype) -> "Nonzeros":
        return cls(shape, np.empty(0, np.int64), np.empty(0, dtype))

    @classmethod
    def of(cls, maps: np.ndarray) -> "Nonzeros":
        indices = np.flatnonzero(maps != 0)
        return cls(maps.shape, indices, maps.ravel()[indices])

    @classmethod
    def stack(cls, parts: Sequence["Nonzeros"]) -> "Nonzeros":
        """Join groups of maps along the first axis."""
        starts = np.cumsum([0] + [math.prod(part.shape) for part in parts[:-1]])
        return cls(
            (sum(part.shape[0] for part in parts), *parts[0].shape[1:]),
            np.concatenate([part.indices + start for part, start in zip(parts, starts, strict=True)]),
            np.concatenate([part.values for part in parts]),
        )

    def select(self, maps: slice) -> "Nonzeros":
        size = math.prod(self.shape[1:])
        first, last = np.searchsorted(self.indices, [maps.start * size, maps.stop * size])
        shape = (maps.stop - maps.start, *self.shape[1:])
        return Nonzeros(shape, self.indices[first:last] - maps.start * size, self.values[first:last])

    def rolled(self, shifts: np.ndarray) -> "Nonzeros":
        """Each map moved around the grid by its row of the (K, axes) `shifts`."""
        maps, *positions = np.unravel_index(self.indices, self.shape)
        indices = np.ravel_multi_index((maps, *(positions + shifts[maps].T)), self.shape, mode="wrap")
        order = np.argsort(indices)
        return Nonzeros(self.shape, indices[order], self.values[order])

    def scaled(self, factors: np.ndarray) -> "Nonzeros":
        """Each map times its factor."""
        each = factors.astype(self.values.dtype)[self.indices // math.prod(self.shape[1:])]
        return Nonzeros(self.shape, self.indices, self.values * each)

    def energy_by_map(self) -> np.ndarray:
        return np.bincount(self.indices // math.prod(self.shape[1:]), np.square(self.values), self.shape[0])

    def dense(self) -> np.ndarray:
        maps = np.zeros(self.shape, self.values.dtype)
        maps.ravel()[self.indices] = self.values
        return maps


def energy(values: np.ndarray) -> float:
    """The squared norm."""
    return float(np.vdot(values, values))


def relative(squared_size: float, squared_reference: float) -> float:
    """The ratio of two norms, given their squares. 0/0 counts as 0."""
    if squared_size == 0:
        return 0.0
    return math.sqrt(squared_size / squared_reference) if squared_reference > 0 else math.inf
