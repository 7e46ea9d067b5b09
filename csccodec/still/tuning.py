"""What a quality number means, and where each tune spends its bits."""

import numpy as np

from csccodec.still.quantiser import RATIO_ONE, STEP_ONE, Quantiser
from csccodec.still.source import Source

_QUALITIES = (0, 20, 50, 75, 95, 100)
_STEPS = {"psnr": (250, 66, 32, 18, 8.5, 2.5), "perceptual": (300, 85, 42, 23, 10, 2.5)}  # in 8-bit levels

LEVEL_RATIOS = (1, 0.55, 0.4)


def step_for_quality(quality: float, tune: str) -> float:
    return float(np.exp(np.interp(quality, _QUALITIES, np.log(_STEPS[tune]))))


class Tuning:
    def __init__(self, source: Source, levels: int, tune: str) -> None:
        self.ratios = np.ones((source.pixels.shape[2], levels + 1))
        if tune == "perceptual":
            self.ratios *= np.take(LEVEL_RATIOS, np.arange(levels + 1), mode="clip")

    def quantiser(self, step: float) -> Quantiser:
        return Quantiser(round(step * STEP_ONE), np.rint(self.ratios * RATIO_ONE).astype(np.uint8))
