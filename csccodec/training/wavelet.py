"""The CDF 9/7 wavelet written as a cascade's filters: the fixed low-pass, and the atoms' starting point."""

import numpy as np

SPAN = 5  # a filter's width, in strides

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


def lowpass(stride: int) -> np.ndarray:
    """For a stride that is a power of two. Each phase sums to one, so a constant stays constant."""
    return _placed(_cascaded(_LOW, stride.bit_length() - 2), stride, 0)


def atoms(stride: int) -> np.ndarray:
    """The stride² − 1 wavelets that complete the low-pass, coarse to fine."""
    found = []
    for depth in reversed(range(stride.bit_length() - 1)):
        period = 2 << depth
        starts = range(0, stride, period)
        low = [_placed(_cascaded(_LOW, depth), stride, start) for start in starts]
        back = period // 2 if period == stride else -period // 2
        high = [_placed(_cascaded(_HIGH, depth), stride, start + back) for start in starts]
        for down, across in ((low, high), (high, low), (high, high)):
            found += [np.outer(column, row) for column in down for row in across]
    return np.array(found)
