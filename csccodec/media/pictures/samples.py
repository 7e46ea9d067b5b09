"""Questions and changes that concern an array of samples, whatever its format."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from csccodec.core.notices import notify, report_loss
from csccodec.core.picture import Metadata

_BAND_SAMPLES = 1 << 20


def channel_count(pixels: np.ndarray) -> int:
    return 1 if pixels.ndim == 2 else pixels.shape[2]


def is_colour(pixels: np.ndarray) -> bool:
    return channel_count(pixels) >= 3


def has_alpha(pixels: np.ndarray) -> bool:
    return channel_count(pixels) % 2 == 0


def in_words(pixels: np.ndarray) -> str:
    channels = ("RGB" if is_colour(pixels) else "grey") + " + alpha" * has_alpha(pixels)
    return f"{pixels.shape[1]}×{pixels.shape[0]} {channels} of {8 * pixels.itemsize} bits"


def without_unit_axis(pixels: np.ndarray) -> np.ndarray:
    """(H, W, 1) as (H, W), which is how a picture holds grey."""
    return pixels[..., 0] if pixels.ndim == 3 and pixels.shape[2] == 1 else pixels


def bands(pixels: np.ndarray) -> Iterator[slice]:
    """Runs of rows, short enough that a temporary copy of one costs little memory."""
    rows = max(1, _BAND_SAMPLES // pixels[0].size)
    return (slice(top, top + rows) for top in range(0, len(pixels), rows))


def rescale(
    pixels: np.ndarray, white: int, dtype: type[np.unsignedinteger], new_white: int | None = None
) -> np.ndarray:
    """Samples that run from 0 to `white`, rounded to run to `new_white`, by default the largest `dtype`."""
    table = np.rint(np.arange(white + 1) * ((new_white or np.iinfo(dtype).max) / white)).astype(dtype)
    result = np.empty(pixels.shape, dtype)
    for band in bands(pixels):
        result[band] = table[pixels[band]]
    return result


def stretched(
    samples: np.ndarray, peak: int, metadata: Metadata, quietly: bool = False
) -> tuple[np.ndarray, Metadata]:
    """Samples from 0 to `peak` over the whole range of 8 or 16 bits, and metadata that remembers the peak."""
    dtype = np.uint8 if peak < 256 else np.uint16
    if peak == np.iinfo(dtype).max:
        return samples.astype(dtype, copy=False), metadata
    if peak > 1 and not quietly:
        notify(f"samples from 0 to {peak} were stretched to run from 0 to {np.iinfo(dtype).max}")
    return rescale(samples.astype(dtype, copy=False), peak, dtype), replace(metadata, source_peak=peak)


def at_peak(pixels: np.ndarray, peak: int | None, exactly: bool = False) -> tuple[np.ndarray, int]:
    """Undoes `stretched`, if the peak suits the pixels. With `exactly`, only if that rounds nothing."""
    white, dtype = np.iinfo(pixels.dtype).max, pixels.dtype.type
    if peak and white >> 8 < peak < white:
        samples = rescale(pixels, white, dtype, peak)
        if not exactly or np.array_equal(rescale(samples, peak, dtype), pixels):
            return samples, peak
    return pixels, white


def unstretched(pixels: np.ndarray, peak: int | None, exactly: bool = False) -> tuple[np.ndarray, int]:
    """`at_peak` for a format that counts in bits. Gives the samples and their bits."""
    samples, peak = at_peak(pixels, peak if peak and not peak & peak + 1 else None, exactly)
    return samples, peak.bit_length()


def unpremultiply(samples: np.ndarray) -> None:
    report_loss("premultiplied alpha was converted to straight alpha")
    white = np.iinfo(samples.dtype).max
    for band in bands(samples):
        colour, alpha = samples[band, :, :-1], samples[band, :, -1:]
        colour[:] = np.minimum(np.rint(colour * (white / np.maximum(alpha, 1))), white)
