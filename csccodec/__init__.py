"""An image and video codec built on convolutional sparse coding."""

# The codec is imported on first use, so that `csc --help` is quick and decoding never loads the encoder.
from __future__ import annotations

from importlib import import_module
from typing import TYPE_CHECKING, Any

from csccodec.container.limits import DEFAULT_MAX_PIXELS
from csccodec.core.errors import CscError

if TYPE_CHECKING:
    import numpy as np

    from csccodec.basis.lookup import Basis
    from csccodec.video.reader import ClipReader
    from csccodec.video.writer import ClipWriter

__all__ = ["ClipReader", "ClipWriter", "CscError", "decode", "encode"]

_HOMES = {"ClipReader": "csccodec.video.reader", "ClipWriter": "csccodec.video.writer"}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(_HOMES[name]), name)


def encode(
    array: np.ndarray,
    *,
    quality: float = 75,
    effort: int = 5,
    tune: str = "perceptual",
    basis: Basis = None,
    embed_basis: bool = False,
    threads: int | None = None,
    lossless: bool = False,
    size: int | None = None,
    bpp: float | None = None,
    psnr: float | None = None,
    beta: float = 1.0,
) -> bytes:
    """Compress a picture to the bytes of a .csc file.

    Args:
        array: uint8 or uint16. (H, W) or (H, W, 1) is grey; 2 channels are grey + alpha, 3 RGB and 4 RGBA.
        quality: 0 to 100. One of `lossless`, `size`, `bpp` and `psnr` may replace it.
        effort: 1 to 9. Higher is slower and smaller.
        tune: "perceptual" or "psnr".
        basis: The name or path of a basis pack. "auto", the default, picks a shipped one, and "adapt" also
            fits its atoms to the picture.
        embed_basis: Put the pack in the file.
        threads: All cores by default.
        lossless: Keep every sample exactly.
        size: The most bytes that the file may take.
        bpp: The same, in bits per pixel.
        psnr: The PSNR to reach, in dB.
        beta: Scales the sparsity weight.

    Raises:
        CscError: The array, a setting or the pack cannot be used.
    """
    from csccodec.coding.rate.settings import Settings
    from csccodec.core.picture import Picture
    from csccodec.still.encoder import encode_picture

    settings = Settings(quality, effort, tune, beta, size, bpp, psnr, lossless, embed_basis)
    return encode_picture(Picture(array), settings, basis=basis, threads=threads)


def decode(
    data: bytes,
    *,
    basis: Basis = None,
    threads: int | None = None,
    scale: int = 1,
    max_pixels: int = DEFAULT_MAX_PIXELS,
) -> np.ndarray:
    """The pixels of a .csc file: uint8 or uint16, (H, W) for grey and otherwise (H, W, C).

    Args:
        data: The whole file.
        basis: The path of the file's basis pack, if it is neither shipped nor installed.
        threads: All cores by default. The pixels do not depend on it.
        scale: 4 or 16 gives a preview whose sides are that many times shorter.
        max_pixels: A larger picture is refused before its memory is allocated.

    Raises:
        CscError: The file is damaged, too large or from a later version, or its pack is missing.
    """
    from csccodec.still.decoder import decode_picture

    return decode_picture(data, basis=basis, threads=threads, scale=scale, max_pixels=max_pixels).pixels
