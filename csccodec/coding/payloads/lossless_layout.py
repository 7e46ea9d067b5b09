"""What the lossless encoder and decoder agree on. docs/format-lossless.md defines the bytes."""

from enum import IntEnum

import numpy as np

MAX_STRIP_PIXELS = 1 << 22
MIN_STRIP_PIXELS = 1 << 12  # each strip sets up a model, so a file of tiny strips would be slow to decode
MAX_PALETTE_COLOURS = 256


class Method(IntEnum):
    STORED = 0
    PHOTO = 1
    PHOTO_WITH_TABLE = 2  # the samples are indices into a table of the values that occur
    GRAPHIC = 3
    PALETTE = 4  # a table of colours, then 8-bit indices by one of the methods above
    FLAT = 5


def colour_keys(pixels: np.ndarray) -> np.ndarray:
    """(..., C) to (...): each pixel as one number, which `view(np.uint16)` takes apart again."""
    padded = np.zeros((*pixels.shape[:-1], 4), np.uint16)
    padded[..., : pixels.shape[-1]] = pixels
    return padded.view(np.uint64)[..., 0]


def coding_order(channels: int) -> list[int]:
    """Green goes first, because it predicts red and blue best. The order is its own inverse."""
    return [1, 0, 2, 3][:channels] if channels >= 3 else list(range(channels))
