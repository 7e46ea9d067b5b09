"""format-lossy.md, "Grids"."""

import numpy as np

from .arithmetic import bits
from .range_decoder import Model
from .refusals import require


def golomb(stream, k, most, flag):
    """`flag(n)` decodes the nth flag."""
    start = n = 0
    while k < most and flag(n):
        start += 2**k
        if n >= 2:
            k += 1
        n += 1
    return start + stream.raw(k)


def decode_grid(stream, planes, rows, columns, predicted=True):
    models = [[Model() for _ in range(3)] for _ in range(6)]
    return np.array([decode_plane(stream, models, rows, columns, predicted) for _ in range(planes)])


def decode_plane(stream, models, rows, columns, predicted):
    samples = [[0] * columns for _ in range(rows)]
    errors = dict.fromkeys(range(-1, columns + 1), 0)
    recent = 64 if predicted else 0
    for r, c in np.ndindex(rows, columns):
        busy = (recent + 16 * (errors[c - 1] + errors[c]) + 8 * errors[c + 1]) * 2 // 7 + 2
        octave = bits(busy) - 1
        row = models[octave - 1 if octave < 5 else 4 + (busy >> (octave - 1) & 1)]
        size = golomb(stream, max(octave - 4, 0), 27, lambda n, row=row: stream.decode_with(row[min(n, 2)]))
        error = -size if size and stream.raw(1) else size
        samples[r][c] = error + (prediction(samples, r, c) if predicted else 0)
        require(abs(samples[r][c]) < 2**24, "a grid's sample is too large")
        errors[c] = min(size, 2**20)
        recent = (7 * recent + 16 * errors[c]) >> 3
    return samples


def prediction(samples, r, c):
    left = samples[r][c - 1] if c else samples[r - 1][c] if r else 0
    above = samples[r - 1][c] if r else left
    corner = samples[r - 1][c - 1] if r and c else above
    ahead = samples[r - 1][c + 1] if r and c + 1 < len(samples[0]) else above
    return (6 * left + 5 * above - 4 * corner + ahead + 4) >> 3
