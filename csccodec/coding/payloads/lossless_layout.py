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
    GUIDED = 6  # the photo model, helped by a prediction of the picture


def colour_keys(pixels: np.ndarray) -> np.ndarray:
    """(..., C) to (...): each pixel as one number, which `view(np.uint16)` takes apart again."""
    padded = np.zeros((*pixels.shape[:-1], 4), np.uint16)
    padded[..., : pixels.shape[-1]] = pixels
    return padded.view(np.uint64)[..., 0]


def strip_guide(prediction: np.ndarray, channels: int) -> np.ndarray:
    """Rows of a prediction as the photo model takes them. Alpha is predicted as 0."""
    guide = np.zeros((*prediction.shape[:2], channels), np.uint16)
    for place, channel in enumerate(coding_order(prediction.shape[2])):
        guide[..., place] = prediction[..., channel]
    return guide


def coding_order(channels: int) -> list[int]:
    """Green goes first, because it predicts red and blue best. The order is its own inverse."""
    return [1, 0, 2, 3][:channels] if channels >= 3 else list(range(channels))
