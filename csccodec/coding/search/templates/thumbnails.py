"""Whether two pictures show one scene, and roughly where, from thumbnails."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy import fft, ndimage

from csccodec.runtime.host import cached_property

THUMBNAIL_SIDE, LEAST_SIDE = 160, 32
SIZE_TOLERANCE = 1 / 8  # scans of one form differ a little in size
_PADDING = 1 / 4  # and so about the furthest shift that is found
_TURNS, _PLAIN_SIMILARITY = (-4, -2, 2, 4), 0.6  # in degrees


class Match(NamedTuple):
    similarity: float  # about the share of the area that agrees
    down: float  # how far the scene has moved, in the pictures' own pixels
    across: float
    turn: float = 0  # clockwise about its middle, in radians


def top_level(shape: Sequence[int]) -> int:
    """How often a picture is halved to make its thumbnail."""
    level = 0
    while max(shape[:2]) >> level > THUMBNAIL_SIDE and min(shape[:2]) >> level >= 2 * LEAST_SIDE - 16:
        level += 1
    return level


def could_match(shape: Sequence[int], other: Sequence[int]) -> bool:
    sides = list(zip(shape[:2], other[:2], strict=True))
    return shape[2] == other[2] and all(
        LEAST_SIDE <= min(each) >= (1 - SIZE_TOLERANCE) * max(each) for each in sides
    )


def halved(samples: np.ndarray) -> np.ndarray:
    """(H, W, C) to the float32 (H // 2, W // 2, 1) mean of all channels."""
    height, width, channels = len(samples) // 2, samples.shape[1] // 2, samples.shape[2]
    half, mean = (
        np.empty((height, width, 1), np.float32),
        np.full((2 * channels, 1), 0.25 / channels, np.float32),
    )
    for top in range(0, height, 64):
        rows = samples[2 * top : 2 * min(top + 64, height), : 2 * width]
        half[top : top + 64] = (
            np.add(rows[::2], rows[1::2], dtype=np.float32).reshape(-1, width, 2 * channels) @ mean
        )
    return half


class GreyLevels:
    """A picture at every halving of its size, each made when it is first asked for."""

    def __init__(self, samples: np.ndarray) -> None:
        self._levels = [np.ascontiguousarray(samples)]

    def __getitem__(self, level: int) -> np.ndarray:
        while len(self._levels) <= level:
            self._levels.append(halved(self._levels[-1]))
        return self._levels[level]


class Thumbnail:
    """The spectrum of a picture's coarse detail, at even contrast, so that light counts for little."""

    def __init__(self, reduced: np.ndarray, like: Sequence[int]) -> None:
        """`reduced` is the picture at the top level of the shape `like`, which those that match share."""
        self.level = top_level(like)
        self._size = tuple(
            fft.next_fast_len(int((side >> self.level) * (1 + _PADDING)), True) for side in like[:2]
        )
        smooth = ndimage.gaussian_filter(reduced.mean(axis=2, dtype=np.float32), 0.8)
        detail = smooth - ndimage.uniform_filter(smooth, 5)
        energy = np.maximum(ndimage.uniform_filter(detail * detail, 9), 0)
        detail /= np.sqrt(energy + 0.05 * energy.mean() + 1e-6)
        self._detail = detail / (np.linalg.norm(detail) + 1e-3)
        self._spectrum = fft.rfft2(self._detail, self._size)

    def match(self, other: "Thumbnail") -> Match:
        """Where this scene lies in the other picture. If it is not plainly there, it may be turned."""
        best = self._peak(self._spectrum, other, 0)
        if best.similarity >= _PLAIN_SIMILARITY:
            return best
        return max(best, *(self._peak(spectrum, other, turn) for turn, spectrum in self._turned.items()))

    @cached_property
    def _turned(self) -> dict[float, np.ndarray]:
        return {
            turn: fft.rfft2(
                ndimage.rotate(self._detail, -np.degrees(turn), reshape=False, order=1), self._size
            )
            for turn in np.radians(_TURNS).tolist()
        }

    def _peak(self, spectrum: np.ndarray, other: "Thumbnail", turn: float) -> Match:
        correlation = fft.irfft2(other._spectrum * spectrum.conj(), self._size)
        peak = np.unravel_index(correlation.argmax(), self._size)
        down, across = (
            (place + side // 2) % side - side // 2 for place, side in zip(peak, self._size, strict=True)
        )
        return Match(float(correlation[peak]), float(down << self.level), float(across << self.level), turn)
