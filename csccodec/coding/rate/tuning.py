"""What a quality number means, and where each tune spends its bits."""

from dataclasses import replace
from functools import lru_cache

import numpy as np

from csccodec.coding.model.quantiser import MAP_CELL, RATIO_ONE, STEP_ONE, Quantiser, step_offsets
from csccodec.coding.search.source import Source

_QUALITIES = (0, 20, 50, 75, 95, 100)
_STEPS = {  # in 8-bit levels
    "psnr": (305, 87, 37, 20, 8.7, 2.5),
    "perceptual": (420, 116, 47, 24.4, 10.3, 2.1),
}

# Nearer to even steps than SSIMULACRA2 alone would have them, since those ring less.
_RATIOS = np.array([(1, 0.5, 0.45), (1.45, 1, 0.62), (1.45, 1, 0.62)])  # of each plane's steps, by level
_ERROR_A_BIT = 0.09  # in squared steps: the usual slope of the curve that the quality moves along
PSNR_SPARSITY = 0.68  # the best on training pictures
PERCEPTUAL_SPARSITY = 0.5  # the eye misses lost texture more than the squared error does
_TEXTURE_MASKING, _LIGHT_MASKING = 0.15, 0.2  # octaves of step for an octave of contrast, or of brightness
_LEAST_CONTRAST, _USUAL_CONTRAST = 2, 4.6  # standard deviations, in 8-bit levels
# Among so many zeros a code costs more, so more of a new object's are dropped. A finer step makes up for it.
_CHANGED_OCTAVES, _CHANGE_BLOCK, _CHANGE_RATIO, _LEAST_CHANGE = -1 / 3, 8, 3, 6


def step_for_quality(quality: float, tune: str) -> float:
    return float(np.exp(np.interp(quality, _QUALITIES, np.log(_STEPS[tune]))))


def error_bits(squared_error: float, step: float) -> float:
    """How many bits the encoder would spend to remove so much error."""
    return squared_error / (_ERROR_A_BIT * step**2)


class Tuning:
    """One picture's steps relative to each other, and the factor on its sparsity weight."""

    def __init__(self, source: Source, levels: int, tune: str) -> None:
        self.ratios = np.ones((source.pixels.shape[2], levels + 1))
        self.offsets: np.ndarray | None = None
        self.sparsity = PSNR_SPARSITY
        bands = [slice(top, top + 4 * MAP_CELL) for top in range(0, source.shape[0], 4 * MAP_CELL)]
        octaves = []
        if tune == "perceptual":
            self.ratios = _RATIOS[: len(self.ratios)].take(np.arange(levels + 1), axis=1, mode="clip")
            seen = replace(source, prediction=None)  # what hides errors is the picture, not its residual
            octaves.append(np.concatenate([masking(seen.planes(rows)[0]) for rows in bands]))
            self.sparsity = PERCEPTUAL_SPARSITY
        if source.prediction is not None and (changed := _changed_cells(source, bands)).any():
            octaves.append(_CHANGED_OCTAVES * changed)
        if octaves:
            self.offsets = step_offsets(np.sum(octaves, axis=0))

    def quantiser(self, step: float) -> Quantiser:
        return Quantiser(
            round(step * STEP_ONE), np.rint(self.ratios * RATIO_ONE).astype(np.uint8), self.offsets
        )


def _changed_cells(source: Source, bands: list[slice]) -> np.ndarray:
    """Those of the map where, somewhere, the prediction leaves much more than it usually does."""

    def variances(plane: np.ndarray) -> np.ndarray:
        return block_means(plane * plane, _CHANGE_BLOCK) - block_means(plane, _CHANGE_BLOCK) ** 2

    blocks = np.concatenate([sum(map(variances, source.planes(rows))) for rows in bands])
    changed = blocks > _CHANGE_RATIO * np.quantile(blocks, 0.4) + _LEAST_CHANGE**2
    return block_means(changed.astype(np.float32), MAP_CELL // _CHANGE_BLOCK) > 0


def masking(plane: np.ndarray) -> np.ndarray:
    """Octaves of step for each cell: up where texture or light hides errors, down where it is smooth or dark.

    `plane` is in 8-bit levels from mid-grey.
    """
    mean = block_means(plane, 4)
    variance = np.maximum(block_means(plane * plane, 4) - mean * mean, 0) + _LEAST_CONTRAST**2
    # A harmonic mean, since a cell hides only as much as its smoothest parts do.
    contrast = block_means(1 / variance, MAP_CELL // 4) ** -0.5 / _USUAL_CONTRAST
    light = np.maximum(1 + block_means(mean, MAP_CELL // 4) / 300, 0.25)
    return _TEXTURE_MASKING * np.log2(contrast) + _LIGHT_MASKING * np.log2(light)


@lru_cache(maxsize=64)
def _mirrored_places(length: int, side: int) -> np.ndarray:
    """np.pad itself would take most of a small plane's time."""
    return np.pad(np.arange(length), (0, -length % side), mode="symmetric")


def block_means(plane: np.ndarray, side: int) -> np.ndarray:
    """Blocks that cross the edge are filled by mirroring."""
    for axis, length in enumerate(plane.shape):
        if length % side:
            plane = plane.take(_mirrored_places(length, side), axis)
    rows = plane.reshape(-1, side, plane.shape[1]).sum(axis=1)
    return rows.reshape(len(rows), -1, side) @ np.full(side, side**-2, np.float32)
