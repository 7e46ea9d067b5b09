"""WebP, through Pillow. It is written losslessly."""

from typing import BinaryIO

from PIL import Image, WebPImagePlugin

from csccodec.container.limits import check_pixels
from csccodec.core.picture import Picture
from csccodec.media.pictures import pillow_bridge as bridge


def read(file: BinaryIO, max_pixels: int) -> Picture:
    check_pixels(*canvas_size(file.read(30)), max_pixels)  # opening the file already allocates the canvas
    file.seek(0)
    return bridge.read_still(WebPImagePlugin.WebPImageFile(file), max_pixels)


def canvas_size(head: bytes) -> tuple[int, int]:
    def field(start: int, first_bit: int, bits: int) -> int:
        return (int.from_bytes(head[start:], "little") >> first_bit) % 2**bits

    if head[12:16] == b"VP8X":
        return field(24, 0, 24) + 1, field(24, 24, 24) + 1
    if head[12:16] == b"VP8L":
        return field(21, 0, 14) + 1, field(21, 14, 14) + 1
    return field(26, 0, 14), field(26, 16, 14)


def write(picture: Picture, file: BinaryIO) -> None:
    options = bridge.info_from(picture.metadata)
    bridge.save(Image.fromarray(picture.pixels), file, "WebP", lossless=True, exact=True, **options)
