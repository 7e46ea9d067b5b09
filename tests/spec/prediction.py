"""format-video.md, "Prediction", and format-motion-2.md, "Grid lines"."""

from typing import NamedTuple

import numpy as np

from .arithmetic import clamp, times, window, wrap16
from .motion import BOTH, FLAT

HALF_RAMPS = [
    [5, 22],
    [2, 7, 16, 26],
    [1, 2, 5, 9, 13, 18, 23, 29],
    [0, 1, 2, 3, 4, 6, 8, 10, 12, 14, 17, 19, 22, 25, 28, 31],
]
TAPS = {
    1: [-3, 9, -25, 250, 34, -12, 4, -1],
    2: [-4, 15, -42, 229, 74, -23, 9, -2],
    3: [-5, 18, -48, 198, 117, -34, 13, -3],
    4: [-4, 17, -44, 159, 159, -44, 17, -4],
}
TAPS |= {8 - phase: TAPS[phase][::-1] for phase in (1, 2, 3)}


def limit(a):
    return clamp(a, 0, 16383)


class GridLines(NamedTuple):
    """Those of one axis."""

    ramps: list | None  # their numbers in the first plane, over and over; None where blocks do not overlap
    shifts: dict | None = None


def axis_weights(length, first, side, cells, lines, h):
    """The weight at each pixel of an axis, of the block that spans `side` cells from cell `first`."""

    def rise(line):
        half = HALF_RAMPS[lines.ramps[line % len(lines.ramps)] - h] if lines.ramps else []
        ramp = np.array([0, *half, *(64 - value for value in reversed(half)), 64])
        position = (8 * line + (lines.shifts or {}).get(line, 0)) >> h
        return ramp[clamp(np.arange(length) - position + len(half) + 1, 0, len(ramp) - 1)]

    return (rise(first) if first else np.full(length, 64)) - (
        rise(first + side) if first + side < cells else 0
    )


def shift_down(p, phase):
    """Row t of the result lies `phase` eighths below row t + 3 of `p`, which has 7 rows more."""
    if phase == 0:
        return p[3:-4]
    return wrap16(sum(times(p[i : i + len(p) - 7], 128 * tap) for i, tap in enumerate(TAPS[phase])))


def displaced(reference, v, halved, top, left, height, width):
    down, across = (2 * part >> h for part, h in zip(v, halved, strict=True))
    p = window(reference, top + (down >> 3) - 3, left + (across >> 3) - 3, height + 7, width + 7)
    return limit(shift_down(shift_down(p.T, across & 7).T, down & 7))


def predict(field, lines, plane, references, halved):
    """The prediction and the disagreement of a plane, from that plane of the two references."""
    height, width = references[0].shape
    prediction, disagreement = np.zeros((2, height, width), np.int64)
    for r, c, rank, (mode, vectors, levels) in field.blocks:
        down = axis_weights(height, r, 2**rank, field.rows, lines[0], halved[0])
        across = axis_weights(width, c, 2**rank, field.columns, lines[1], halved[1])
        rows, columns = np.flatnonzero(down), np.flatnonzero(across)
        if not (len(rows) and len(columns)):
            continue
        u = 4 * down[rows, None] * across[columns]
        if mode == FLAT:
            a = b = 256 * levels[plane]
        else:
            a, b = (
                displaced(references[i], vectors[i], halved, rows[0], columns[0], *u.shape)
                for i in ((0, 1) if mode == BOTH else (mode - 1, mode - 1))
            )
        prediction[rows[:, None], columns] += times(a + b, u)
        disagreement[rows[:, None], columns] += times(a - b, u)
    return prediction, disagreement
