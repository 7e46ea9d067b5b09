"""The outer layer of a .csc file: a signature, then checksummed chunks."""

import zlib
from collections.abc import Iterator, Sequence
from enum import IntEnum
from typing import NamedTuple

from csccodec.container.fields import Reader, pack_varint
from csccodec.core.errors import FormatError

MAGIC = b"\x89CSC"
VERSION = 1
SIGNATURE = MAGIC + bytes([VERSION])
CHECKSUM_BYTES = 4


class Kind(IntEnum):
    """Even kinds are required. Odd kinds are skippable: a reader that does not know one passes over it."""

    HEADER = 0
    METADATA = 1
    LOSSY = 2
    LOSSLESS = 4
    ALPHA = 6
    PACK = 8
    ATOM_CHANGES = 10


class ClipKind(IntEnum):
    """The kinds that only a clip has."""

    CLIP = 12
    AUDIO_TRACKS = 13
    KEY = 14
    AUDIO = 15
    PREDICTED = 16
    INDEX = 17
    BETWEEN = 18


class Chunk(NamedTuple):
    kind: int
    body: bytes

    @property
    def required(self) -> bool:
        return self.kind % 2 == 0


def write_chunks(chunks: Sequence[Chunk]) -> bytes:
    packed = (pack_chunk(chunk, index == len(chunks) - 1) for index, chunk in enumerate(chunks))
    return b"".join([SIGNATURE, *packed])


def pack_chunk(chunk: Chunk, is_last: bool) -> bytes:
    # Marking the last chunk shows a cut between chunks, without the bytes of an end chunk.
    lead = pack_varint(2 * chunk.kind + is_last) + pack_varint(len(chunk.body))
    return b"".join([lead, chunk.body, checksum(lead, chunk.body)])


def check_signature(data: bytes) -> None:
    if not data:
        raise FormatError("the file is empty")
    if not MAGIC.startswith(data[: len(MAGIC)]):
        raise FormatError("not a .csc file")
    version = Reader(data).take(len(SIGNATURE))[-1]
    if version > VERSION:
        raise needs_upgrade(f"format version {version}")
    if version != VERSION:
        raise FormatError(f"the file is damaged: there is no format version {version}")


def is_clip(head: bytes) -> bool:
    """Whether a .csc file that starts with `head` is a clip."""
    return len(head) > len(SIGNATURE) and head[len(SIGNATURE)] // 2 == ClipKind.CLIP


def read_chunks(data: bytes) -> Iterator[Chunk]:
    """Every chunk, known or not, each verified only when it is reached."""
    check_signature(data)
    reader = Reader(data)
    reader.take(len(SIGNATURE))
    is_last = 0
    while not is_last:
        start = reader.position
        kind, is_last = divmod(reader.varint(), 2)
        length = reader.varint()
        lead = data[start : reader.position]
        body = reader.take(length)
        if reader.take(CHECKSUM_BYTES) != checksum(lead, body):
            raise FormatError(f"the file is damaged: the chunk at byte {start} fails its checksum")
        yield Chunk(kind, body)
    reader.finish()


def needs_upgrade(feature: str) -> FormatError:
    return FormatError(f"the file uses {feature}, which this version cannot read. Upgrade csccodec.")


def checksum(lead: bytes, body: bytes) -> bytes:
    return zlib.crc32(body, zlib.crc32(lead)).to_bytes(CHECKSUM_BYTES, "little")
