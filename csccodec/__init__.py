"""An image and video codec built on convolutional sparse coding."""

# The codec is imported on first use, so that `csc --help` is quick and decoding never loads the encoder.
from __future__ import annotations

from importlib import import_module
from typing import TYPE_CHECKING, Any

from csccodec.container.limits import DEFAULT_MAX_PIXELS, memory_limit
from csccodec.core.errors import CscError

if TYPE_CHECKING:
    import numpy as np
    from _typeshed import ReadableBuffer
    from PIL.Image import Image

    from csccodec.basis.lookup import Basis
    from csccodec.coding.model.synthesis import Synthesis
    from csccodec.coding.search.trace import Callback, Iteration
    from csccodec.still.codes import Codes, LevelAtoms, LevelCodes
    from csccodec.video.reader import ClipReader
    from csccodec.video.writer import ClipWriter

__all__ = [
    "ClipReader",
    "ClipWriter",
    "Codes",
    "CscError",
    "Iteration",
    "LevelAtoms",
    "LevelCodes",
    "decode",
    "encode",
    "read_atoms",
    "read_codes",
]

_HOMES = {
    "ClipReader": "csccodec.video.reader",
    "ClipWriter": "csccodec.video.writer",
    "Iteration": "csccodec.coding.search.trace",
    **dict.fromkeys(("Codes", "LevelAtoms", "LevelCodes"), "csccodec.still.codes"),
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(_HOMES[name]), name)


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})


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
    fast_decode: bool = False,
    max_memory: int | None = None,
    callback: Callback | None = None,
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
        fast_decode: Make a somewhat larger file that decodes more quickly.
        max_memory: Refuse a job that needs more bytes. By default, what the process can still have.
        callback: Is given an `Iteration` for each iteration of the search. It does not change the file.

    Raises:
        CscError: The array, a setting or the pack cannot be used.
    """
    from csccodec.coding.rate.settings import Settings
    from csccodec.still.hosted import encode_hosted, picture_from

    settings = Settings(quality, effort, tune, beta, size, bpp, psnr, lossless, embed_basis, fast_decode)
    return encode_hosted(
        picture_from(array), settings, basis=basis, threads=threads, max_memory=max_memory, callback=callback
    )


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


def read_codes(
    data: ReadableBuffer,
    *,
    basis: Basis = None,
    threads: int | None = None,
    max_pixels: int = DEFAULT_MAX_PIXELS,
    max_memory: int | None = None,
) -> Codes:
    """A lossy picture's integer coefficient maps, with each level's atoms, stride and quantiser steps.

    The arguments are those of `decode`.

    Raises:
        CscError: As for `decode`, or the file is lossless or a clip.
    """
    from csccodec.runtime.host import bytes_of, default_errors
    from csccodec.still.codes import codes_of, read_coefficients

    with memory_limit(max_memory), default_errors():
        return codes_of(read_coefficients(bytes_of(data), basis, threads, max_pixels))


def read_atoms(basis: Basis = "photo") -> tuple[LevelAtoms, ...]:
    """The atoms with which a pack codes pictures, from its finest level to its coarsest.

    Args:
        basis: The pack's name, id, path or bytes.

    Raises:
        CscError: The pack is missing or damaged.
    """
    from csccodec.basis.lookup import load_pack
    from csccodec.still.codes import atoms_of

    return atoms_of(load_pack(basis))
