"""HEIC, through pillow-heif's binding of libheif."""

import io
from typing import BinaryIO

import numpy as np

from csccodec.core.errors import InputError
from csccodec.core.extras import import_extra
from csccodec.core.picture import Picture
from csccodec.media.metadata.orientation import upright
from csccodec.media.pictures.accounting import check_size, report_damage
from csccodec.media.pictures.formats import heif
from csccodec.media.pictures.samples import (
    channel_count,
    stretched,
    unpremultiply,
    unstretched,
    without_unit_axis,
)

_QUALITY = 80
_LEAST_QUALITY_WITH_FULL_CHROMA = 90  # not every viewer can show that
_MODES = ("L", "LA", "RGB", "RGBA")
_BT601_MATRIX = 6
_NEVER_IN_HEVC = bytes(16)  # it escapes every run of zeros, and the decoder conceals errors without a word


def read(file: BinaryIO, max_pixels: int) -> Picture:
    library = import_extra("pillow_heif", "HEIC", "heic")
    data = file.read()
    container = heif.read_container(data)
    if not container.items and b"moov" in dict(container.top_level):
        raise InputError("a HEIC image sequence cannot be read; convert it with ffmpeg -i IN -c copy OUT.mp4")
    image = library.open_heif(io.BytesIO(data), convert_hdr_to_8bit=False, hdr_to_16bit=False)
    depth = image.info["bit_depth"]
    width, height = image.size
    check_size(width, height, max_pixels, 4 if depth == 8 else 8)
    samples = without_unit_axis(np.array(image))  # libheif has cropped, turned and mirrored it
    pixels, metadata = stretched(samples, 2**depth - 1, container.metadata(), quietly=True)
    if image.premultiplied_alpha:
        unpremultiply(pixels)
    if any(item.kind == b"hvc1" and _NEVER_IN_HEVC in item.data for item in container.items.values()):
        report_damage("some of its compressed data is zeroed, so part of the picture may be wrong")
    container.report_unkept()
    return Picture(pixels, metadata, source_is_lossy=True)


def write(picture: Picture, file: BinaryIO, quality: float = _QUALITY) -> None:
    library = import_extra("pillow_heif", "HEIC", "heic")
    picture = upright(picture)  # viewers ignore the orientation in a HEIC file's EXIF
    pixels, metadata = picture.pixels, picture.metadata
    samples, depth = unstretched(pixels, metadata.source_peak if pixels.itemsize > 1 else None)
    primaries, transfer = heif.colour_codes(metadata)
    encoded = io.BytesIO()
    library.encode(
        _MODES[channel_count(pixels) - 1] + (f";{depth}" if depth > 8 else ""),
        (pixels.shape[1], pixels.shape[0]),
        samples.tobytes(),
        encoded,
        quality=round(quality),
        chroma=444 if quality >= _LEAST_QUALITY_WITH_FULL_CHROMA else 420,
        color_primaries=primaries,
        transfer_characteristics=transfer,
        matrix_coefficients=_BT601_MATRIX,
        full_range_flag=1,
    )
    file.write(heif.with_metadata(encoded.getvalue(), metadata))
