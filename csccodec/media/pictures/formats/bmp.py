"""BMP, through Pillow."""

import struct
from typing import BinaryIO

from PIL import BmpImagePlugin, Image

from csccodec.container.limits import check_metadata_size
from csccodec.core.picture import Picture
from csccodec.media.pictures import pillow_bridge as bridge

_FILE_HEADER_BYTES = 14
# Of a version 5 header: its size, its kind of colour space, and the offset and size of its profile.
_VERSION_5 = struct.Struct("<I52x4s52xII4x")
_EMBEDDED_PROFILE = b"DEBM"


def read(file: BinaryIO, max_pixels: int) -> Picture:
    profile = _embedded_profile(file)
    file.seek(0)
    image = BmpImagePlugin.BmpImageFile(file)
    image.info["icc_profile"] = profile
    return bridge.read_still(image, max_pixels)


def _embedded_profile(file: BinaryIO) -> bytes | None:
    file.seek(_FILE_HEADER_BYTES)
    header_size, space, offset, size = _VERSION_5.unpack(file.read(_VERSION_5.size).ljust(_VERSION_5.size))
    if header_size != _VERSION_5.size or space != _EMBEDDED_PROFILE:
        return None
    check_metadata_size(size)
    file.seek(_FILE_HEADER_BYTES + offset)
    return file.read(size)


def write(picture: Picture, file: BinaryIO) -> None:
    bridge.save(Image.fromarray(picture.pixels), file, "BMP", dpi=picture.metadata.dpi or (0, 0))
