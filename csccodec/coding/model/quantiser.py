"""A picture's quantiser steps: one in all, scaled for each plane and level, and moved by a coarse map."""

from dataclasses import dataclass

import numpy as np

from csccodec.coding.model.geometry import Grid

STEP_ONE = 256  # steps are in 256ths of an 8-bit level
RATIO_ONE = 32
MAX_STEP = 1 << 20
NEUTRAL_OFFSET = 8
# In 256ths, a sixth of an octave apart.
OFFSET_FACTORS = np.array([102, 114, 128, 144, 161, 181, 203, 228, 256, 287, 323, 362, 406, 456, 512, 575])
MAP_CELL = 32  # pixels


@dataclass(frozen=True)
class Quantiser:
    step: int
    ratios: np.ndarray  # (planes, levels + 1), the base last
    offsets: np.ndarray | None = None  # an index of OFFSET_FACTORS for each cell of the map

    def steps(self, level: int, spacing: int) -> np.ndarray:
        """int32 (planes, offsets). A sample that covers more pixels takes a smaller step."""
        divisor = RATIO_ONE * 256 * spacing
        products = self.step * self.ratios[:, level, None].astype(np.int64) * OFFSET_FACTORS
        return np.minimum(np.maximum((products + divisor // 2) // divisor, 1), MAX_STEP).astype(np.int32)

    def base_steps(self, last: Grid) -> np.ndarray:
        return self.steps(-1, last.spacing * last.level.stride)[:, NEUTRAL_OFFSET]

    def offsets_on(self, grid: Grid) -> np.ndarray:
        """uint8 (rows, columns): the cell under the middle of each position's block."""
        if self.offsets is None:
            return np.full(grid.positions, NEUTRAL_OFFSET, np.uint8)
        block = grid.spacing * grid.level.stride
        rows, columns = (
            np.clip((np.arange(count) * block - block // 2) // MAP_CELL, 0, cells - 1)
            for count, cells in zip(grid.positions, self.offsets.shape, strict=True)
        )
        return np.ascontiguousarray(self.offsets.astype(np.uint8)[rows][:, columns])


def map_shape(height: int, width: int) -> tuple[int, int]:
    return -(-height // MAP_CELL), -(-width // MAP_CELL)


def step_offsets(octaves: np.ndarray) -> np.ndarray:
    """The map that comes nearest to moving each cell's step by so many octaves."""
    return (np.rint(6 * octaves) + NEUTRAL_OFFSET).clip(0, len(OFFSET_FACTORS) - 1).astype(np.uint8)
