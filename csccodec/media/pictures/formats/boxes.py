"""Boxes, which AVIF, HEIC, JPEG XL and JPEG 2000 files are made of."""

import io
import re
from collections.abc import Collection, Iterable

from csccodec.media.pictures.accounting import is_padding, printable, trailer

Box = tuple[bytes, bytes]  # name and body

_OF_PIXELS = (b"mdat", b"meta", b"jxlc", b"jxlp", b"jp2c")
_NAMES = {
    b"mpvd": "the motion photo's video",
    b"sefd": "Samsung's attachments",
    b"moov": "the image sequence",
    b"jumb": "the JUMBF boxes (content credentials)",
    b"jhgm": "the gain map",
    b"xml ": "the XML box",
    b"asoc": "the associated boxes (labels or GML coordinates)",
}


def split(data: bytes) -> tuple[list[Box], int]:
    """The boxes that `data` starts with, and where they end."""
    found, position = [], 0
    while re.fullmatch(rb"[ -~]{4}", name := data[position + 4 : position + 8]):
        size, lead = int.from_bytes(data[position : position + 4]) or len(data) - position, 8
        if size == 1:
            size, lead = int.from_bytes(data[position + 8 : position + 16]), 16
        if not lead <= size <= len(data) - position:
            if name in _OF_PIXELS:
                raise ValueError("it is cut short")
            break
        found.append((name, data[position + lead : position + size]))
        position += size
    return found, position


def children(body: bytes) -> list[Box]:
    return split(body)[0]


def joined(boxes: Iterable[Box]) -> bytes:
    return b"".join((len(body) + 8).to_bytes(4) + name + body for name, body in boxes)


def unkept(boxes: Iterable[Box], known: Collection[bytes]) -> list[str]:
    """Words for those that are not `known` and hold more than padding."""
    return [
        _NAMES.get(name, f"the box '{printable(name)}'")
        for name, body in boxes
        if name not in known and name not in (b"free", b"skip") and not is_padding(body)
    ]


def after(data: bytes, end: int) -> list[str]:
    return trailer(io.BytesIO(data), end)


def exif_in(body: bytes) -> bytes | None:
    """HEIF and JPEG XL start an EXIF block with the length of what comes before its TIFF structure."""
    found = re.search(rb"II\*\0|MM\0\*", body)
    return body[found.start() :] if found else body[4:] or None
