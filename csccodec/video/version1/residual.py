"""What prediction leaves of one plane: a pyramid of codes, to a frame's stream and back."""

from dataclasses import dataclass

import numpy as np

from csccodec.basis.pack import Pack
from csccodec.coding.model.entropy import CodedLevel
from csccodec.coding.model.pyramid import Pyramid
from csccodec.coding.model.quantiser import NEUTRAL_OFFSET, OFFSET_FACTORS, RATIO_ONE, Quantiser, map_shape
from csccodec.coding.model.synthesis import Synthesis
from csccodec.core.errors import FormatError
from csccodec.kernels import _native

STEP_BITS, DENSITY_BITS = 8, 3
WEIGHTED_RATIOS = [32, 20, 16]  # ratios by level
_MANTISSAS = (256, 267, 279, 292, 304, 318, 332, 347, 362, 378, 395, 412, 431, 450, 470, 490)
STEPS = [
    _MANTISSAS[index % 16] << index // 16 >> 3 for index in range(1 << STEP_BITS)
]  # in 256ths of an 8-bit level


@dataclass(frozen=True)
class Setting:
    """All that is known of a plane before its residual."""

    tables: Pack
    shape: tuple[int, int]
    prediction: np.ndarray  # may have spare columns
    guide: np.ndarray | None  # a second image that hints at the residual; None for a key frame's first plane
    is_key: bool
    is_first: bool
    is_weighted: bool  # the coarser levels take finer steps, which suits the eye


class Residual(Pyramid):
    """Its context networks also see the prediction and the guide, and how full each level is."""

    def __init__(
        self,
        setting: Setting,
        step_index: int,
        offsets: np.ndarray | None = None,
        synthesis: Synthesis = "auto",
    ) -> None:
        levels = len(setting.tables.levels)
        ratios = np.take(
            WEIGHTED_RATIOS if setting.is_weighted else [RATIO_ONE], [range(levels + 1)], mode="clip"
        )
        super().__init__(
            setting.tables, setting.shape, Quantiser(STEPS[step_index], ratios, offsets), synthesis
        )
        self.setting, self.step_index = setting, step_index
        self.densities = [0] * levels  # 0 for an empty level
        self._guides: list[list[np.ndarray]] = []

    def coded(self, level: int, coarse: np.ndarray) -> CodedLevel:
        if self.pack.models:  # a key frame's first plane; the residual tables are always of format 1
            return super().coded(level, coarse)
        network = self.pack.levels[level].networks[int(not self.setting.is_first)]
        coded = CodedLevel(
            self.codes[level], coarse, self.offsets[level], self.steps[level], (network, network)
        )
        if self.setting.guide is not None:
            self._guides = self._guides or self._summarise_guides(self.setting.guide)
            prediction, prediction_sizes, guide, guide_sizes = self._guides[level]
            coded.kernel.guide(
                prediction,
                prediction_sizes,
                guide,
                guide_sizes,
                self.grids[level].level.stride,
                max(self.densities[level], 1),
            )
        return coded

    def _summarise_guides(self, guide: np.ndarray) -> list[list[np.ndarray]]:
        """For each level: the prediction at its scale and how much its blocks vary, then the guide's."""
        levels: list[list[np.ndarray]] = [[] for _ in self.grids]
        for canvas in (self.setting.prediction, guide):
            image = canvas[:, : self.setting.shape[1]]
            for parts, grid in zip(levels, self.grids, strict=True):
                means, sizes = (
                    np.empty(grid.blocks, np.int16),
                    np.zeros([n + 4 for n in grid.blocks], np.int16),
                )
                _native.summarise_blocks(image, grid.level.stride, means, sizes)
                parts += image, sizes
                image = means
        return levels


def write_residual(
    stream: _native.StreamWriter, residual: Residual, coarse: list[np.ndarray], last_step: int | None
) -> None:
    """`coarse` holds the signal under each level. `last_step` is that of the frame's last coded plane."""
    if last_step is not None:
        stream.raw(residual.step_index != last_step, 1)
    if residual.step_index != last_step:
        stream.raw(residual.step_index, STEP_BITS)
    offsets = residual.quantiser.offsets
    stream.raw(offsets is not None, 1)
    if offsets is not None:
        _native.write_grid(stream, offsets[None].astype(np.int32) - NEUTRAL_OFFSET, True)
    stream.raw(has_base := bool(residual.base.any()), 1)
    if has_base:
        _native.write_grid(stream, residual.base, residual.setting.is_key)
    for level, density in reversed(list(enumerate(residual.densities))):
        stream.raw(density, DENSITY_BITS)
        if density:
            coded = residual.coded(level, coarse[level])
            for strip in coded.strips:
                coded.kernel.write(*strip, stream)


def read_residual(
    stream: _native.StreamReader, setting: Setting, last_step: int | None, synthesis: Synthesis
) -> tuple[Residual, np.ndarray]:
    """The pyramid, and the signal that lies under its finest level."""
    step_index = stream.raw(STEP_BITS) if last_step is None or stream.raw(1) else last_step
    offsets = None
    if stream.raw(1):
        offsets = _read_grid(stream, (1, *map_shape(*setting.shape)), True)[0] + NEUTRAL_OFFSET
        if offsets.min() < 0 or offsets.max() >= len(OFFSET_FACTORS):
            raise FormatError("its step map is out of range")
    residual = Residual(setting, step_index, offsets, synthesis)
    if stream.raw(1):
        residual.base = _read_grid(stream, residual.base.shape, setting.is_key)
    coarse = residual.base_signal()
    for level in reversed(range(len(residual.grids))):
        residual.densities[level] = stream.raw(DENSITY_BITS)
        if residual.densities[level]:
            coded = residual.coded(level, coarse)
            for strip in coded.strips:
                coded.kernel.read(*strip, stream)
        if level:
            coarse = residual.signal(level, coarse, 1)
    return residual, coarse


def _read_grid(stream: _native.StreamReader, shape: tuple[int, ...], smooth: bool) -> np.ndarray:
    grid = np.zeros(shape, np.int32)
    if not _native.read_grid(stream, grid, smooth):
        raise FormatError("its base or its step map does not decode")
    return grid
