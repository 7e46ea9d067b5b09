"""A picture's quantiser steps: one in all, scaled for each plane and level, and moved by a coarse map."""

from dataclasses import dataclass

import numpy as np

from csccodec.coding.model.geometry import Grid
from csccodec.kernels import _native

STEP_ONE = 256  # steps are in 256ths of an 8-bit level
RATIO_ONE = 32
MAX_STEP = 1 << 20
STEP_OFFSETS, NEUTRAL_OFFSET = 16, 8  # the map's values, which are a sixth of an octave apart
MAP_CELL = 32  # pixels


@dataclass(frozen=True)
class Quantiser:
    step: int
    ratios: np.ndarray  # (planes, levels + 1), the base last
    offsets: np.ndarray | None = None  # below STEP_OFFSETS, for each cell of the map

    def steps(self, level: int, spacing: int) -> np.ndarray:
        """int32 (planes, offsets). A sample that covers more pixels takes a smaller step."""
        steps = np.empty((len(self.ratios), STEP_OFFSETS), np.int32)
        _native.level_steps(self.step, self.ratios[:, level].astype(np.int64), spacing, steps)
        return steps

    def base_steps(self, last: Grid) -> np.ndarray:
        return self.steps(-1, last.spacing * last.level.stride)[:, NEUTRAL_OFFSET]

    def offsets_on(self, grid: Grid) -> np.ndarray:
        """uint8 (rows, columns): the cell under the middle of each position's block."""
        offsets = np.full(grid.positions, NEUTRAL_OFFSET, np.uint8)
        if self.offsets is not None:
            _native.position_offsets(self.offsets.astype(np.uint8), grid.spacing * grid.level.stride, offsets)
        return offsets


def map_shape(height: int, width: int) -> tuple[int, int]:
    return -(-height // MAP_CELL), -(-width // MAP_CELL)


def step_offsets(octaves: np.ndarray) -> np.ndarray:
    """The map that comes nearest to moving each cell's step by so many octaves."""
    return (np.rint(6 * octaves) + NEUTRAL_OFFSET).clip(0, STEP_OFFSETS - 1).astype(np.uint8)
