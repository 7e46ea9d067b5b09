"""Puts files together byte by byte, as docs/format.md says, to reach what no encoder writes."""

import hashlib
import zlib
from collections.abc import Callable, Container, Iterable, Sequence

import zstandard

from tests.spec.fields import Fields, decompress

Chunk = tuple[int, bytes]  # kind, body
Section = tuple[int, bytes]  # tag, content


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


def directory_of(sections: Iterable[Section]) -> bytes:
    return b"".join(varints(tag, len(data)) + hashlib.sha256(data).digest()[:16] for tag, data in sections)


def id_of_sections(sections: Iterable[Section]) -> bytes:
    return hashlib.sha256(directory_of(sections)).digest()[:8]


def join_sections(
    sections: Sequence[Section], left_out: Container[int] = (), store: Callable[[bytes], bytes] = compressed
) -> bytes:
    """A pack of format 2. `left_out` holds places among the sections."""
    kept = [b"" if place in left_out else store(content) for place, (_, content) in enumerate(sections)]
    body = sized(directory_of(sections)) + varints(*map(len, kept)) + b"".join(kept)
    return checksummed(b"\x89CSB\x02" + body)


def split_sections(pack: bytes) -> list[Section]:
    """Of a whole copy."""
    fields, tags = Fields(pack[5:-4]), []
    directory = Fields(fields.sized())
    while directory.remain():
        tags.append(directory.varint())
        directory.varint(), directory.take(16)
    lengths = [fields.varint() for _ in tags]
    return [(tag, decompress(fields.take(length), 2**24)) for tag, length in zip(tags, lengths, strict=True)]


def take_varint(data: bytes) -> tuple[int, bytes]:
    length = next(place for place, byte in enumerate(data, 1) if byte < 128)
    return sum((byte & 127) << 7 * place for place, byte in enumerate(data[:length])), data[length:]
