"""Questions and changes that concern an array of samples, whatever its format."""

from collections.abc import Iterator

import numpy as np

_BAND_SAMPLES = 1 << 20


def channel_count(pixels: np.ndarray) -> int:
    return 1 if pixels.ndim == 2 else pixels.shape[2]


def is_colour(pixels: np.ndarray) -> bool:
    return channel_count(pixels) >= 3


def has_alpha(pixels: np.ndarray) -> bool:
    return channel_count(pixels) % 2 == 0


def without_unit_axis(pixels: np.ndarray) -> np.ndarray:
    """(H, W, 1) as (H, W), which is how a picture holds grey."""
    return pixels[..., 0] if pixels.ndim == 3 and pixels.shape[2] == 1 else pixels


def bands(pixels: np.ndarray) -> Iterator[slice]:
    """Runs of rows, short enough that a temporary copy of one costs little memory."""
    rows = max(1, _BAND_SAMPLES // pixels[0].size)
    return (slice(top, top + rows) for top in range(0, len(pixels), rows))


def rescale(pixels: np.ndarray, white: int, dtype: type[np.unsignedinteger]) -> np.ndarray:
    """Samples that run from 0 to `white`, rounded to the whole range of `dtype`."""
    table = np.rint(np.arange(white + 1) * (np.iinfo(dtype).max / white)).astype(dtype)
    result = np.empty(pixels.shape, dtype)
    for band in bands(pixels):
        result[band] = table[pixels[band]]
    return result
