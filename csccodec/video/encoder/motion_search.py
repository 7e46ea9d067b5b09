"""Improving a frame's motion by coordinate descent, against the overlapped prediction and the true rates."""

from dataclasses import dataclass

import numpy as np

from csccodec.core.sampling import Planes
from csccodec.video.encoder.matching import means
from csccodec.video.motion import CELL, FLAT, Motion
from csccodec.video.samples import PLANE_LIMIT

BIT = 0.19  # the error that a bit is worth, in squared steps
KNEE = 0.6  # in steps: a larger error counts linearly, since the residual will code it
# By rank: a block that costs fewer bits than this, with its error, is not searched, or not split.
SETTLED = (16, 28, 50, 90)
SPLITTABLE = (0, 55, 85, 150)


@dataclass(frozen=True)
class MotionEffort:
    passes: int
    least_rank: int  # 0 allows blocks of one cell
    turns: int  # of the descent at each stride; with none, a block only tries the motions around it
    haste: float = 1  # a factor on the costs below which a block is left as it is


def search_motion(
    motion: Motion, planes: Planes, steps: np.ndarray, sparsity: float, effort: MotionEffort
) -> None:
    """It starts from the motion's cells. `sparsity` is a factor on the price of a bit."""
    if not effort.passes:
        return
    error, seeds = motion.error(0, planes[0]), motion.cells[..., 2:].copy()
    flats, compensator = _flat_blocks(planes, motion.cells.shape[:2]), motion.compensator(0)
    thresholds = effort.haste * np.array([SETTLED, SPLITTABLE], np.float32)
    thresholds[1, : effort.least_rank + 1] = np.inf
    for index in range(effort.passes):
        compensator.descend(
            motion.field,
            error,
            seeds,
            flats,
            steps,
            learn_prices=index > 0,
            bit=BIT * max(sparsity, 0.01),
            knee=KNEE,
            thresholds=thresholds,
            first_stride=2 if index == 0 and effort.turns > 1 else 1,
            turns=effort.turns,
        )


def _flat_blocks(planes: Planes, shape: tuple[int, ...]) -> np.ndarray:
    """For each cell, the flat motion that has its mean colour."""
    flats = np.zeros((*shape, 5), np.int16)
    flats[..., 0] = FLAT
    for index, plane in enumerate(planes):
        is_halved = plane.shape[1] < planes[0].shape[1]
        shades = means(plane, CELL // 2 if is_halved else CELL)
        shades = shades[:: -(-len(shades) // shape[0])][:, :: -(-shades.shape[1] // shape[1])]
        flats[..., 1 + index] = np.minimum(shades + 128, PLANE_LIMIT) >> 8
    return flats
