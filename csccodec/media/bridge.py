"""Between Pillow's images and pictures."""

import io
import math
from dataclasses import replace
from typing import Any, BinaryIO

import numpy as np
from PIL import Image

from csccodec.container.limits import check_pixels
from csccodec.errors import InputError
from csccodec.media import refusals
from csccodec.media.profiles import cmyk_to_srgb
from csccodec.picture import Metadata, Picture

EXIF_PREFIX = b"Exif\0\0"

_NEAREST_MODE = {
    "1": "L",
    "La": "LA",
    "PA": "RGBA",
    "RGBa": "RGBA",
    "RGBX": "RGB",
    "YCbCr": "RGB",
    "HSV": "RGB",
}


def read_still(image: Image.Image, max_pixels: int) -> Picture:
    """The picture in a file that Pillow has opened and not yet decoded."""
    check_pixels(*image.size, max_pixels)
    if (frames := getattr(image, "n_frames", 1)) > 1:
        raise refusals.animated(frames)
    image.load()
    return to_picture(image, metadata_from(image.info))


def to_picture(image: Image.Image, metadata: Metadata) -> Picture:
    if image.mode == "CMYK":
        return Picture(np.asarray(cmyk_to_srgb(image, metadata.icc)), replace(metadata, icc=None))
    if image.mode == "P":
        return Picture(np.asarray(image.convert("RGBA" if image.has_transparency_data else "RGB")), metadata)
    if image.mode == "F":
        raise refusals.unsupported_samples("floating-point")
    if image.mode == "LAB":
        raise InputError("Lab colour is not supported; convert it to RGB")
    pixels = np.asarray(image.convert(_NEAREST_MODE[image.mode]) if image.mode in _NEAREST_MODE else image)
    if image.mode.startswith("I"):
        if image.mode == "I" and pixels.size and not 0 <= pixels.min() <= pixels.max() <= 0xFFFF:
            raise refusals.unsupported_samples("signed or 32-bit")
        pixels = pixels.astype(np.uint16, copy=False)
    key = image.info.get("transparency")
    if key is not None and image.mode[-1] not in "Aa":
        pixels = with_colour_key(pixels, key)
    return Picture(pixels, metadata)


def with_colour_key(pixels: np.ndarray, key: Any) -> np.ndarray:
    """Grey or RGB `pixels` with an alpha channel that hides the colour `key`."""
    shown = (np.atleast_3d(pixels) != np.asarray(key)).any(axis=2)
    return np.dstack([pixels, shown * pixels.dtype.type(np.iinfo(pixels.dtype).max)])


def metadata_from(info: dict[Any, Any]) -> Metadata:
    """From an image's `info`, or the options of `save`, which have the same names."""
    exif, xmp = info.get("exif"), info.get("xmp")
    if isinstance(exif, Image.Exif):
        exif = exif.tobytes() if exif else None
    return Metadata(
        icc=info.get("icc_profile") or None,
        exif=exif.removeprefix(EXIF_PREFIX) if exif else None,
        xmp=(xmp.encode() if isinstance(xmp, str) else xmp) or None,
        dpi=valid_dpi(*info["dpi"]) if info.get("dpi") else None,
    )


def valid_dpi(across: float, down: float) -> tuple[float, float] | None:
    """Files say "unknown" with 0, or with 0/0."""
    return (float(across), float(down)) if 0 < across < math.inf and 0 < down < math.inf else None


def info_from(metadata: Metadata) -> dict[str, Any]:
    exif = metadata.exif and EXIF_PREFIX + metadata.exif
    info = {"icc_profile": metadata.icc, "exif": exif, "xmp": metadata.xmp, "dpi": metadata.dpi}
    return {name: value for name, value in info.items() if value}


def save(image: Image.Image, file: BinaryIO, format_name: str, **options: Any) -> None:
    # Through memory: Pillow seeks in some formats, and its own writes to a descriptor can miss a full disk.
    encoded = io.BytesIO()
    try:
        image.save(encoded, format_name, **options)
    except Exception as error:  # as many types as there are libraries behind it
        if isinstance(error, MemoryError):
            raise
        raise InputError(f"cannot be written as {format_name} ({error}); use PNG") from error
    file.write(encoded.getbuffer())
