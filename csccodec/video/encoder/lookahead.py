"""What its neighbours say of a reference frame: which parts last, and which are noise."""

from dataclasses import dataclass

import numpy as np

from csccodec.coding.model.quantiser import MAP_CELL
from csccodec.coding.rate.tuning import block_means
from csccodec.core.sampling import Planes, Sampling
from csccodec.video.encoder.motion_search import MotionEffort, search_motion
from csccodec.video.motion import Motion
from csccodec.video.reference import Reference
from csccodec.video.samples import PLANE_LIMIT, PLANE_ONE

EFFORT = MotionEffort(passes=1, least_rank=1, turns=2)
PROBE = 4  # frames away, where change is measured
SEARCH_STEP = 0.5  # as a share of the clip's step
KEPT_ERROR = 0.39  # the error of a reference that a prediction carries on, in squared steps
NOISE = 0.03  # in squared steps: a neighbour that differs by more is blended in less
BLEND = 0.8  # the weight of a pair of neighbours that agrees in full
BLENDED_BLOCK = 4


@dataclass(frozen=True)
class Lookahead:
    frames: dict[int, Planes]  # by number, as `samples.to_planes` gives them
    sampling: Sampling
    step: float

    def change(self, number: int, direction: int) -> np.ndarray | None:
        """For each cell of a step map, what motion leaves of one frame's change, as a share of `KEPT_ERROR`.

        None if there are no frames in that direction.
        """
        other = min(max(number + direction * PROBE, min(self.frames)), max(self.frames))
        if other == number:
            return None
        (error,) = self._errors(number, other, other, planes=1)
        energy = block_means(error * error, MAP_CELL)
        return energy / (KEPT_ERROR * self.step**2 * abs(other - number) / PROBE)

    def denoised(self, number: int, pairs: int) -> Planes:
        """The frame moved towards its neighbours where they agree with it. Noise is not worth coding."""
        planes = self.frames[number]
        nearest = sorted(self.frames, key=lambda other: abs(other - number))[1 : 1 + 2 * pairs]
        moves, weights = [0.0] * len(planes), [1.0] * len(planes)
        for first, second in zip(nearest[::2], nearest[1::2], strict=False):
            for index, error in enumerate(self._errors(number, first, second, len(planes))):
                energy = block_means(error * error, BLENDED_BLOCK)
                weight = BLEND * np.exp(-energy / np.float32(NOISE * self.step**2))
                weight = weight.repeat(BLENDED_BLOCK, 0).repeat(BLENDED_BLOCK, 1)
                weight = weight[: error.shape[0], : error.shape[1]]
                moves[index] += weight * error
                weights[index] += weight
        return tuple(
            np.rint(plane - PLANE_ONE * move / weight).clip(0, PLANE_LIMIT).astype(np.int16)
            for plane, move, weight in zip(planes, moves, weights, strict=True)
        )

    def _errors(self, number: int, first: int, second: int, planes: int) -> list[np.ndarray]:
        """The frame less its prediction from two others, in 8-bit levels."""
        past, future = (Reference(other, self.sampling, self.frames[other]) for other in (first, second))
        motion, source = Motion(number, past, None if first == second else future), self.frames[number]
        search_motion(motion, source, SEARCH_STEP * self.step, 1.0, EFFORT)
        return [
            np.multiply(
                plane - motion.predict(index)[0][:, : plane.shape[1]], 1 / PLANE_ONE, dtype=np.float32
            )
            for index, plane in enumerate(source[:planes])
        ]


def dependants(change: np.ndarray | None, count: int) -> np.ndarray | float:
    """How many of the next `count` frames inherit each cell's errors, given its `change`."""
    if change is None:
        return 0.0
    distances = np.arange(1, count + 1) / PROBE
    return (1 / (1 + change[..., None] * distances)).sum(axis=-1)
