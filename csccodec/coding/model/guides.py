"""Guides: images that a decoder has before a residual, which tell its networks where to expect it."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from csccodec.kernels import _native

FULLEST = 7  # of the densities. With density d, about 4 to the power d − 7 of a level's positions have codes.


class Guide(NamedTuple):
    """One image as one level sees it. All are int16, in 64ths of an 8-bit level."""

    image: np.ndarray
    means: np.ndarray  # of its blocks, and so the next level's image
    sizes: np.ndarray  # each block's mean absolute deviation, inside two rings of zeros


def summarised(image: np.ndarray, stride: int) -> Guide:
    blocks = [-(-side // stride) for side in image.shape]
    guide = Guide(image, np.empty(blocks, np.int16), np.zeros([count + 4 for count in blocks], np.int16))
    _native.summarise_blocks(image, stride, guide.means, guide.sizes)
    return guide


class Guides:
    """`images` holds two for each plane in turn, and None for one that is zero."""

    def __init__(self, images: Sequence[np.ndarray | None], strides: Sequence[int]) -> None:
        self._images, self._strides = images, strides
        self._levels: list[list[Guide | None]] = []

    def at(self, level: int) -> list[Guide | None]:
        while len(self._levels) <= level:
            images = [guide and guide.means for guide in self._levels[-1]] if self._levels else self._images
            distinct = {id(image): image for image in images if image is not None}
            found = {
                key: summarised(image, self._strides[len(self._levels)]) for key, image in distinct.items()
            }
            self._levels.append([found.get(id(image)) for image in images])
        return self._levels[level]
