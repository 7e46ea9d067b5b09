"""An image and video codec built on convolutional sparse coding."""

# The codec is imported on first use, so that `csc --help` is quick and decoding never loads the encoder.
from __future__ import annotations

from importlib import import_module
from typing import TYPE_CHECKING, Any

from csccodec.container.limits import DEFAULT_MAX_PIXELS
from csccodec.core.errors import CscError

if TYPE_CHECKING:
    import numpy as np
    from _typeshed import ReadableBuffer
    from PIL.Image import Image

    from csccodec.basis.lookup import Basis
    from csccodec.coding.model.synthesis import Synthesis
    from csccodec.video.reader import ClipReader
    from csccodec.video.writer import ClipWriter

__all__ = ["ClipReader", "ClipWriter", "CscError", "decode", "encode"]

_HOMES = {"ClipReader": "csccodec.video.reader", "ClipWriter": "csccodec.video.writer"}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(_HOMES[name]), name)


def encode(
    array: np.ndarray | Image,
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
    max_memory: int | None = None,
) -> bytes:
    """Compress a picture to the bytes of a .csc file.

    Args:
        array: uint8 or uint16. (H, W) or (H, W, 1) is grey; 2 channels are grey + alpha, 3 RGB and 4 RGBA.
            Or a Pillow image of any mode, which is coded as it is shown, with its metadata.
        quality: 0 to 100. One of `lossless`, `size`, `bpp` and `psnr` may replace it.
        effort: 1 to 9. Higher is slower and smaller.
        tune: "perceptual" or "psnr".
        basis: A basis pack's name, id, path or bytes. "auto", the default, picks a shipped one, and
            "adapt" also fits its atoms to the picture.
        embed_basis: Put the pack in the file.
        threads: All cores by default.
        lossless: Keep every sample exactly.
        size: The most bytes that the file may take.
        bpp: The same, in bits per pixel.
        psnr: The PSNR to reach, in dB.
        beta: Scales the sparsity weight.
        max_memory: Refuse a job that needs more bytes. By default, what the process can still have.

    Raises:
        CscError: The array, a setting or the pack cannot be used.
    """
    from csccodec.coding.rate.settings import Settings
    from csccodec.still.hosted import encode_hosted, picture_from

    settings = Settings(quality, effort, tune, beta, size, bpp, psnr, lossless, embed_basis)
    return encode_hosted(picture_from(array), settings, basis=basis, threads=threads, max_memory=max_memory)


def decode(
    data: ReadableBuffer,
    *,
    basis: Basis = None,
    threads: int | None = None,
    scale: int = 1,
    max_pixels: int = DEFAULT_MAX_PIXELS,
    max_memory: int | None = None,
    synthesis: Synthesis = "auto",
) -> np.ndarray:
    """The pixels of a .csc file: uint8 or uint16, (H, W) for grey and otherwise (H, W, C).

    Args:
        data: The whole file, in any buffer.
        basis: The path or the bytes of the file's basis pack, if it is neither shipped nor installed.
        threads: All cores by default. The pixels do not depend on it.
        scale: 2, 4 or 16 gives a preview whose sides are that many times shorter.
        max_pixels: A larger picture is refused before its memory is allocated.
        max_memory: The same for one that needs more bytes. By default, what the process can still have.
        synthesis: How the atoms are summed: "direct" adds each non-zero one, "fft" convolves by the FFT, and
            "auto" takes the quicker. The samples do not depend on it.

    Raises:
        CscError: The file is damaged, too large or from a later version, or its pack is missing.
    """
    from csccodec.still.hosted import decode_hosted

    return decode_hosted(
        data,
        basis=basis,
        threads=threads,
        scale=scale,
        max_pixels=max_pixels,
        max_memory=max_memory,
        synthesis=synthesis,
    ).pixels
