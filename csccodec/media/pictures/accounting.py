"""What the readers share in accounting for a file: each part is kept, known to be harmless, or named."""

import re
from collections.abc import Iterable
from typing import BinaryIO

from csccodec.container.limits import check_memory, check_pixels
from csccodec.core.notices import report_loss

_PADDING = b"\0\xff\x1a \t\r\n"
_BLOCK_BYTES = 1 << 20
_COPIES_WHILE_READING = 3  # the library's own, ours, and one to turn or stretch it
_IN_TRAILERS = {
    rb"\0\0\0.ftyp": "a motion photo's video",
    rb"\xff\xd8\xff[\xc4\xdb\xe0-\xef]|\x89PNG\r\n": "another picture",
    rb"PK\x03\x04": "a ZIP archive",
}


def check_size(width: int, height: int, max_pixels: int, pixel_bytes: int) -> None:
    """Refuse a picture that is above the limits, before it is decoded."""
    check_pixels(width, height, max_pixels)
    check_memory(_COPIES_WHILE_READING * width * height * pixel_bytes, f"reading {width}×{height}")


def report_unkept(parts: Iterable[str]) -> None:
    if named := ", ".join(dict.fromkeys(parts)):
        report_loss(f"not kept: {named}")


def report_damage(damage: str) -> None:
    report_loss(f"is damaged: {damage}")


def is_padding(data: bytes) -> bool:
    return not data.strip(_PADDING)


def printable(name: bytes) -> str:
    """A name from a file, made safe for a terminal."""
    return re.sub(rb"[^ -~]", b"?", name[:60]).decode().strip()


def trailer(file: BinaryIO, start: int) -> list[str]:
    """Words for the bytes from `start` to the end, unless they are only padding."""
    size = file.seek(0, 2) - start
    file.seek(start)
    for block in iter(lambda: file.read(_BLOCK_BYTES), b""):
        if not is_padding(block):
            found = [words for mark, words in _IN_TRAILERS.items() if re.search(mark, block, re.DOTALL)]
            return [f"{size:,} bytes after the end of the picture" + (f" ({found[0]})" if found else "")]
    return []
