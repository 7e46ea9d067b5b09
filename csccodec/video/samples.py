"""A frame's samples to the planes that are predicted and coded, and back.

Planes are int16 in 64ths of an 8-bit level, whatever the depth, so that prediction loses little to rounding.
"""

import numpy as np

from csccodec.core.sampling import Planes, Sampling
from csccodec.kernels import _native

PLANE_BITS = 14
PLANE_ONE = 64
PLANE_LIMIT = (1 << PLANE_BITS) - 1
MIDDLE = 128 * PLANE_ONE


def to_planes(samples: Planes, sampling: Sampling) -> Planes:
    shift = PLANE_BITS - sampling.bit_depth
    if sampling.bit_depth == 8:
        planes = [np.left_shift(plane, shift, dtype=np.int16, order="C") for plane in samples]
    elif shift >= 0:
        peak = (1 << sampling.bit_depth) - 1
        planes = [np.minimum(plane, peak).astype(np.int16, order="C") << shift for plane in samples]
    else:
        planes = [np.minimum(plane >> -shift, PLANE_LIMIT).astype(np.int16, order="C") for plane in samples]
    if sampling.layout != "rgb":
        return tuple(planes)
    red, green, blue = planes
    magenta = (red + blue) >> 1
    return (green + magenta) >> 1, ((red - blue) >> 1) + MIDDLE, ((green - magenta) >> 1) + MIDDLE


def to_samples(planes: Planes, sampling: Sampling) -> Planes:
    if sampling.layout == "rgb":
        luma, orange, green = planes[0], planes[1] - MIDDLE, planes[2] - MIDDLE
        magenta = luma - green
        mixed = (magenta.astype(np.int32) + orange, luma + green, magenta - orange)
        planes = tuple(plane.clip(0, PLANE_LIMIT).astype(np.int16) for plane in mixed)
    return tuple(_to_depth(plane, sampling) for plane in planes)


def _to_depth(plane: np.ndarray, sampling: Sampling) -> np.ndarray:
    shift = PLANE_BITS - sampling.bit_depth
    if shift < 0:  # the top bits repeat below, so that black and white stay so
        wide = plane.astype(np.uint16)
        return wide << -shift | wide >> (PLANE_BITS + shift)
    if sampling.bit_depth == 8:
        _native.round_to_bytes(plane, samples := np.empty(plane.shape, np.uint8))
        return samples
    rounded = plane + (1 << shift >> 1)
    rounded >>= shift
    rounded -= rounded >> sampling.bit_depth
    return rounded.astype(sampling.dtype)
