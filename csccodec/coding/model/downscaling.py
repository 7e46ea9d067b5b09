"""Shrinking a picture by a whole factor, for previews."""

from collections.abc import Iterable

import numpy as np
from numpy.typing import DTypeLike


def box_means(pixels: np.ndarray, scale: int) -> np.ndarray:
    """(H, W, C) to (⌈H/scale⌉, ⌈W/scale⌉, C). Boxes at the edges hold fewer pixels; halves round up.

    With 2 or 4 channels, colour is weighted by alpha, so that hidden colour does not show.
    """
    if scale == 1:
        return pixels
    height, width, channels = pixels.shape
    lefts = np.arange(0, width, scale)
    widths = np.diff(lefts, append=width)[:, None]
    means = np.empty((-(-height // scale), len(lefts), channels), pixels.dtype)
    for row, top in zip(means, range(0, height, scale), strict=True):
        band = pixels[top : top + scale].astype(np.int64)
        if channels % 2 == 0:
            band[..., :-1] *= band[..., -1:]
        sums = np.add.reduceat(band.sum(axis=0), lefts)
        weights = np.repeat(len(band) * widths, channels, axis=1)
        if channels % 2 == 0:
            weights[:, :-1] = np.maximum(sums[:, -1:], 1)
        row[:] = (sums + weights // 2) // weights
    return means


def box_means_of_strips(
    strips: Iterable[np.ndarray], shape: tuple[int, int, int], dtype: DTypeLike, scale: int
) -> np.ndarray:
    """`box_means` of a picture that comes in strips of rows, and is never held whole."""
    preview = np.empty((-(-shape[0] // scale), -(-shape[1] // scale), shape[2]), dtype)
    done, waiting = 0, None  # rows that do not yet fill a row of boxes
    for strip in strips:
        waiting = strip if waiting is None else np.concatenate([waiting, strip])
        count = len(waiting) // scale
        preview[done : done + count] = box_means(waiting[: count * scale], scale)
        done, waiting = done + count, waiting[count * scale :]
    if waiting is not None:
        preview[done:] = box_means(waiting, scale)
    return preview
