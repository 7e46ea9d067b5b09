"""The picture as the encoder sees it: planes along its own colour axes, computed a part at a time."""

from dataclasses import dataclass
from typing import Protocol

import numpy as np

from csccodec.coding.model.colour import AXIS_ONE, Colour

OPPONENT_AXES = np.array([[1, 1, 1], [1, 0, -1], [-1, 2, -1]]).T / np.sqrt([3, 2, 6])
# Grey, then more blue and more red at one luminance: so an error in colour is not also one in brightness.
_VISUAL_AXES = np.array([[1, 1, 1], [0.078, 0.078, -0.922], [-0.735, 0.265, 0.265]]).T
_LAG = 4  # differences this far apart hold the detail that costs bits
_SAMPLE_ROWS = 256


class Planar(Protocol):
    """What inference needs of a picture or a residual."""

    @property
    def shape(self) -> tuple[int, int]: ...

    def planes(self, rows: slice, columns: slice = ...) -> np.ndarray:
        """float32 (planes, rows, columns), in 8-bit levels."""


@dataclass(frozen=True)
class Source:
    pixels: np.ndarray  # (H, W, 1 or 3)
    colour: Colour
    prediction: np.ndarray | None = None  # like the pixels. The planes are then those of what it leaves.

    @property
    def shape(self) -> tuple[int, int]:
        return self.pixels.shape[0], self.pixels.shape[1]

    def planes(self, rows: slice, columns: slice = slice(None)) -> np.ndarray:
        part = self.part(rows, columns)
        return self.colour.planes(part.pixels, part.prediction)

    def part(self, rows: slice, columns: slice) -> "Source":
        prediction = None if self.prediction is None else self.prediction[rows, columns]
        return Source(self.pixels[rows, columns], self.colour, prediction)


def used_range(pixels: np.ndarray) -> tuple[int, int]:
    """16-bit samples are coded over the range that they use, since many sensors fill only a part of it."""
    black, white = (int(pixels.min()), int(pixels.max())) if pixels.itemsize > 1 else (0, 255)
    black = min(black, 65535 - 255)
    return black, max(white, black + 255)


def eight_bit_level(pixels: np.ndarray) -> float:
    """In the picture's samples."""
    black, white = used_range(pixels)
    return (white - black) / 255


def analyse(
    pixels: np.ndarray,
    tune: str = "psnr",
    levels: tuple[int, int] | None = None,
    prediction: np.ndarray | None = None,
) -> Source:
    """`levels` are the black and white samples, for a crop those of its whole picture."""
    if pixels.shape[2] == 1:
        axes = np.ones((1, 1))
    else:
        axes = (
            _VISUAL_AXES / np.linalg.norm(_VISUAL_AXES, axis=0)
            if tune == "perceptual"
            else _principal_axes(pixels, prediction)
        )
    return Source(
        pixels, Colour(np.rint(axes * AXIS_ONE).astype(np.int8), *(levels or used_range(pixels))), prediction
    )


def _principal_axes(pixels: np.ndarray, prediction: np.ndarray | None) -> np.ndarray:
    """Columns in order of falling variance, each pointing the way of its opponent axis."""
    sparse = np.s_[:: max(len(pixels) // _SAMPLE_ROWS, 1), ::_LAG]
    sample = np.subtract(pixels[sparse], 0 if prediction is None else prediction[sparse], dtype=np.float32)
    skip = max(_LAG * len(sample) // len(pixels), 1)
    across, down = np.diff(sample, axis=1), sample[skip:] - sample[:-skip]
    differences = np.concatenate([across.reshape(-1, 3), down.reshape(-1, 3)]).astype(np.float64)
    covariance = differences.T @ differences
    # A slight pull towards the opponent axes settles ties, as in a grey or flat picture.
    covariance += (1e-5 * np.trace(covariance) + 1) * (OPPONENT_AXES * [3, 2, 1]) @ OPPONENT_AXES.T
    axes = np.linalg.eigh(covariance)[1][:, ::-1]
    return axes * np.where((axes * OPPONENT_AXES).sum(axis=0) < 0, -1, 1)
