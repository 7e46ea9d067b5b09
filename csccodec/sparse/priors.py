"""The penalties on the codes, each with its proximal map."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from csccodec.sparse import proximal

PriorName = Literal["l1", "nonnegative", "l0", "hyper-laplacian"]


@dataclass(frozen=True)
class Prior:
    """β·|z|^exponent for each code, where 0⁰ = 0."""

    beta: float
    exponent: float = 1.0
    nonnegative: bool = False

    @property
    def convex(self) -> bool:
        return self.exponent == 1

    def as_convex(self) -> "Prior":
        """An L1 prior that keeps somewhat more codes than this one, to start a search from."""
        return self if self.convex else Prior((2 * self.beta) ** (1 / (2 - self.exponent)) / 2)

    def cost(self, nonzero_values: np.ndarray, weights: np.ndarray | float) -> float:
        return self.beta * float(np.sum(weights * np.abs(nonzero_values) ** self.exponent, dtype=np.float64))

    def proximal(self, values: np.ndarray, weights: np.ndarray | float, rho: float) -> np.ndarray:
        strength = weights * (self.beta / rho)
        if self.nonnegative:
            return proximal.shrink_nonnegative(values, strength)
        if self.exponent == 1:
            return proximal.shrink(values, strength)
        if self.exponent == 0:
            return proximal.keep_large(values, strength)
        return proximal.shrink_power(values, strength, self.exponent)
