"""Puts files together byte by byte, as docs/format.md says, to reach what no encoder writes."""

import zlib
from collections.abc import Iterable

import zstandard

Chunk = tuple[int, bytes]  # kind, body


def varints(*numbers: int) -> bytes:
    data = bytearray()
    for number in numbers:
        while number > 127:
            data.append(number & 127 | 128)
            number >>= 7
        data.append(number)
    return bytes(data)


def signed(*numbers: int) -> bytes:
    return varints(*(2 * number if number >= 0 else -2 * number - 1 for number in numbers))


def sized(data: bytes) -> bytes:
    return varints(len(data)) + data


def compressed(data: bytes) -> bytes:
    return varints(len(data)) + min(data, zstandard.compress(data, 9), key=len)


def stored(data: bytes) -> bytes:
    """A compressed field that holds its data as it is."""
    return sized(data)


def checksummed(data: bytes) -> bytes:
    return data + zlib.crc32(data).to_bytes(4, "little")


def join_chunks(chunks: Iterable[Chunk], version: int = 1) -> bytes:
    *others, (last_kind, last_body) = chunks
    tagged = [(2 * kind, body) for kind, body in others] + [(2 * last_kind + 1, last_body)]
    return (
        b"\x89CSC" + bytes([version]) + b"".join(checksummed(varints(t) + sized(body)) for t, body in tagged)
    )


def split_chunks(data: bytes) -> list[Chunk]:
    chunks, rest = [], data[5:]
    while rest:
        tag, rest = take_varint(rest)
        length, rest = take_varint(rest)
        chunks.append((tag // 2, rest[:length]))
        rest = rest[length + 4 :]
    return chunks


def take_varint(data: bytes) -> tuple[int, bytes]:
    length = next(place for place, byte in enumerate(data, 1) if byte < 128)
    return sum((byte & 127) << 7 * place for place, byte in enumerate(data[:length])), data[length:]
