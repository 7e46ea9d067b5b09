"""The order in which a group's frames are coded, their references, and how finely each is quantised.

A frame's errors return in every frame that is predicted from it. So its step shrinks with the number of its
dependants, and within key and P frames so does the step of each cell.
"""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import islice

import numpy as np

from csccodec.coding.model.quantiser import step_offsets
from csccodec.coding.rate.settings import Settings
from csccodec.coding.rate.tuning import masking
from csccodec.core.sampling import Planes, Sampling
from csccodec.video.encoder.frame import EFFORTS
from csccodec.video.encoder.lookahead import Lookahead, dependants
from csccodec.video.encoder.task import FrameTask
from csccodec.video.samples import MIDDLE, PLANE_ONE, to_planes

RUN = 16  # frames from one P frame to the next
PERCEPTUAL_SPARSITY = 0.7  # the eye misses lost texture more than the squared error does
LEAF = 1.6  # the step of a frame without dependants, as a multiple of the clip's
HORIZON = 32  # dependants that are counted if the group goes on beyond the lookahead
# What a dependant counts for: of a key frame, after and before a P frame, and of a B frame.
KEY_SHARE, FORWARD_SHARE, BACKWARD_SHARE, B_SHARE = 0.67, 1.39, 0.4, 0.5
POWER = 0.5  # an error that counts n times is worth a step of 1/√n
MAP_STRENGTH = 0.7  # cells move, so their counts are less sure than the frame's


@dataclass(frozen=True)
class Entry:
    task: FrameTask
    samples: Planes
    past: int | None = None
    future: int | None = None


def schedule(
    frames: Iterable[Planes], first: int, sampling: Sampling, settings: Settings, step: float
) -> Iterator[Entry]:
    """Reads at most a run and a few frames ahead."""
    numbered = enumerate(frames, first)
    planner = _Planner(Lookahead({}, sampling, step), settings)
    planner.take(islice(numbered, 1 + RUN))
    if planner.samples:
        yield planner.anchor(first, None, None)
    past = first
    while (number := min(past + RUN, max(planner.samples, default=first))) > past:
        planner.take(islice(numbered, number + RUN - max(planner.samples)))
        change = planner.lookahead.change(number, -1)
        yield planner.anchor(number, past, change)
        yield from planner.between(past, number, change)
        planner.forget_before(number)
        past = number


class _Planner:
    def __init__(self, lookahead: Lookahead, settings: Settings) -> None:
        self.lookahead, self.settings = lookahead, settings
        self.samples: dict[int, Planes] = {}
        self.is_perceptual = settings.tune == "perceptual"

    def take(self, frames: Iterable[tuple[int, Planes]]) -> None:
        for number, samples in frames:
            self.samples[number] = samples
            self.lookahead.frames[number] = to_planes(samples, self.lookahead.sampling)

    def forget_before(self, first: int) -> None:
        for number in range(min(self.samples), first):
            del self.samples[number], self.lookahead.frames[number]

    def anchor(self, number: int, past: int | None, change: np.ndarray | None) -> Entry:
        """A key frame or a P frame. `change` is towards the frames before it."""
        ahead = max(self.samples) - number
        later = dependants(self.lookahead.change(number, 1), HORIZON if ahead >= RUN else ahead)
        if past is None:
            importance = 1 + KEY_SHARE * later
        else:
            importance = 1 + FORWARD_SHARE * later + BACKWARD_SHARE * dependants(change, number - past - 1)
        octaves = -POWER * np.log2(importance)
        mean = float(np.mean(octaves))
        planes = self.lookahead.denoised(number, EFFORTS[self.settings.effort].denoising_pairs)
        octaves = MAP_STRENGTH * (octaves - mean)
        if self.is_perceptual:
            octaves = octaves + masking((planes[0] - MIDDLE) / np.float32(PLANE_ONE))
        offsets = step_offsets(octaves) if np.ptp(octaves) > 0.2 else None
        return Entry(self._task(number, planes, mean, offsets), self.samples[number], past)

    def between(self, past: int, future: int, change: np.ndarray | None) -> Iterator[Entry]:
        if future - past > 1:
            middle = (past + future) // 2
            count = dependants(change, middle - past - 1) + dependants(change, future - middle - 1)
            octaves = float(np.mean(-POWER * np.log2(1 + B_SHARE * count)))
            task = self._task(middle, self.lookahead.frames[middle], octaves, None)
            yield Entry(task, self.samples[middle], past, future)
            yield from self.between(past, middle, change)
            yield from self.between(middle, future, change)

    def _task(self, number: int, planes: Planes, octaves: float, offsets: np.ndarray | None) -> FrameTask:
        sparsity = self.settings.beta * (PERCEPTUAL_SPARSITY if self.is_perceptual else 1)
        step = self.lookahead.step * LEAF * 2**octaves
        return FrameTask(number, planes, step, sparsity, offsets, self.is_perceptual)
