"""format-mapping.md."""

from typing import NamedTuple

import numpy as np

from .arithmetic import clamp
from .fields import Fields, decompress
from .refusals import require


class Channel(NamedTuple):
    low: int
    high: int
    knots: list
    runs: list  # of (start, end, value)

    def apply(self, coded):
        n, knot = len(self.knots) - 1, np.array([*self.knots, 0])
        i, f = divmod(coded * n, 65535)
        samples = clamp(knot[i] + ((knot[i + 1] - knot[i]) * f + 32767) // 65535, self.low, self.high).ravel()
        for start, end, value in self.runs:
            samples[start:end] = value
        return samples.reshape(coded.shape)


def read_mapping(data, areas, peak, seen, past=None):
    """A Channel for each of `areas`. `past` is the mapping of a frame's past reference, if it has one."""
    if past and not data:
        seen.add("inherited mapping")
        return past
    fields, channels = Fields(data), []
    for number, area in enumerate(areas):
        curve_field, outlier_field = fields.sized(), fields.sized()
        if curve_field:
            curve = read_curve(Fields(curve_field), peak, seen)
        else:
            require(past or channels, "the first curve is empty")
            seen.add("inherited curve" if past else "shared curve")
            curve = (past[number] if past else channels[-1])[:3]
        if outlier_field:
            runs = read_outliers(outlier_field, area, peak)
            seen.add("outliers" if runs else "an empty list of outliers")
        elif runs := past[number].runs if past else []:
            seen.add("inherited outliers")
        channels.append(Channel(*curve, runs))
    fields.finish()
    return channels


def read_curve(fields, peak, seen):
    low = fields.varint(most=peak)
    high, knots, total = low + fields.varint(most=peak - low), [], 0
    while fields.remain():
        total += fields.varint(most=peak - total)
        knots.append(total)
    require(len(knots) != 1 and len(knots) <= 257, "the number of knots")
    seen.add("curve with knots" if knots else "straight curve")
    return low, high, knots or [low, high]


def read_outliers(field, area, peak):
    data = decompress(field, 10 * min(area, 2**30))
    k, left = divmod(len(data), 10)
    require(left == 0, "the outliers' length")
    runs, end = [], 0
    for r in range(k):
        run = Fields(data[r::k])
        start, length, value = end + run.u32(), run.u32(), run.u16()
        end = start + length
        require(length >= 1 and end <= area and value <= peak, "a run of outliers")
        runs.append((start, end, value))
    return runs
