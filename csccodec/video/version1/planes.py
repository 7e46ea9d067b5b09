"""A frame's planes from prediction and residuals, in turn. Encoder and decoder both go this way."""

import numpy as np

from csccodec.basis.pack import Pack
from csccodec.coding.model.pyramid import bands
from csccodec.coding.model.restoration import reach
from csccodec.coding.model.synthesis import Synthesis
from csccodec.core.errors import FormatError
from csccodec.core.sampling import Planes, Sampling
from csccodec.kernels import _native
from csccodec.video.motion import Motion
from csccodec.video.residual import (
    FILTER_BITS,
    STEP_BITS,
    STRENGTH_BITS,
    STRENGTH_UNIT,
    read_levels,
    read_step_map,
)
from csccodec.video.samples import MIDDLE
from csccodec.video.tables import residual_tables
from csccodec.video.version1.residual import Residual, Setting


class Reconstruction:
    """For each plane: `begin`, `add` its residual, and perhaps put its `filtered` form in its place."""

    def __init__(self, sampling: Sampling, pack: Pack, motion: Motion | None, is_weighted: bool) -> None:
        self.sampling, self.motion, self.is_weighted = sampling, motion, is_weighted
        self.pack, self.residual_tables = pack, residual_tables(pack)
        self.planes: list[np.ndarray] = []
        self.last_step: int | None = None
        self._last_change: np.ndarray | None = None

    def begin(self) -> Setting:
        plane = len(self.planes)
        shape = self.sampling.shapes[plane]
        prediction, guide = (
            self.motion.predict(plane) if self.motion else (np.full(shape, MIDDLE, np.int16), None)
        )
        if plane and self._last_change is None:
            guide = np.zeros(shape, np.int16)
        elif plane and self._last_change is not None:
            down, across = self.sampling.halvings[plane] if plane == 1 else (0, 0)
            guide = np.ascontiguousarray(self._last_change[:: 1 << down, :: 1 << across])
        tables = self.pack if guide is None else self.residual_tables
        return Setting(
            tables,
            shape,
            prediction,
            guide,
            is_key=self.motion is None,
            is_first=plane == 0,
            is_weighted=self.is_weighted,
        )

    def skip(self, setting: Setting) -> None:
        self.planes.append(np.empty(setting.shape, np.int16))
        self._last_change = None
        _native.add_residual(setting.prediction, None, self.planes[-1], None)

    def add(self, residual: Residual, coarse: np.ndarray) -> None:
        """`coarse` is the signal under the finest level."""
        setting = residual.setting
        plane, change = np.empty(setting.shape, np.int16), np.empty(setting.shape, np.int16)
        for band in bands(setting.shape):
            rows = slice(*band)
            _native.add_residual(
                setting.prediction[rows], residual.rows(0, coarse, *band)[0], plane[rows], change[rows]
            )
        self.planes.append(plane)
        self._last_change, self.last_step = change, residual.step_index

    def filtered(self, residual: Residual, index: int, strength: int) -> np.ndarray:
        """The last plane with the correction of one of its pack's filters."""
        layers, plane = residual.pack.filters[index], self.planes[-1]
        weights, biases = [layer.weights for layer in layers], [layer.biases for layer in layers]
        steps, strengths = residual.neutral_steps(), np.array([strength * STRENGTH_UNIT], np.uint8)
        margin, out = reach(layers), np.empty_like(plane)
        for top, bottom in bands(plane.shape, max(64, 16 * margin)):
            first = max(top - margin, 0)
            signal = np.left_shift(plane[None, first : bottom + margin + 1] - MIDDLE, 4, dtype=np.int32)
            restored = np.empty((1, bottom - top, plane.shape[1]), np.int32)
            _native.restore(signal, top - first, steps, strengths, weights, biases, restored)
            middle = np.full(restored.shape[1:], MIDDLE, np.int16)
            _native.add_residual(middle, restored[0], out[top:bottom], np.empty_like(middle))
        return out


def read_planes(
    stream: _native.StreamReader, sampling: Sampling, pack: Pack, motion: Motion | None, synthesis: Synthesis
) -> Planes:
    frame = Reconstruction(sampling, pack, motion, is_weighted=bool(stream.raw(1)))
    for _ in sampling.shapes:
        setting = frame.begin()
        if not stream.raw(1):
            frame.skip(setting)
            continue
        step_index = stream.raw(STEP_BITS) if frame.last_step is None or stream.raw(1) else frame.last_step
        residual = Residual(setting, step_index, read_step_map(stream, setting.shape), synthesis)
        frame.add(residual, read_levels(stream, residual, setting.is_key))
        if stream.raw(1):
            index, strength = stream.raw(FILTER_BITS), stream.raw(STRENGTH_BITS)
            if index >= len(setting.tables.filters):
                raise FormatError("its filter is not in the pack")
            frame.planes[-1] = frame.filtered(residual, index, strength)
    return tuple(frame.planes)
