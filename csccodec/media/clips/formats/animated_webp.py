"""Animated WebP. Pillow compresses each frame; its own writer would merge equal ones."""

from collections.abc import Iterable
from fractions import Fraction
from typing import BinaryIO

import numpy as np
from PIL import WebPImagePlugin

from csccodec.core.clip import Clip, ClipSource, Frame
from csccodec.core.errors import InputError
from csccodec.core.notices import report_loss
from csccodec.media.clips.compression import Compression
from csccodec.media.clips.formats import animation
from csccodec.media.pictures.accounting import check_size
from csccodec.media.pictures.formats import webp

_MILLISECOND = Fraction(1, 1000)
_ANIMATED, _HAS_XMP, _HAS_EXIF, _HAS_ALPHA, _HAS_ICC = 2, 4, 8, 16, 32
_REPLACES = b"\x02"  # a frame is not blended with what is beneath it, and is not cleared
_RIFF_LEAD, _VP8X_BYTES = 12, 18


def read(file: BinaryIO, max_pixels: int) -> ClipSource | None:
    def open_image() -> WebPImagePlugin.WebPImageFile:
        file.seek(0)
        return WebPImagePlugin.WebPImageFile(file)

    head = file.read(30)
    if head[12:16] != b"VP8X" or not head[20] & _ANIMATED:
        return None
    check_size(*webp.canvas_size(head), max_pixels, 6)
    image = open_image()
    if not image.is_animated:
        return None
    showings = animation.pillow_showings(open_image)
    return animation.source_of(
        showings, _MILLISECOND, image.info["loop"], webp.read_metadata(file), webp.is_lossy(file)
    )


def write(clip: Clip, frames: Iterable[Frame], file: BinaryIO, compression: Compression) -> None:
    """`file` must be seekable: its length comes first."""
    if compression.quality is not None:
        report_loss(
            "the frames were compressed again, as lossy WebP; without a quality or a size it is exact"
        )
    icc, exif, xmp = clip.metadata.icc, clip.metadata.exif, clip.metadata.xmp
    present = {_ANIMATED: True, _HAS_XMP: xmp, _HAS_EXIF: exif, _HAS_ALPHA: clip.alpha, _HAS_ICC: icc}
    flags = sum(flag for flag, value in present.items() if value)
    size = _triples(clip.sampling.width - 1, clip.sampling.height - 1)
    file.write(
        b"RIFF\0\0\0\0WEBP" + _chunk(b"VP8X", flags.to_bytes(4, "little") + size) + _chunk(b"ICCP", icc)
    )
    file.write(
        _chunk(b"ANIM", bytes(4) + animation.with_plays_up_to(clip, 0xFFFF).plays.to_bytes(2, "little"))
    )
    previous = None
    for pixels, duration in animation.timed_pixels(clip, frames, _MILLISECOND, 0xFFFFFF):
        rows, columns = animation.changed_area(pixels, previous, grid=2)
        part, previous = pixels[rows, columns], pixels
        place = _triples(columns.start // 2, rows.start // 2, part.shape[1] - 1, part.shape[0] - 1, duration)
        file.write(_chunk(b"ANMF", place + _REPLACES + _compressed(part, compression.quality)))
    file.write(_chunk(b"EXIF", exif) + _chunk(b"XMP ", xmp))
    if (length := file.tell() - 8) >= 2**32:
        raise InputError("WebP cannot hold more than 4 GB; use MKV")
    file.seek(4)
    file.write(length.to_bytes(4, "little"))


def _compressed(pixels: np.ndarray, quality: float | None) -> bytes:
    """The chunks of a still WebP file that hold its colour and its alpha."""
    chunks = webp.encoded(pixels, quality)[_RIFF_LEAD:]
    return chunks[_VP8X_BYTES:] if chunks.startswith(b"VP8X") else chunks


def _chunk(name: bytes, body: bytes | None) -> bytes:
    return name + len(body).to_bytes(4, "little") + body + bytes(len(body) % 2) if body else b""


def _triples(*values: int) -> bytes:
    return b"".join(value.to_bytes(3, "little") for value in values)
