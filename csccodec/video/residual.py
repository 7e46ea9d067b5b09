"""What prediction leaves of a frame's planes: a pyramid of codes, to the frame's stream and back."""

import numpy as np

from csccodec.basis.pack import Pack
from csccodec.coding.model.pyramid import Pyramid
from csccodec.coding.model.quantiser import NEUTRAL_OFFSET, RATIO_ONE, STEP_OFFSETS, Quantiser, map_shape
from csccodec.core.errors import FormatError
from csccodec.kernels import _native

STEP_BITS, DENSITY_BITS, FILTER_BITS, STRENGTH_BITS = 8, 3, 2, 3
STRENGTH_UNIT = 16  # in 64ths
WEIGHTED_RATIOS = [32, 20, 16]  # ratios by level
_MANTISSAS = (256, 267, 279, 292, 304, 318, 332, 347, 362, 378, 395, 412, 431, 450, 470, 490)
STEPS = [
    _MANTISSAS[index % 16] << index // 16 >> 3 for index in range(1 << STEP_BITS)
]  # in 256ths of an 8-bit level


def frame_quantiser(
    tables: Pack, planes: int, step_index: int, is_weighted: bool, offsets: np.ndarray | None
) -> Quantiser:
    ratios = np.take(
        WEIGHTED_RATIOS if is_weighted else [RATIO_ONE], range(len(tables.levels) + 1), mode="clip"
    )
    return Quantiser(STEPS[step_index], np.array([ratios] * planes), offsets)


def write_step_map(stream: _native.StreamWriter, offsets: np.ndarray | None) -> None:
    stream.raw(offsets is not None, 1)
    if offsets is not None:
        _native.write_grid(stream, offsets[None].astype(np.int32) - NEUTRAL_OFFSET, True)


def read_step_map(stream: _native.StreamReader, shape: tuple[int, int]) -> np.ndarray | None:
    if not stream.raw(1):
        return None
    offsets = _read_grid(stream, (1, *map_shape(*shape)), True)[0] + NEUTRAL_OFFSET
    if offsets.min() < 0 or offsets.max() >= STEP_OFFSETS:
        raise FormatError("its step map is out of range")
    return offsets


def write_levels(
    stream: _native.StreamWriter, pyramid: Pyramid, coarse: list[np.ndarray], is_key: bool
) -> None:
    """The base and the codes. `coarse` holds the signal under each level."""
    stream.raw(has_base := bool(pyramid.base.any()), 1)
    if has_base:
        _native.write_grid(stream, pyramid.base, is_key)
    for level, density in reversed(list(enumerate(pyramid.densities))):
        stream.raw(density, DENSITY_BITS)
        if density:
            coded = pyramid.coded(level, coarse[level])
            for strip in coded.strips:
                coded.kernel.write(*strip, stream)


def read_levels(stream: _native.StreamReader, pyramid: Pyramid, is_key: bool) -> np.ndarray:
    """Fills the pyramid, and returns the signal that lies under its finest level."""
    if stream.raw(1):
        pyramid.base = _read_grid(stream, pyramid.base.shape, is_key)
    coarse = pyramid.base_signal()
    for level in reversed(range(len(pyramid.grids))):
        pyramid.densities[level] = stream.raw(DENSITY_BITS)
        if pyramid.densities[level]:
            coded = pyramid.coded(level, coarse)
            for strip in coded.strips:
                coded.kernel.read(*strip, stream)
        if level:
            coarse = pyramid.signal(level, coarse, 1)
    return coarse


def _read_grid(stream: _native.StreamReader, shape: tuple[int, ...], smooth: bool) -> np.ndarray:
    grid = np.zeros(shape, np.int32)
    if not _native.read_grid(stream, grid, smooth):
        raise FormatError("its base or its step map does not decode")
    return grid
