"""Whether a movie is shorter than it says. FFmpeg takes the end of a cut file for its proper end."""

from typing import BinaryIO

MATROSKA_MAGIC = b"\x1aE\xdf\xa3"

_SEGMENT = b"\x18S\x80g"
_MEDIA_BOXES = (b"mdat", b"moof", b"moov")  # anything else may be a trailer that a phone has added


def missing_bytes(file: BinaryIO) -> int:
    """At least this many. A file that was streamed may state no length, and then none are missing."""
    size = file.seek(0, 2)
    file.seek(0)
    stated = _matroska_length(file) if file.read(4) == MATROSKA_MAGIC else _mp4_length(file, size)
    return max(stated - size, 0)


def _mp4_length(file: BinaryIO, size: int) -> int:
    end, name = 0, b""
    while end < size:
        file.seek(end)
        head = file.read(16)
        length, name = int.from_bytes(head[:4]), head[4:8]
        length = int.from_bytes(head[8:]) if length == 1 else length
        if length < 8:  # it runs to the end, wherever that is
            return 0
        end += length
    return end if name in _MEDIA_BOXES else 0


def _matroska_length(file: BinaryIO) -> int:
    file.seek(_element_end(file))
    return _element_end(file) if file.read(4) == _SEGMENT else 0


def _element_end(file: BinaryIO) -> int:
    """From its length, whose leading zeros count its further bytes. All ones stand for unknown."""
    first = file.read(1)
    width = min(9 - int.from_bytes(first).bit_length(), 8)
    unknown = (1 << 7 * width) - 1
    length = int.from_bytes(first + file.read(width - 1)) & unknown
    return 0 if length == unknown else file.tell() + length
