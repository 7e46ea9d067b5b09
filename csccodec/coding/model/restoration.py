"""The restoration filter: a small integer network that corrects the drawn planes."""

import numpy as np

from csccodec.basis.pack import Filter
from csccodec.coding.model.pyramid import Pyramid
from csccodec.kernels import _native


def reach(layers: Filter) -> int:
    """How many pixels beyond its own a result depends on. Layers work on 2 × 2 blocks."""
    return sum(layer.weights.shape[1] - 1 for layer in layers)


def restored_rows(
    pyramid: Pyramid, coarse: np.ndarray, top: int, bottom: int, layers: Filter, strengths: bytes
) -> np.ndarray:
    """Rows of the picture's planes with the filter's correction. `top` is even."""
    margin, height = reach(layers), pyramid.grids[0].signal[0]
    first, last = max(top - margin, 0), min(bottom + margin + 1, height)
    signals = pyramid.rows(0, coarse, first, last)
    steps = pyramid.neutral_steps()
    weights, biases = [layer.weights for layer in layers], [layer.biases for layer in layers]
    out = np.empty((pyramid.planes, bottom - top, signals.shape[2]), np.int32)
    _native.restore(signals, top - first, steps, np.frombuffer(strengths, np.uint8), weights, biases, out)
    return out
