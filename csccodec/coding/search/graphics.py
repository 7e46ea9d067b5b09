"""A picture's graphic regions at one quantiser step: fewer colours, and copies of what nearly repeats."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from csccodec.coding.payloads.graphics import Graphics, Window
from csccodec.coding.payloads.lossless_layout import MAX_STRIP_PIXELS
from csccodec.coding.search.source import OPPONENT_AXES
from csccodec.kernels import _native
from csccodec.runtime import map_threads

BLOCK = 8  # the side of the blocks whose costs the kernel adds up
MAX_WIDTH = MAX_STRIP_PIXELS // (2 * BLOCK)

# No sample is further from its source than the least bound plus a share of the contrast around it. So flat
# areas are exact, a stroke stays nearer to ink than to paper, and one character cannot turn into another.
_LEAST_BOUND, _CONTRAST_BOUND, _MOST_BOUND = 0.6, 0.4, 72

_LUMA = np.array([0.27, 0.65, 0.08])
_VISUAL_AXES = np.array([_LUMA, 0.45 * (np.array([0, 0, 1]) - _LUMA), [0.6, -0.6, 0]])


class _Tune(NamedTuple):
    """The first fields of the kernel's Tolerance, which says what they mean."""

    axes: np.ndarray  # for a step of 1
    masking: float
    light: float
    repeats: float
    feedback: float


# Searched on training screenshots, and scaled so that a quality scores about as it does on photographs.
_TUNES = {
    "perceptual": _Tune(12 * _VISUAL_AXES, masking=1.15, light=1, repeats=0.75, feedback=0.18),
    "psnr": _Tune(2.4 * OPPONENT_AXES.T, masking=0, light=0, repeats=0.75, feedback=0),
}


@dataclass(frozen=True)
class Drawing:
    graphics: Graphics
    pixels: np.ndarray  # as decoded, with 0 in the holes
    costs: np.ndarray  # each block's bits, plus its error in bits. Blocks that repeat share their bits.

    @property
    def cost(self) -> float:
        return float(self.costs.sum(dtype=np.float64))


def draw_graphics(
    pixels: np.ndarray, holes: np.ndarray, step: float, tune: str, threads: int, noise: float = 0
) -> Drawing | None:
    """Code (H, W, 1 or 3) uint8 pixels outside the (H, W) mask. None if they are far from being graphics.

    Every sample may move by `noise` more, which suits what another lossy codec has already blurred.
    """
    height, width, _ = pixels.shape
    count = math.ceil(height / (MAX_STRIP_PIXELS // width // BLOCK * BLOCK))
    rows = min(math.ceil(height / count / BLOCK) * BLOCK, height)
    drawn, tolerance = np.array(pixels, order="C"), _tolerance(step, tune, noise)
    costs = np.zeros((math.ceil(height / BLOCK), math.ceil(width / BLOCK)), np.float32)

    def encode(top: int) -> bytes | None:
        strip, blocks = slice(top, top + rows), slice(top // BLOCK, math.ceil((top + rows) / BLOCK))
        out = np.empty(drawn[strip].size + 16, np.uint8)
        size = _native.encode_graphic_strip(
            drawn[strip], holes[strip].view(np.uint8), tolerance, costs[blocks], out
        )
        return out[:size].tobytes() if size <= len(out) else None

    strips = [strip for strip in map_threads(encode, range(0, height, rows), threads) if strip is not None]
    if len(strips) * rows < height:
        return None
    return Drawing(Graphics(window_around(holes), rows, strips), drawn, costs)


def window_around(holes: np.ndarray) -> Window:
    rows, columns = (np.flatnonzero(holes.any(axis=axis)).tolist() for axis in (1, 0))
    return (
        Window(rows[0], columns[0], rows[-1] + 1 - rows[0], columns[-1] + 1 - columns[0])
        if rows
        else Window()
    )


def _tolerance(step: float, tune: str, noise: float) -> np.ndarray:
    """The fields of the kernel's Tolerance. `step` is the cascade's, for the same quality."""
    axes, *shaping = _TUNES[tune]
    return np.array(
        [*(axes / step).ravel(), *shaping, _LEAST_BOUND + noise, _CONTRAST_BOUND, _MOST_BOUND], np.float32
    )
