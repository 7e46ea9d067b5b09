"""The outer layer of a .csc file: a signature, then checksummed chunks."""

import zlib
from collections.abc import Iterator, Sequence
from enum import IntEnum
from typing import NamedTuple

from csccodec.container.fields import Reader, pack_varint
from csccodec.errors import FormatError

MAGIC = b"\x89CSC"
VERSION = 1
_CHECKSUM_BYTES = 4


class Kind(IntEnum):
    """Even kinds are required. Odd kinds are skippable: a reader that does not know one passes over it."""

    HEADER = 0
    METADATA = 1
    LOSSY = 2
    LOSSLESS = 4
    ALPHA = 6


class Chunk(NamedTuple):
    kind: int
    body: bytes

    @property
    def required(self) -> bool:
        return self.kind % 2 == 0


def write_chunks(chunks: Sequence[Chunk]) -> bytes:
    parts = [MAGIC, bytes([VERSION])]
    for index, (kind, body) in enumerate(chunks):
        # Marking the last chunk shows a cut between chunks, without the bytes of an end chunk.
        is_last = index == len(chunks) - 1
        lead = pack_varint(2 * kind + is_last) + pack_varint(len(body))
        parts += [lead, body, _checksum(lead, body)]
    return b"".join(parts)


def read_chunks(data: bytes) -> Iterator[Chunk]:
    """Every chunk, known or not, each verified only when it is reached."""
    if not data:
        raise FormatError("the file is empty")
    if not MAGIC.startswith(data[: len(MAGIC)]):
        raise FormatError("not a .csc file")
    reader = Reader(data)
    version = reader.take(len(MAGIC) + 1)[-1]
    if version > VERSION:
        raise needs_upgrade(f"format version {version}")
    if version != VERSION:
        raise FormatError(f"the file is damaged: there is no format version {version}")
    is_last = 0
    while not is_last:
        start = reader.position
        kind, is_last = divmod(reader.varint(), 2)
        length = reader.varint()
        lead = data[start : reader.position]
        body = reader.take(length)
        if reader.take(_CHECKSUM_BYTES) != _checksum(lead, body):
            raise FormatError(f"the file is damaged: the chunk at byte {start} fails its checksum")
        yield Chunk(kind, body)
    reader.finish()


def needs_upgrade(feature: str) -> FormatError:
    return FormatError(f"the file uses {feature}, which this version cannot read. Upgrade csccodec.")


def _checksum(lead: bytes, body: bytes) -> bytes:
    return zlib.crc32(body, zlib.crc32(lead)).to_bytes(_CHECKSUM_BYTES, "little")
