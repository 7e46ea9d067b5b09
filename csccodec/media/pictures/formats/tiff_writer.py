"""Writes uncompressed TIFF. Pillow cannot write 16-bit colour, and tifffile cannot write EXIF."""

import struct
from typing import BinaryIO

from csccodec.core.errors import InputError
from csccodec.core.picture import Picture
from csccodec.media.metadata.tags import LONG, SHORT, Directory, Tag, write_tags
from csccodec.media.pictures.formats.tiff_metadata import tags_from
from csccodec.media.pictures.samples import bands, channel_count

_WIDTH, _HEIGHT, _BITS, _COMPRESSION, _PHOTOMETRIC = 256, 257, 258, 259, 262
_STRIP_OFFSETS, _CHANNELS, _ROWS_PER_STRIP, _STRIP_BYTES, _EXTRA_CHANNELS = 273, 277, 278, 279, 338
_UNCOMPRESSED = 1
_BLACK_IS_ZERO, _RGB = 1, 2
_STRAIGHT_ALPHA = 2
_MOST_PIXEL_BYTES = 4 * 10**9  # offsets have 32 bits, and the tags need some room


def write(picture: Picture, file: BinaryIO) -> None:
    pixels = picture.pixels
    if pixels.nbytes > _MOST_PIXEL_BYTES:
        raise InputError("TIFF cannot hold more than 4 GB; use PNG")
    tags, order = tags_from(picture.metadata)
    shape = (pixels.shape[0], pixels.shape[1], channel_count(pixels))
    file.write(lead_of_tiff(tags, order, shape, 8 * pixels.itemsize, _UNCOMPRESSED, pixels.nbytes))
    for band in bands(pixels):
        file.write(pixels[band].astype(f"{order}u{pixels.itemsize}", copy=False).tobytes())


def lead_of_tiff(
    tags: Directory, order: str, shape: tuple[int, int, int], depth: int, compression: int, strip_bytes: int
) -> bytes:
    """All of a TIFF file but its one strip of pixels, which comes next."""

    def shorts(*values: int) -> Tag:
        return Tag(SHORT, struct.pack(f"{order}{len(values)}H", *values))

    def long(value: int) -> Tag:
        return Tag(LONG, struct.pack(f"{order}I", value))

    height, width, channels = shape
    tags = tags | {
        _WIDTH: long(width),
        _HEIGHT: long(height),
        _BITS: shorts(*[depth] * channels),
        _COMPRESSION: shorts(compression),
        _PHOTOMETRIC: shorts(_RGB if channels >= 3 else _BLACK_IS_ZERO),
        _STRIP_OFFSETS: long(0),
        _CHANNELS: shorts(channels),
        _ROWS_PER_STRIP: long(height),
        _STRIP_BYTES: long(strip_bytes),
    }
    if channels % 2 == 0:
        tags[_EXTRA_CHANNELS] = shorts(_STRAIGHT_ALPHA)
    tags[_STRIP_OFFSETS] = long(len(write_tags(tags, order)))
    return write_tags(tags, order)
