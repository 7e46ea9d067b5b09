"""Replacing the colour under zero alpha by something that is cheap to code."""

import numpy as np

_RELAXATIONS = 2


def fill_hidden(colour: np.ndarray, visible: np.ndarray) -> np.ndarray:
    """A copy of (H, W, C) `colour` whose pixels outside the (H, W) mask continue those inside it smoothly.

    The result does not depend on the hidden colour, so none of it can leak into the visible edge.
    """
    if not visible.any():
        return np.zeros_like(colour)
    filled = np.empty(colour.shape, colour.dtype)
    for channel in range(colour.shape[2]):
        plane = np.multiply(colour[..., channel], visible, dtype=np.float32)
        _interpolate(plane, visible)
        filled[..., channel] = np.rint(plane, out=plane)
    return filled


def _interpolate(plane: np.ndarray, known: np.ndarray) -> None:
    """Approach Laplace's equation on the unknown samples, which start as zero, from coarse to fine."""
    if known.all():
        return
    counts = _sum_quads(known.view(np.uint8))
    coarse = _sum_quads(plane)
    coarse /= np.maximum(counts, 1)
    _interpolate(coarse, counts > 0)

    height, width = plane.shape
    unknown = ~known
    np.copyto(plane, coarse.repeat(2, axis=0).repeat(2, axis=1)[:height, :width], where=unknown)
    for _ in range(_RELAXATIONS):
        np.copyto(plane, _blur(plane), where=unknown)


def _sum_quads(plane: np.ndarray) -> np.ndarray:
    height, width = plane.shape
    sums = plane[::2, ::2].copy()
    sums[: height // 2] += plane[1::2, ::2]
    sums[:, : width // 2] += plane[::2, 1::2]
    sums[: height // 2, : width // 2] += plane[1::2, 1::2]
    return sums


def _blur(plane: np.ndarray) -> np.ndarray:
    """The mean of each sample and its four neighbours."""
    padded = np.pad(plane, 1, mode="edge")
    total = plane + padded[:-2, 1:-1]
    total += padded[2:, 1:-1]
    total += padded[1:-1, :-2]
    total += padded[1:-1, 2:]
    total /= 5
    return total
