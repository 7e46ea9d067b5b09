"""The functions of the "Notation" tables. Those of the lossy page take numbers or arrays of int64."""

import numpy as np


def bits(a):
    return int(a).bit_length()


def clamp(a, low, high):
    if isinstance(a, np.ndarray):
        return np.maximum(low, np.minimum(a, high))
    return max(low, min(a, high))


def ceil_div(a, b):
    return (a + b - 1) // b


def toward_zero(a, b):
    return a // b if a >= 0 else -(-a // b)


def log256(a):
    k = bits(a) - 1
    return 256 * k + (256 * a >> k) - 256


def wrap16(a):
    return (a + 2**15 & 2**16 - 1) - 2**15


def wrap32(a):
    return (a + 2**31 & 2**32 - 1) - 2**31


def sat(a):
    return clamp(a, -32767, 32767)


def times(a, b):
    """a ⊗ b"""
    return (a * b + 16384) >> 15


def window(plane, top, left, height, width):
    """A rectangle of a plane that repeats its edges without end."""
    rows = clamp(np.arange(top, top + height), 0, plane.shape[0] - 1)
    columns = clamp(np.arange(left, left + width), 0, plane.shape[1] - 1)
    return plane[rows[:, None], columns]
