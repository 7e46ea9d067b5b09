"""A wavelet written as a cascade's filters, for training to start from: CDF 9/7, or Haar's in short ones."""

import numpy as np

from csccodec.coding.search.cascade import Stage

SPAN = 5  # the width that CDF 9/7 needs, in strides

_LOW = np.array([-0.045636, -0.028772, 0.295636, 0.557544, 0.295636, -0.028772, -0.045636]) * 2
_HIGH = np.array(
    [0.026749, 0.016864, -0.078223, -0.266864, 0.602949, -0.266864, -0.078223, 0.016864, 0.026749]
)


def _cascaded(taps: np.ndarray, depth: int) -> np.ndarray:
    for _ in range(depth):
        spread = np.zeros(2 * len(taps) - 1)
        spread[::2] = taps
        taps = np.convolve(spread, _LOW)
    return taps


def _placed(taps: np.ndarray, stride: int, shift: int) -> np.ndarray:
    """`taps` in a filter's window, centred `shift` samples after the low-pass."""
    size = SPAN * stride
    index = np.arange(size) - (size // 2 - 1 + shift) + len(taps) // 2
    return np.where((index >= 0) & (index < len(taps)), taps[index % len(taps)], 0)


def _smooth_halves(stride: int, period: int) -> tuple[list[np.ndarray], list[np.ndarray]]:
    depth, starts = period.bit_length() - 2, range(0, stride, period)
    back = period // 2 if period == stride else -period // 2
    return (
        [_placed(_cascaded(_LOW, depth), stride, start) for start in starts],
        [_placed(_cascaded(_HIGH, depth), stride, start + back) for start in starts],
    )


def _haar_halves(stride: int, period: int) -> tuple[list[np.ndarray], list[np.ndarray]]:
    places = np.eye(stride // period)
    return list(np.kron(places, np.ones(period))), list(np.kron(places, np.repeat([1, -1], period // 2)))


def resized(filters: np.ndarray, size: int, axes: int) -> np.ndarray:
    """Cut or padded about the middle, along the last `axes`."""
    change = (size - filters.shape[-1]) // 2
    padded = np.pad(filters, [(0, 0)] * (filters.ndim - axes) + [(max(change, 0),) * 2] * axes)
    kept = slice(max(-change, 0), max(-change, 0) + size)
    return padded[(slice(None),) * (filters.ndim - axes) + (kept,) * axes]


def wavelet(stride: int, span: int) -> Stage:
    """The low-pass, whose phases each sum to one, and the stride² − 1 atoms that complete it."""
    halves, atoms = _smooth_halves if span >= SPAN else _haar_halves, []
    for halvings in range(stride.bit_length() - 1):
        low, high = halves(stride, stride >> halvings)
        for down, across in ((low, high), (high, low), (high, high)):
            atoms += [np.outer(column, row) for column in down for row in across]
    lowpass = halves(stride, stride)[0][0]
    return Stage(stride, resized(np.array(atoms), span * stride, 2), resized(lowpass, span * stride, 1))
