"""What a frame's prediction leaves, to its stream and to the planes that the decoder will make of that."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from csccodec.basis.pack import LIGHT, STANDARD, Pack
from csccodec.coding.payloads.lossy import Restoration
from csccodec.coding.search.cascade_admm import RATE_WEIGHT, Schedule
from csccodec.coding.search.descent import CoordinateDescent
from csccodec.coding.search.efforts import EFFORTS as STILL
from csccodec.coding.search.efforts import FINEST_FILTERED_STEP, Effort
from csccodec.core.sampling import Planes, Sampling
from csccodec.kernels import _native
from csccodec.video.encoder.filter_fit import FILTER_WORTH, FULL_STRENGTH, fit_strength
from csccodec.video.encoder.graphics import find_regions
from csccodec.video.encoder.residual import Difference, Search, find_codes, nearest_step
from csccodec.video.encoder.task import FrameTask
from csccodec.video.encoder.version1 import Version1Encoder
from csccodec.video.graphics import write_overlay
from csccodec.video.motion import Motion
from csccodec.video.planes import MODEL_BITS, Part, chroma_of, luma_of
from csccodec.video.residual import (
    FILTER_BITS,
    STEP_BITS,
    STRENGTH_BITS,
    STRENGTH_UNIT,
    write_levels,
    write_step_map,
)
from csccodec.video.samples import PLANE_ONE

RESIDUAL_BITS, CODE_BITS = 150, 6  # about what it costs to have a residual, and each of its codes


class PlaneEffort(NamedTuple):
    key: Search
    layers: tuple[Search, ...]  # from P frames down. The last serves all further layers.


def _passes(count: int, filter: int | None, model: int = STANDARD, iterations: int = 0) -> Search:
    return Search(Effort(Schedule(iterations, 0), count, filter, model=model))


def _glances(*least_peaks: float) -> tuple[Search, ...]:
    """For layers that have few dependants or none. They hold most frames, and would take most of the time."""
    return tuple(replace(_QUICK, least_peak=peak, admm_above=math.inf) for peak in least_peaks)


_QUICK = _passes(1, None, LIGHT)
PLANE_EFFORTS = {
    1: PlaneEffort(_QUICK, (_QUICK, *_glances(15, 40, 100, 300))),
    2: PlaneEffort(_passes(1, None), (_QUICK, _QUICK, *_glances(20, 50, 150))),
    3: PlaneEffort(_passes(1, 0), (_passes(1, 0), _QUICK, *_glances(15, 40, 100))),
    4: PlaneEffort(_passes(1, 0, iterations=1), (_passes(1, 0), _QUICK, *_glances(12, 25, 70))),
    5: PlaneEffort(_passes(2, 0, iterations=1), (_passes(1, 0), _passes(1, 0, LIGHT), *_glances(9, 18, 50))),
    6: PlaneEffort(
        _passes(3, 1, iterations=2), (_passes(2, 1), _passes(2, 1), _passes(2, 0), _passes(1, 0), _QUICK)
    ),
    7: PlaneEffort(
        Search(STILL[7]), (_passes(4, 1, iterations=3), _passes(3, 1), _passes(2, 1), _passes(2, 0))
    ),
    8: PlaneEffort(Search(STILL[8]), (Search(STILL[7]), Search(STILL[7]), _passes(3, 1))),
    9: PlaneEffort(Search(STILL[9]), (Search(STILL[8]),)),
}

Observer = Callable[[Part, CoordinateDescent], None]
"""Shown each part that has a residual, with its codes and the error that they leave before the filter."""


@dataclass(frozen=True)
class PlaneEncoder:
    sampling: Sampling
    pack: Pack
    effort: PlaneEffort
    observe: Observer | None = None

    def write(self, stream: _native.StreamWriter, task: FrameTask, motion: Motion | None) -> Planes:
        key, layers = self.effort
        if self.pack.version == 1:  # its tables have one quick network and one quick filter for every layer
            return Version1Encoder(self.sampling, self.pack, layers[0] if motion else key).write(
                stream, task, motion
            )
        search = layers[: task.layer + 1][-1] if motion else key
        stream.raw(task.is_weighted, 1)
        luma = luma_of(self.sampling, self.pack, motion, task.is_weighted)
        planes, has_graphics = self._write_part(stream, luma, replace(task, planes=task.planes[:1]), search)
        if len(task.planes) > 1:
            chroma = chroma_of(self.sampling, self.pack, motion, luma, planes[0])
            task = replace(task, planes=task.planes[1:], step=task.step * task.chroma_step, offsets=None)
            planes += self._write_part(stream, chroma, replace(task, is_screen=has_graphics), search)[0]
        return planes

    def _write_part(
        self, stream: _native.StreamWriter, part: Part, task: FrameTask, search: Search
    ) -> tuple[Planes, bool]:
        """`task` holds the part's own planes, step and map. Also says whether it took graphic regions."""
        regions = find_regions(part, task.planes, task.step, task.sparsity) if task.is_screen else None
        stream.raw(regions is not None, 1)
        if regions is None:
            return _ResidualEncoder(part, task, search).write(stream, self.observe), False
        write_overlay(
            stream, part.shape, regions.overlay.area, regions.graphics.rows, regions.graphics.strips
        )
        task = replace(task, planes=regions.remainder)
        planes = _ResidualEncoder(part, task, search).write(stream, self.observe)
        regions.overlay.paint(planes)
        return planes, True


