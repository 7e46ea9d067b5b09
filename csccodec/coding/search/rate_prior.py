"""The rate as a penalty on a cascade's codes, in units of the quantiser step.

A coefficient is taken to follow a geometric law. Its expected magnitude is a non-negative linear function
of the magnitudes at its own position, beside it, above it, diagonally above it and at its parent.
"""

from dataclasses import dataclass

import numpy as np

from csccodec.sparse.proximal import shrink

FLOOR = 0.02  # added to expected magnitudes, so that no coefficient is ruled out


@dataclass(frozen=True)
class RateWeights:
    """A causal predictor of one level's magnitudes."""

    near: np.ndarray  # (4, atoms, atoms): from earlier atoms here, left, above, and both upper corners
    parent: np.ndarray  # (atoms,): from the parent position's total magnitude

    @staticmethod
    def initial(count: int) -> "RateWeights":
        mix = 0.4 * np.eye(count) + 0.6 / count
        near = np.stack([0.4 * np.triu(mix, 1), 0.3 * mix, 0.3 * mix, 0.08 * mix])
        return RateWeights(near.astype(np.float32), np.full(count, 0.002, np.float32))

    def expected(self, magnitudes: np.ndarray, parents: np.ndarray) -> np.ndarray:
        """From all sides, since a choice also sets the price of the coefficients coded after it."""
        weights = (self.near + self.near.swapaxes(1, 2)) / 2
        beside = _beside(magnitudes)
        vertical = _mix(magnitudes, weights[2]) + _mix(beside, weights[3])
        expected = _mix(magnitudes, weights[0]) + _mix(beside, weights[1])
        expected += np.roll(vertical, 1, axis=1)
        expected += np.roll(vertical, -1, axis=1)
        expected += parents[..., None] * self.parent
        return expected

    def refitted(self, magnitudes: np.ndarray, parents: np.ndarray, rate: float) -> "RateWeights":
        """A multiplicative step of size `rate`, at most 1, towards the greatest likelihood."""
        count = magnitudes.shape[-1]
        above = np.roll(magnitudes, 1, axis=1)
        corners = _beside(above)
        parts = [magnitudes, np.roll(magnitudes, 1, axis=2), above, corners, parents[..., None]]
        inputs = np.concatenate(parts, axis=-1).reshape(-1, 4 * count + 1)
        weights = np.concatenate([self.near.reshape(-1, count), self.parent[None]])
        expected, seen = inputs @ weights + FLOOR / 4, magnitudes.reshape(-1, count)
        rise, fall = inputs.T @ (seen / expected), inputs.T @ ((1 + seen) / (1 + expected))
        weights = weights * ((rise + 1) / (fall + 1)) ** rate
        weights[weights > 0] = np.maximum(weights[weights > 0], 1e-5)  # a weight at zero could never return
        return RateWeights(weights[:-1].reshape(4, count, count), weights[-1])


def _beside(maps: np.ndarray) -> np.ndarray:
    return np.roll(maps, 1, axis=2) + np.roll(maps, -1, axis=2)


def _mix(maps: np.ndarray, weights: np.ndarray) -> np.ndarray:
    return (maps.reshape(-1, maps.shape[-1]) @ weights).reshape(maps.shape)


def parent_totals(levels: list[np.ndarray], level: int) -> np.ndarray:
    """For each position of a level, the sum of the magnitudes at the coarser position that holds it."""
    if level + 1 == len(levels):
        return np.ones(levels[level].shape[:-1], np.float32)
    stride = levels[level].shape[1] // levels[level + 1].shape[1]
    return np.abs(levels[level + 1]).sum(axis=-1).repeat(stride, axis=1).repeat(stride, axis=2)


def bits_per_unit(expected: np.ndarray) -> np.ndarray:
    """What one more unit of magnitude costs under the geometric law with this mean."""
    return np.log2(1 + 1 / expected)


def soft(values: np.ndarray, slopes: np.ndarray, weight: float) -> np.ndarray:
    """The proximal map of weight·slopes·|t|."""
    return shrink(values, weight * slopes)


def lattice(values: np.ndarray, first: np.ndarray, further: np.ndarray, weight: float) -> np.ndarray:
    """The integer n of least ½(n − value)² + weight·bits, where bits = first + (|n| − 1)·further if n ≠ 0."""
    size = np.abs(values)
    best = np.maximum(np.rint(size - weight * further), 1)
    pays = best * (size - best / 2) > weight * (first + (best - 1) * further)
    return np.copysign(best * pays, values)
