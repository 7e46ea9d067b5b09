"""Byte strings that are stored with Zstandard when that makes them smaller."""

import zstandard

from csccodec.container.fields import Reader, pack_varint
from csccodec.core.errors import FormatError

_SLOW_LEVEL_BYTES = 1 << 18  # above this, the best level would take longer than the picture


def compress(data: bytes) -> bytes:
    """The length, then a Zstandard frame if that is shorter, or else the bytes themselves."""
    level = 19 if len(data) <= _SLOW_LEVEL_BYTES else 9
    frame = zstandard.ZstdCompressor(level=level).compress(data)
    return pack_varint(len(data)) + min(data, frame, key=len)


def expanded_size(compressed: bytes) -> int:
    return Reader(compressed).varint()


def expand(compressed: bytes) -> bytes:
    """The inverse of `compress`. It allocates `expanded_size` bytes, which the caller checks first."""
    reader = Reader(compressed)
    size = reader.varint()
    stored = reader.rest()
    return stored if len(stored) == size else decompress(stored, size)


def decompress(frame: bytes, size: int) -> bytes:
    """Exactly one Zstandard frame, which states and holds `size` bytes and is shorter."""
    try:
        if len(frame) < size == zstandard.frame_content_size(frame):
            return zstandard.ZstdDecompressor().decompress(frame, allow_extra_data=False)
    except zstandard.ZstdError:
        pass
    raise FormatError("the file is damaged: its compressed data is not valid")
