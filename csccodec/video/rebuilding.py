"""A frame's planes from prediction and residuals, in turn. Encoder and decoder both go this way."""

import numpy as np

from csccodec.basis.pack import Pack
from csccodec.coding.model.pyramid import bands
from csccodec.coding.model.restoration import reach
from csccodec.core.errors import BasisError
from csccodec.core.sampling import Sampling
from csccodec.kernels import _native
from csccodec.video.motion import Motion
from csccodec.video.reference import Reference
from csccodec.video.residual import Residual, Setting
from csccodec.video.samples import MIDDLE

OVERLAP_BITS, STRENGTH_BITS, FILTER_BITS = 2, 3, 2
STRENGTH_UNIT = 16  # in 64ths


def residual_tables(pack: Pack) -> Pack:
    if pack.residual is None:
        raise BasisError(
            f"the basis pack {pack.id.hex()} is for still pictures; clips need one such as 'video'"
        )
    return pack.residual


class Reconstruction:
    """For each plane: `begin`, `add` its residual, and perhaps put its `filtered` form in its place."""

    def __init__(
        self, number: int, sampling: Sampling, pack: Pack, motion: Motion | None, is_weighted: bool
    ) -> None:
        self.number, self.sampling, self.motion, self.is_weighted = number, sampling, motion, is_weighted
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

    def reference(self) -> Reference:
        motion = (self.motion.cells, self.motion.distances) if self.motion else ()
        return Reference(self.number, self.sampling, tuple(self.planes), *motion)
