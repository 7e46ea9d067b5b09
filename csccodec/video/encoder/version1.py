"""A frame's planes as version 1 has them, for packs of format 1."""

from dataclasses import dataclass

import numpy as np

from csccodec.basis.pack import Pack
from csccodec.coding.model.quantiser import STEP_ONE
from csccodec.coding.search.cascade_admm import RATE_WEIGHT
from csccodec.coding.search.descent import CoordinateDescent
from csccodec.coding.search.efforts import FINEST_FILTERED_STEP
from csccodec.core.sampling import Planes, Sampling
from csccodec.kernels import _native
from csccodec.video.encoder.filter_fit import FILTER_WORTH, FULL_STRENGTH, fit_strength
from csccodec.video.encoder.residual import Difference, Search, find_codes, nearest_step
from csccodec.video.encoder.task import FrameTask
from csccodec.video.motion import Motion
from csccodec.video.residual import (
    FILTER_BITS,
    STEP_BITS,
    STRENGTH_BITS,
    write_levels,
    write_step_map,
)
from csccodec.video.samples import PLANE_ONE
from csccodec.video.version1.planes import Reconstruction
from csccodec.video.version1.residual import Residual, Setting

SURELY_WORTH = 4000  # bits: a residual that saves this much error is sent without counting its own


@dataclass(frozen=True)
class Version1Encoder:
    sampling: Sampling
    pack: Pack
    search: Search

    def write(self, stream: _native.StreamWriter, task: FrameTask, motion: Motion | None) -> Planes:
        stream.raw(task.is_weighted, 1)
        frame = Reconstruction(self.sampling, self.pack, motion, task.is_weighted)
        for plane in task.planes:
            self._encode_plane(stream, frame, plane, task, RATE_WEIGHT * task.sparsity)
        return tuple(frame.planes)

    def _encode_plane(
        self,
        stream: _native.StreamWriter,
        frame: Reconstruction,
        plane: np.ndarray,
        task: FrameTask,
        rate_weight: float,
    ) -> None:
        setting = frame.begin()
        step = task.step * (1 if setting.is_first else task.chroma_step)
        found = self._codes_worth_sending(
            plane, setting, step, rate_weight, task.offsets if setting.is_first else None
        )
        stream.raw(found is not None, 1)
        if found is None:
            frame.skip(setting)
            return
        residual = found.pyramid
        assert isinstance(residual, Residual)
        _write_residual(stream, found, frame.last_step)
        frame.add(residual, found.coarse[0])
        choice = self._fit_filter(frame, residual, plane, rate_weight)
        stream.raw(choice is not None, 1)
        if choice:
            stream.raw(choice[0], FILTER_BITS)
            stream.raw(choice[1], STRENGTH_BITS)

    def _codes_worth_sending(
        self,
        plane: np.ndarray,
        setting: Setting,
        step: float,
        rate_weight: float,
        offsets: np.ndarray | None,
    ) -> CoordinateDescent | None:
        difference = Difference.of([plane], [setting.prediction])
        if not difference.reaches(self.search.least_peak * step**2, setting.tables):
            return None
        index, fitted_weight = nearest_step(step, rate_weight)
        residual = Residual(setting, index, offsets)
        found = find_codes(difference, residual, step, fitted_weight, setting.is_key, self.search)
        error, bit = float(np.square(difference.values).sum()), 2 * rate_weight * step**2
        saved = error - float(np.square(found.residual).sum())
        if saved > SURELY_WORTH * bit:
            return found
        trial = _native.StreamWriter()
        _write_residual(trial, found, None)
        return found if saved > trial.bits() * bit else None

    def _fit_filter(
        self, frame: Reconstruction, residual: Residual, source: np.ndarray, rate_weight: float
    ) -> tuple[int, int] | None:
        """Filter the last plane as strongly as lowers its error, and return the filter and the strength."""
        wanted, filters = self.search.effort.filter, residual.pack.filters
        if wanted is None or not filters or residual.quantiser.step < FINEST_FILTERED_STEP:
            return None
        index, plain = min(wanted, len(filters) - 1), frame.planes[-1]
        full = frame.filtered(residual, index, FULL_STRENGTH)
        strength, saved = fit_strength(plain, full, source)
        bit = 2 * rate_weight * (residual.quantiser.step / STEP_ONE * PLANE_ONE) ** 2
        if strength < 1 or saved < FILTER_WORTH * bit:
            return None
        frame.planes[-1] = full if strength == FULL_STRENGTH else frame.filtered(residual, index, strength)
        return index, strength


def _write_residual(stream: _native.StreamWriter, found: CoordinateDescent, last_step: int | None) -> None:
    """`last_step` is that of the frame's last coded plane."""
    residual = found.pyramid
    assert isinstance(residual, Residual)
    if last_step is not None:
        stream.raw(residual.step_index != last_step, 1)
    if residual.step_index != last_step:
        stream.raw(residual.step_index, STEP_BITS)
    write_step_map(stream, residual.quantiser.offsets)
    write_levels(stream, residual, found.coarse, residual.setting.is_key)
