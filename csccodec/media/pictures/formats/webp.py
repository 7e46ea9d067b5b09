"""WebP, through Pillow."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any, BinaryIO

import numpy as np
from PIL import Image, WebPImagePlugin

from csccodec.container.limits import check_metadata_size
from csccodec.core.picture import Metadata, Picture
from csccodec.media import refusals
from csccodec.media.pictures import pillow_bridge as bridge
from csccodec.media.pictures.accounting import check_size, printable, report_unkept, trailer

_LOSSY = b"VP8 "
_OF_PIXELS = (b"VP8X", _LOSSY, b"VP8L", b"ALPH", b"ANIM", b"ANMF")
_FIELDS = {b"ICCP": "icc", b"EXIF": "exif", b"XMP ": "xmp", b"XMP\0": "xmp"}  # the last is ImageMagick's
_HEADER_BYTES = 12


def read(file: BinaryIO, max_pixels: int) -> Picture:
    check_size(*canvas_size(file.read(30)), max_pixels, 6)  # opening the file already allocates the canvas
    file.seek(0)
    image = WebPImagePlugin.WebPImageFile(file)
    if image.n_frames > 1:
        raise refusals.animated(image.n_frames)
    picture = bridge.to_picture(image, Metadata())
    return replace(picture, metadata=read_metadata(file), source_is_lossy=is_lossy(file))


def is_lossy(file: BinaryIO) -> bool:
    """Whether the picture or any frame is. A lossless frame has a single chunk, after its place and time."""
    for name, _ in _chunks(file):
        if name == _LOSSY or (name == b"ANMF" and not file.read(20).endswith(b"VP8L")):
            return True
    return False


def read_metadata(file: BinaryIO) -> Metadata:
    """Of a picture or an animation. It reports the chunks that are not kept."""
    fields: dict[str, Any] = {}
    unkept, end = [], _HEADER_BYTES
    for name, size in _chunks(file):
        end = file.tell() + size + size % 2
        if name in _FIELDS and _FIELDS[name] not in fields:
            check_metadata_size(size)
            fields[_FIELDS[name]] = file.read(size).removeprefix(bridge.EXIF_PREFIX) or None
        elif name not in _OF_PIXELS:
            unkept.append(f"the {printable(name)} chunk")
    report_unkept(unkept + trailer(file, end))
    return Metadata(**fields)


def _chunks(file: BinaryIO) -> Iterator[tuple[bytes, int]]:
    """Each one's name and size, with the file at its body."""
    file.seek(4)
    end, position = 8 + int.from_bytes(file.read(4), "little"), _HEADER_BYTES
    while position + 8 <= end:
        file.seek(position)
        if len(lead := file.read(8)) < 8:
            return
        size = int.from_bytes(lead[4:], "little")
        yield lead[:4], size
        position += 8 + size + size % 2


def canvas_size(head: bytes) -> tuple[int, int]:
    def field(start: int, first_bit: int, bits: int) -> int:
        return (int.from_bytes(head[start:], "little") >> first_bit) % 2**bits

    if head[12:16] == b"VP8X":
        return field(24, 0, 24) + 1, field(24, 24, 24) + 1
    if head[12:16] == b"VP8L":
        return field(21, 0, 14) + 1, field(21, 14, 14) + 1
    return field(26, 0, 14), field(26, 16, 14)


def write(picture: Picture, file: BinaryIO, quality: float | None = None) -> None:
    file.write(encoded(picture.pixels, quality, **bridge.info_from(picture.metadata)))


def encoded(pixels: np.ndarray, quality: float | None, **info: Any) -> bytes:
    """Exact without a `quality`."""
    coding = {"lossless": True, "exact": True} if quality is None else {"quality": quality}
    return bridge.encoded(Image.fromarray(pixels), "WebP", **coding, **info)