class _ResidualEncoder:
    def __init__(self, part: Part, task: FrameTask, search: Search) -> None:
        self.part, self.task, self.search = part, task, search
        self._step_index, self._rate_weight = nearest_step(task.step, RATE_WEIGHT * task.sparsity)
        self._bit = 2 * RATE_WEIGHT * task.sparsity * task.step**2  # as a squared error

    def write(self, stream: _native.StreamWriter, observe: Observer | None) -> Planes:
        found = self._codes_worth_sending()
        stream.raw(found is not None, 1)
        if found is None:
            return self.part.without_residual()
        stream.raw(found.pyramid.model, MODEL_BITS)
        stream.raw(self._step_index, STEP_BITS)
        write_step_map(stream, self.task.offsets)
        write_levels(stream, found.pyramid, found.coarse, self.part.is_key)
        if observe:
            observe(self.part, found)
        planes, restoration = self._restored(found)
        stream.raw(restoration is not None, 1)
        if restoration:
            stream.raw(restoration.filter, FILTER_BITS)
            for strength in restoration.strengths:
                stream.raw(strength // STRENGTH_UNIT, STRENGTH_BITS)
        return planes

    def _codes_worth_sending(self) -> CoordinateDescent | None:
        part, task = self.part, self.task
        difference = Difference.of(task.planes, part.predictions)
        if not difference.reaches(self.search.least_peak * task.step**2, part.tables):
            return None
        pyramid = part.pyramid(self._step_index, task.offsets, self.search.effort.model)
        found = find_codes(difference, pyramid, task.step, self._rate_weight, part.is_key, self.search)
        before, after = (np.einsum("pyx,pyx->", each, each) for each in (difference.values, found.residual))
        count = np.count_nonzero(pyramid.base) + sum(np.count_nonzero(each) for each in pyramid.codes)
        return found if before - after > (RESIDUAL_BITS + CODE_BITS * count) * self._bit else None

    def _restored(self, found: CoordinateDescent) -> tuple[Planes, Restoration | None]:
        """The planes, each filtered as strongly as lowers its error."""
        part, pyramid, coarse = self.part, found.pyramid, found.coarse[0]
        plain = part.rebuilt(pyramid, coarse, None)
        if self.search.effort.filter is None or pyramid.quantiser.step < FINEST_FILTERED_STEP:
            return plain, None
        suitable = [index for index, layers in enumerate(part.tables.filters) if part.suits(layers)]
        if not suitable:
            return plain, None
        full = Restoration(suitable[: self.search.effort.filter + 1][-1], bytes([64] * len(plain)))
        filtered, strengths, saved = part.rebuilt(pyramid, coarse, full), [], 0.0
        for versions in zip(plain, filtered, self.task.planes, strict=True):
            strength, gain = fit_strength(*versions)
            strengths.append(strength)
            saved += gain / PLANE_ONE**2
        fitted = Restoration(full.filter, bytes(STRENGTH_UNIT * strength for strength in strengths))
        if not any(strengths) or saved < FILTER_WORTH * self._bit:
            return plain, None
        if all(abs(strength - FULL_STRENGTH) <= 1 for strength in strengths):  # not worth a second run
            return filtered, full
        return part.rebuilt(pyramid, coarse, fitted), fitted
