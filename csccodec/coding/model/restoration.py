"""The restoration filter: a small integer network that corrects the drawn planes."""

from collections.abc import Sequence
from functools import lru_cache

import numpy as np

from csccodec.basis.pack import Filter
from csccodec.coding.model.geometry import Shape
from csccodec.coding.model.pyramid import Pyramid, bands
from csccodec.kernels import _native


def reach(layers: Filter) -> int:
    """How many pixels beyond its own a result depends on. Layers work on 2 × 2 blocks."""
    return sum(layer.weights.shape[1] - 1 for layer in layers)


def filtered_bands(shape: Shape, layers: Filter) -> list[tuple[int, int]]:
    """Tall bands repeat less of the filter's margin, but in a wide picture they cost memory."""
    return bands(shape, max(64 if shape[1] > 2048 else 128, 16 * reach(layers)))


def restored_rows(
    pyramid: Pyramid,
    coarse: np.ndarray,
    top: int,
    bottom: int,
    layers: Filter,
    strengths: bytes,
    guides: Sequence[np.ndarray | None] = (),
) -> np.ndarray:
    """Rows of the pyramid's planes with the filter's correction. `top` is even.

    The filter also sees the `guides`: int16 images in 64ths of a level, or None for zeros.
    """
    margin, height = reach(layers), pyramid.grids[0].signal[0]
    first, last = max(top - margin, 0), min(bottom + margin + 1, height)
    signals, steps = pyramid.rows(0, coarse, first, last), pyramid.neutral_steps()
    if guides:
        drawn, signals = signals, np.empty((len(signals) + len(guides), *signals.shape[1:]), np.int32)
        signals[: len(drawn)], steps = drawn, steps.take(range(len(signals)), mode="clip")
        for signal, guide in zip(signals[len(drawn) :], guides, strict=True):
            np.left_shift(0 if guide is None else guide[first:last], 4, out=signal, dtype=np.int32)
    out = np.empty((pyramid.planes, bottom - top, signals.shape[2]), np.int32)
    tables = _tables(layers, len(signals))
    _native.restore(signals, top - first, steps, np.frombuffer(strengths, np.uint8), *tables, out)
    return out


@lru_cache(maxsize=8)
def _tables(layers: Filter, planes: int) -> tuple[list[np.ndarray], list[np.ndarray]]:
    """Weights and biases, without those of planes that the picture lacks: these are zero, and not needed."""
    weights, biases = [layer.weights for layer in layers], [layer.biases for layer in layers]
    weights[0] = np.ascontiguousarray(weights[0][..., : 4 * planes])
    weights[-1], biases[-1] = weights[-1][: 4 * planes], biases[-1][: 4 * planes]
    return weights, biases
