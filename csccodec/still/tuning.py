"""What a quality number means, and where each tune spends its bits."""

import numpy as np

from csccodec.still.quantiser import MAP_CELL, NEUTRAL_OFFSET, OFFSET_FACTORS, RATIO_ONE, STEP_ONE, Quantiser
from csccodec.still.source import Source

_QUALITIES = (0, 20, 50, 75, 95, 100)
_STEPS = {"psnr": (250, 62, 31, 18, 8, 2.5), "perceptual": (330, 80, 40, 22, 9.5, 2.5)}  # in 8-bit levels

# Searched for the best SSIMULACRA2 on training pictures, then eased towards even steps, which ring less.
_RATIOS = np.array([(1, 0.56, 0.5), (1.2, 1, 0.62), (1.2, 1, 0.62)])  # of each plane's steps, by level
_SPARSITY = 0.7  # the eye misses lost texture more than the squared error does
_TEXTURE_MASKING, _LIGHT_MASKING = 0.15, 0.2  # octaves of step for an octave of contrast, or of brightness
_LEAST_CONTRAST, _USUAL_CONTRAST = 2, 4.6  # standard deviations, in 8-bit levels


def step_for_quality(quality: float, tune: str) -> float:
    return float(np.exp(np.interp(quality, _QUALITIES, np.log(_STEPS[tune]))))


class Tuning:
    """One picture's steps relative to each other, and the factor on its sparsity weight."""

    def __init__(self, source: Source, levels: int, tune: str) -> None:
        self.ratios = np.ones((source.pixels.shape[2], levels + 1))
        self.offsets: np.ndarray | None = None
        self.sparsity = 1.0
        if tune == "perceptual":
            self.ratios = _RATIOS[: len(self.ratios)].take(np.arange(levels + 1), axis=1, mode="clip")
            self.offsets, self.sparsity = _masking(source), _SPARSITY

    def quantiser(self, step: float) -> Quantiser:
        return Quantiser(
            round(step * STEP_ONE), np.rint(self.ratios * RATIO_ONE).astype(np.uint8), self.offsets
        )


def _masking(source: Source) -> np.ndarray:
    """Coarser steps where texture or light hides errors, and finer ones where it is smooth or dark."""
    octaves = []
    for top in range(0, source.shape[0], 4 * MAP_CELL):
        plane = source.planes(slice(top, top + 4 * MAP_CELL))[0]
        plane = np.pad(plane, [(0, -side % MAP_CELL) for side in plane.shape], mode="symmetric")
        mean = _block_means(plane, 4)
        variance = np.maximum(_block_means(plane * plane, 4) - mean * mean, 0) + _LEAST_CONTRAST**2
        # A harmonic mean, since a cell hides only as much as its smoothest parts do.
        contrast = _block_means(1 / variance, MAP_CELL // 4) ** -0.5 / _USUAL_CONTRAST
        light = np.maximum(1 + _block_means(mean, MAP_CELL // 4) / 300, 0.25)
        octaves.append(_TEXTURE_MASKING * np.log2(contrast) + _LIGHT_MASKING * np.log2(light))
    offsets = np.rint(6 * np.concatenate(octaves)) + NEUTRAL_OFFSET
    return offsets.clip(0, len(OFFSET_FACTORS) - 1).astype(np.uint8)


def _block_means(plane: np.ndarray, side: int) -> np.ndarray:
    rows = plane.reshape(-1, side, plane.shape[1]).sum(axis=1)
    return rows.reshape(len(rows), -1, side) @ np.full(side, side**-2, np.float32)
