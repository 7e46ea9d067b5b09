"""Brings a picture to what every codec and metric takes: 8-bit grey or RGB."""

from pathlib import Path

import numpy as np
from PIL import Image

from csccodec.container.limits import DEFAULT_MAX_PIXELS
from csccodec.core.notices import collected_warnings
from csccodec.media import read_picture


def read_pixels(path: Path, max_pixels: int = DEFAULT_MAX_PIXELS) -> tuple[np.ndarray, list[str]]:
    """The file's pixels, and the reader's notices. Not those on lost metadata, which no codec is given."""
    with collected_warnings() as caught:
        pixels = read_picture(path, max_pixels=max_pixels).pixels
    notices = [str(warning).removeprefix(f"{path}: ") for warning in caught]
    return pixels, [notice for notice in notices if not notice.startswith("not kept")]


def normalised(pixels: np.ndarray) -> tuple[np.ndarray, list[str]]:
    """The pixels as uint8, (H, W) or (H, W, 3), and a note for each change that shows."""
    notes = []
    if pixels.dtype == np.uint16:
        pixels = ((pixels.astype(np.uint32) + 128) // 257).astype(np.uint8)
        notes.append("compared at 8 bits, rounded from 16")
    pixels = np.atleast_3d(pixels)
    if pixels.shape[2] in (2, 4):
        pixels, alpha = pixels[..., :-1], pixels[..., -1:]
        if alpha.min() < 255:
            ink = (255 - pixels).astype(np.uint16) * alpha
            pixels = (255 - (ink + 127) // 255).astype(np.uint8)
            notes.append("compared on a white background, without its alpha")
    return np.ascontiguousarray(pixels[..., 0] if pixels.shape[2] == 1 else pixels), notes


def in_channels_of(original: np.ndarray, decoded: np.ndarray) -> np.ndarray:
    """WebP has no grey mode, and returns a grey picture as RGB."""
    if decoded.ndim > original.ndim:
        decoded = np.asarray(Image.fromarray(decoded).convert("L"))
    if decoded.shape != original.shape:
        raise ValueError(f"it decodes to the shape {decoded.shape}, not {original.shape}")
    return decoded
