"""The other codecs, each with the options that it is measured at.

On photographs their quality ladders reach past csc's at both ends, as far as each format can go.
"""

import io
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import numpy as np
import PIL
from PIL import AvifImagePlugin, Image, features

from csccodec.compare.codecs.codec import Codec, curve_label, listed
from csccodec.core.errors import CscError
from csccodec.core.extras import import_extra
from csccodec.media.pictures.pillow_bridge import without_pillows_limit
from csccodec.runtime.host import own_numerics


@contextmanager
def single_threaded() -> Iterator[None]:
    """Hold BLAS and the AVIF decoder to one thread. Neither takes a thread count for each call."""
    before = AvifImagePlugin.DEFAULT_MAX_THREADS
    AvifImagePlugin.DEFAULT_MAX_THREADS = 1
    try:
        with own_numerics():
            yield
    finally:
        AvifImagePlugin.DEFAULT_MAX_THREADS = before


def pillow_encode(pixels: np.ndarray, file_format: str, **options: Any) -> bytes:
    file = io.BytesIO()
    Image.fromarray(pixels).save(file, file_format, **options)
    return file.getvalue()


def _pillow_decode(data: bytes) -> np.ndarray:
    with without_pillows_limit, Image.open(io.BytesIO(data)) as image:
        return np.asarray(image)


def _pillow_codec(
    name: str,
    label: str,
    library: str,
    options: dict[str, Any],
    ladder_levels: Sequence[float],
    *,
    tune: str | None = None,
    all_levels: Sequence[float] = range(1, 101),
    level_options: Callable[[float], dict[str, Any]] = lambda level: {"quality": int(level)},
) -> Codec:
    if not features.check(library):
        raise CscError(f"{label} is not part of this build of Pillow: install Pillow's wheel from PyPI")
    library_version = features.version(library)
    if library == "jpg":
        library_version = features.version("libjpeg_turbo") or library_version
    return Codec(
        name=name,
        label=label,
        curve=curve_label(label, tune),
        version=f"Pillow {PIL.__version__}, {library} {library_version}",
        options=listed(options),
        tune=tune,
        ladder_levels=ladder_levels,
        all_levels=all_levels,
        encode=lambda pixels, level: pillow_encode(pixels, name, **options, **level_options(level)),
        decode=_pillow_decode,
    )


def jpeg(tune: str | None = None) -> Codec:
    return _pillow_codec("jpeg", "JPEG", "jpg", {"optimize": True}, (8, 18, 40, 75, 90, 97, 100))


def webp(tune: str | None = None) -> Codec:
    return _pillow_codec("webp", "WebP", "webp", {"method": 6}, (0, 10, 40, 75, 90, 100))


def avif(tune: str | None = None) -> Codec:
    """Either tune keeps the chroma whole, as avifenc does. Without one, the options are Pillow's defaults."""
    options: dict[str, Any] = {"max_threads": 1} | ({"subsampling": "4:4:4"} if tune else {})
    if tune == "psnr":
        options |= {"speed": 6, "advanced": {"tune": "psnr"}}
        return _pillow_codec("avif", "AVIF", "avif", options, (15, 32, 50, 68, 83, 93), tune="psnr")
    return _pillow_codec("avif", "AVIF", "avif", options, (10, 28, 48, 68, 85, 97), tune="perceptual")


def jpeg2000(tune: str | None = None) -> Codec:
    """The level is the PSNR that the encoder aims at."""
    return _pillow_codec(
        "jpeg2000",
        "JPEG 2000",
        "jpg_2000",
        {"irreversible": True, "mct": 1},
        (22, 27, 32, 37, 42, 48),
        all_levels=np.arange(15, 55, 0.1).round(1).tolist(),
        level_options=lambda level: {"quality_mode": "dB", "quality_layers": [level]},
    )


def jxl(tune: str | None = None) -> Codec:
    """The level is libjxl's distance, which falls as the file grows."""
    imagecodecs = import_extra("imagecodecs", "JPEG XL", "codecs")
    if not imagecodecs.JPEGXL.available:
        raise CscError("JPEG XL is not part of this build of imagecodecs: install its wheel from PyPI")

    def encode(pixels: np.ndarray, level: float) -> bytes:
        return bytes(imagecodecs.jpegxl_encode(pixels, distance=level, effort=7, numthreads=1))

    return Codec(
        name="jxl",
        label="JPEG XL",
        curve="JPEG XL",
        version=f"imagecodecs {imagecodecs.__version__}, {imagecodecs.jpegxl_version()}",
        options="effort=7",
        tune=None,
        ladder_levels=(18, 8, 3.5, 1.5, 0.6, 0.2),
        all_levels=np.geomspace(25, 0.1, 200).round(3).tolist(),
        encode=encode,
        decode=lambda data: imagecodecs.jpegxl_decode(data, numthreads=1),
    )


# Each takes a tune, which only AVIF has a use for, and raises CscError if its library is missing.
PEERS = {peer.__name__: peer for peer in (jpeg, webp, avif, jpeg2000, jxl)}
