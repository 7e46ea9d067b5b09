"""format-lossy.md, "Geometry" and "Steps"."""

import math
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from .arithmetic import ceil_div, clamp
from .grids import decode_grid
from .refusals import require

F = np.array([102, 114, 128, 144, 161, 181, 203, 228, 256, 287, 323, 362, 406, 456, 512, 575])


@dataclass
class Geometry:
    """Levels are numbered from 0, and the base counts as one level more."""

    height: int
    width: int
    levels: list

    def spacing(self, level):
        return math.prod(earlier.stride for earlier in self.levels[:level])

    def blocks(self, level):
        side = self.spacing(level + 1)
        return ceil_div(self.height, side), ceil_div(self.width, side)

    def positions(self, level):
        rows, columns = self.blocks(level)
        return rows + 2, columns + 2

    def signal_shape(self, level):
        return self.positions(level - 1) if level else (self.height, self.width)

    def base_shape(self):
        return self.blocks(len(self.levels) - 1)

    def map_shape(self):
        return ceil_div(self.height, 32), ceil_div(self.width, 32)

    def strips(self, level):
        """Each strip's rows, as a slice."""
        rows, columns = self.positions(level)
        n = max(1, min(ceil_div(rows * columns, 65536), rows // 32))
        return [slice(*ends) for ends in pairwise(rows * i // n for i in range(n + 1))]


@dataclass
class Steps:
    geometry: Geometry
    step: int
    ratios: np.ndarray  # (planes, levels + 1)
    map: np.ndarray

    def for_value(self, plane, level, m=0):
        d = 8192 * self.geometry.spacing(level)
        return clamp((self.step * self.ratios[plane, level] * F[m + 8] + d // 2) // d, 1, 2**20)

    def at_positions(self, level):
        """Returns (planes, rows, columns)."""
        b = self.geometry.spacing(level + 1)
        rows, columns = (
            clamp((np.arange(count) * b - b // 2) // 32, 0, size - 1)
            for count, size in zip(self.geometry.positions(level), self.map.shape, strict=True)
        )
        m = self.map[rows[:, None], columns]
        return np.array([self.for_value(plane, level, m) for plane in range(len(self.ratios))])

    def last_coarse_signal(self, base):
        last = len(self.geometry.levels)
        planes = [4 * samples * self.for_value(plane, last) for plane, samples in enumerate(base)]
        return np.pad(clamp(np.array(planes), -(2**21), 2**21 - 1), [(0, 0), (1, 1), (1, 1)], mode="edge")


def decode_map(stream, geometry):
    (values,) = decode_grid(stream, 1, *geometry.map_shape())
    require(values.min() >= -8 and values.max() <= 7, "a value of the step map")
    return values
