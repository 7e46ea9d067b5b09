"""Between Pillow's images and pictures."""

import io
import math
import threading
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from PIL import Image

from csccodec.core.errors import InputError
from csccodec.core.notices import report_loss
from csccodec.core.picture import Metadata, Palette, Picture
from csccodec.media import refusals
from csccodec.media.metadata.profiles import cmyk_to_srgb

EXIF_PREFIX = b"Exif\0\0"
INFO_NAMES = ("icc_profile", "exif", "xmp", "gamma", "chromaticity", "srgb", "cicp", "dpi", "aspect")

_PNG_FIXED_POINT = 100_000

_NEAREST_MODE = {
    "1": "L",
    "La": "LA",
    "PA": "RGBA",
    "RGBa": "RGBA",
    "RGBX": "RGB",
    "YCbCr": "RGB",
    "HSV": "RGB",
}


class _WithoutPillowsLimit:
    """Lifts Pillow's limit on pixels, which is global, for as long as any thread is inside.

    It would otherwise overrule `max_pixels`, and call a large picture damaged.
    """

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._users = 0
        self._limit: int | None = None

    def __enter__(self) -> None:
        with self._lock:
            if not self._users:
                self._limit, Image.MAX_IMAGE_PIXELS = Image.MAX_IMAGE_PIXELS, None
            self._users += 1

    def __exit__(self, *_: object) -> None:
        with self._lock:
            self._users -= 1
            if not self._users:
                Image.MAX_IMAGE_PIXELS = self._limit


without_pillows_limit = _WithoutPillowsLimit()


def to_picture(image: Image.Image, metadata: Metadata) -> Picture:
    """What an image of any mode shows."""
    image.load()
    if image.mode == "CMYK":
        return Picture(np.asarray(cmyk_to_srgb(image, metadata.icc)), replace(metadata, icc=None))
    if image.mode == "LAB":
        report_loss("Lab colour was converted to sRGB")
        return Picture(np.asarray(image.convert("RGB")), replace(metadata, icc=None))
    if image.mode == "P":
        palette = _palette_of(image)
        return Picture(palette.colours[palette.indices], metadata, palette)
    if image.mode == "F":
        raise refusals.unsupported_samples("floating-point")
    if image.mode == "PA":
        report_loss("not kept: the palette's indices, because the picture has an alpha channel too")
    pixels = np.asarray(image.convert(_NEAREST_MODE[image.mode]) if image.mode in _NEAREST_MODE else image)
    if image.mode.startswith("I"):
        if image.mode == "I" and pixels.size and not 0 <= pixels.min() <= pixels.max() <= 0xFFFF:
            raise refusals.unsupported_samples("signed or 32-bit")
        pixels = pixels.astype(np.uint16, copy=False)
    key = image.info.get("transparency")
    if key is not None and image.mode[-1] not in "Aa":
        pixels = with_colour_key(pixels, key)
    return Picture(pixels, metadata)


def _palette_of(image: Image.Image) -> Palette:
    indices = np.asarray(image)
    count = max(len(image.getpalette() or ()) // 3, int(indices.max(initial=0)) + 1)
    # A crop has the palette and its transparency, however they are stated.
    swatches = image.crop((0, 0, count, 1))
    swatches.frombytes(bytes(range(count)))
    return Palette(np.array(swatches.convert("RGBA" if image.has_transparency_data else "RGB"))[0], indices)


def with_colour_key(pixels: np.ndarray, key: Any) -> np.ndarray:
    """Grey or RGB `pixels` with an alpha channel that hides the colour `key`."""
    shown = (np.atleast_3d(pixels) != np.asarray(key)).any(axis=2)
    return np.dstack([pixels, shown * pixels.dtype.type(np.iinfo(pixels.dtype).max)])


def metadata_from(info: dict[Any, Any]) -> Metadata:
    """From an image's `info`, or the options of `save`, which have the same names."""
    icc, exif, xmp, gamma, chromaticities, srgb_intent, cicp, dpi, aspect = map(info.get, INFO_NAMES)
    if isinstance(exif, Image.Exif):
        exif = exif.tobytes() if exif else None
    return Metadata(
        icc=icc or None,
        exif=exif.removeprefix(EXIF_PREFIX) if exif else None,
        xmp=(xmp.encode() if isinstance(xmp, str) else xmp) or None,
        gamma=_to_fixed_point([gamma]) if gamma else None,
        chromaticities=_to_fixed_point(chromaticities) if chromaticities else None,
        srgb_intent=None if srgb_intent is None else bytes([srgb_intent]),
        cicp=cicp or None,
        dpi=valid_dpi(*dpi) if dpi else None,
        pixel_aspect=aspect or None,
    )


def _to_fixed_point(values: Sequence[float]) -> bytes:
    return b"".join(round(value * _PNG_FIXED_POINT).to_bytes(4) for value in values)


def _from_fixed_point(body: bytes) -> tuple[float, ...]:
    return tuple(
        int.from_bytes(body[start : start + 4]) / _PNG_FIXED_POINT for start in range(0, len(body), 4)
    )


def valid_dpi(across: float, down: float) -> tuple[float, float] | None:
    """Files say "unknown" with 0, or with 0/0."""
    return (float(across), float(down)) if 0 < across < math.inf and 0 < down < math.inf else None


def info_from(metadata: Metadata) -> dict[str, Any]:
    info = {
        "icc_profile": metadata.icc,
        "exif": EXIF_PREFIX + metadata.exif if metadata.exif else None,
        "xmp": metadata.xmp,
        "gamma": _from_fixed_point(metadata.gamma)[0] if metadata.gamma else None,
        "chromaticity": _from_fixed_point(metadata.chromaticities) if metadata.chromaticities else None,
        "srgb": metadata.srgb_intent[0] if metadata.srgb_intent else None,
        "cicp": metadata.cicp,
        "dpi": metadata.dpi,
        "aspect": metadata.pixel_aspect,
    }
    return {name: value for name, value in info.items() if value is not None}


def encoded(image: Image.Image, format_name: str, **options: Any) -> bytes:
    """In memory: Pillow seeks in some formats, and its own writes to a descriptor can miss a full disk."""
    file = io.BytesIO()
    try:
        image.save(file, format_name, **options)
    except Exception as error:  # as many types as there are libraries behind it
        if isinstance(error, MemoryError):
            raise
        raise InputError(f"cannot be written as {format_name} ({error}); use PNG") from error
    return file.getvalue()
