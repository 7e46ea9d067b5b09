"""What a preview is of a whole picture, written plainly."""

import numpy as np


def box_means(pixels, scale):
    """(H, W, C) to (⌈H/scale⌉, ⌈W/scale⌉, C). Halves round up, and colour is weighted by alpha."""

    def sums(values):
        for axis in range(2):
            values = np.add.reduceat(values, range(0, pixels.shape[axis], scale), axis, np.int64)
        return values

    weights = np.ones(pixels.shape, np.int64)
    if pixels.shape[2] % 2 == 0:
        weights[..., :-1] = pixels[..., -1:]
    total = np.maximum(sums(weights), 1)
    return ((sums(weights * pixels) + total // 2) // total).astype(pixels.dtype)
