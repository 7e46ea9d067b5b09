"""What a quality number means, and where each tune spends its bits."""

import numpy as np

from csccodec.still.quantiser import MAP_CELL, NEUTRAL_OFFSET, OFFSET_FACTORS, RATIO_ONE, STEP_ONE, Quantiser
from csccodec.still.source import Source

_QUALITIES = (0, 20, 50, 75, 95, 100)
_STEPS = {"psnr": (250, 66, 32, 18, 8.5, 2.5), "perceptual": (300, 85, 42, 23, 10, 2.5)}  # in 8-bit levels

K = dict(
    levels=(1, 0.6, 0.45, 0.45),
    chroma=(0.9, 0.55, 0.4, 0.4),
    third=1.0,
    mask=0.3,
    floor=2.0,
    light=0.0,
    centre=0.0,
)


def step_for_quality(quality: float, tune: str) -> float:
    return float(np.exp(np.interp(quality, _QUALITIES, np.log(_STEPS[tune]))))


class Tuning:
    """One picture's steps, relative to each other."""

    def __init__(self, source: Source, levels: int, tune: str) -> None:
        self.ratios, self.offsets = np.ones((source.pixels.shape[2], levels + 1)), None
        if tune == "perceptual":
            table = np.array([K["levels"], K["chroma"], np.multiply(K["chroma"], K["third"])])
            self.ratios = table[: len(self.ratios)].take(np.arange(levels + 1), axis=1, mode="clip")
            self.offsets = _masking(source)

    def quantiser(self, step: float) -> Quantiser:
        return Quantiser(
            round(step * STEP_ONE), np.rint(self.ratios * RATIO_ONE).astype(np.uint8), self.offsets
        )


def _masking(source: Source) -> np.ndarray:
    """Coarser steps where texture hides errors, and finer ones where the picture is smooth."""
    rows = []
    for top in range(0, source.shape[0], 4 * MAP_CELL):
        plane = source.planes(slice(top, top + 4 * MAP_CELL))[0]
        plane = np.pad(plane, [(0, -side % MAP_CELL) for side in plane.shape], mode="symmetric")
        mean = _block_means(plane, 4)
        variance = np.maximum(_block_means(plane * plane, 4) - mean * mean, 0)
        # A cell hides only as much as its smoothest parts do.
        busy = -np.log2(_block_means(1 / (variance + K["floor"] ** 2), MAP_CELL // 4)) / 2
        rows.append(
            K["mask"] * (busy - 2.2)
            + K["light"] * np.log2(_block_means(mean, MAP_CELL // 4).clip(-222) / 300 + 1)
        )
    octaves = np.concatenate(rows)
    return np.clip(np.rint(6 * octaves) + NEUTRAL_OFFSET, 0, len(OFFSET_FACTORS) - 1).astype(np.uint8)


def _block_means(plane: np.ndarray, side: int) -> np.ndarray:
    rows = sum(plane[start::side] for start in range(side))
    return sum(rows[:, start::side] for start in range(side)) / side**2
