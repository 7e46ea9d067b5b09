"""Shrinking a picture by a whole factor, for previews."""

import numpy as np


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
