"""How strongly a frame's plane takes the restoration filter's correction, in both versions."""

import numpy as np

from csccodec.coding.search import efforts
from csccodec.video.residual import STRENGTH_BITS, STRENGTH_UNIT

FULL_STRENGTH = efforts.FULL_STRENGTH // STRENGTH_UNIT
FILTER_WORTH = 8  # bits


def fit_strength(plain: np.ndarray, filtered: np.ndarray, source: np.ndarray) -> tuple[int, float]:
    """The best strength, and about the squared error that it saves. `filtered` is at full strength."""
    change, error = ((other - plain).astype(np.float32).ravel() for other in (filtered, source))
    helpful, energy = max(float(change @ error), 0), float(change @ change) + 1
    return min(round(FULL_STRENGTH * helpful / energy), (1 << STRENGTH_BITS) - 1), helpful**2 / energy
