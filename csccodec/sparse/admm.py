"""The ADMM loop that the codec and the solver library share."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np


@dataclass
class Split:
    """The state of  min f(z) + g(t)  subject to  z = t.  `dual` is scaled by 1/ρ."""

    sparse: np.ndarray  # t
    dual: np.ndarray  # u
    rho: float

    def set_rho(self, rho: float) -> None:
        self.dual *= self.rho / rho
        self.rho = rho


Proximal = Callable[[np.ndarray, float], np.ndarray]
"""(v, ρ) -> argmin_x h(x) + ρ/2·‖x − v‖²."""


def advance(split: Split, fit: Proximal, prior: Proximal, relaxation: float = 1.0) -> None:
    """Take one iteration.

    `fit` is the proximal map of f, and may overwrite its argument. `prior` is that of g, and may not.
    """
    dense = fit(split.sparse - split.dual, split.rho)
    if relaxation != 1.0:
        dense -= split.sparse
        dense *= relaxation
        dense += split.sparse
    split.dual += dense
    split.sparse = prior(split.dual, split.rho)
    split.dual -= split.sparse


def iterate(split: Split, fit: Proximal, prior: Proximal, relaxation: float = 1.0) -> Iterator[None]:
    """Advance `split` once for each item taken. The caller stops, and may change ρ in between."""
    while True:
        advance(split, fit, prior, relaxation)
        yield
