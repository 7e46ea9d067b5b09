"""Pictures as planes of float32 from 0 to 1."""

import numpy as np
from PIL import Image

from csccodec.container.limits import DEFAULT_MAX_PIXELS
from csccodec.core.errors import InputError
from csccodec.core.notices import FilePath, collected_warnings
from csccodec.media import read_picture
from csccodec.media.files.source import input_name

_LUMA = np.array([0.299, 0.587, 0.114], np.float32)


def unit_range(pixels: np.ndarray) -> np.ndarray:
    """(H, W, C)."""
    return np.atleast_3d(pixels).astype(np.float32) / np.iinfo(pixels.dtype).max


def luma(values: np.ndarray) -> np.ndarray:
    return values[..., :3] @ _LUMA if values.shape[2] > 2 else values[..., 0]


def read_grey(path: FilePath, least: int, max_pixels: int = DEFAULT_MAX_PIXELS) -> np.ndarray:
    """For analysis, where lost metadata is no loss. What is transparent counts as middle grey."""
    with collected_warnings():
        values = unit_range(read_picture(path, max_pixels=max_pixels).pixels)
    if min(values.shape[:2]) < least:
        raise InputError(f"{input_name(path)}: is smaller than {least}×{least} pixels")
    return luma(values) if values.shape[2] % 2 else 0.5 + (luma(values) - 0.5) * values[..., -1]


def resize(plane: np.ndarray, height: int, width: int) -> np.ndarray:
    """Bicubic, with the kernel widened against aliasing when it shrinks."""
    return np.asarray(Image.fromarray(plane).resize((width, height), Image.Resampling.BICUBIC))
