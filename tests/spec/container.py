"""format.md, "Container" and "Limits", and format-metadata.md."""

import math
import struct
import zlib
from typing import NamedTuple

from .fields import Fields, decompress
from .refusals import require, require_known

MIB = 2**20
MOST_CHUNKS = 1024


class Chunk(NamedTuple):
    kind: int
    body: bytes
    position: int


def read_chunks(data):
    """Returns the version and the chunks."""
    fields = Fields(data)
    require(fields.take(4) == b"\x89CSC", "not the magic")
    (version,) = fields.take(1)
    require(version > 0, "version 0")
    require_known(version <= 2, "version")
    chunks, last = [], False
    while not last:
        position = fields.position
        kind, last = divmod(fields.varint(), 2)
        chunks.append(Chunk(kind, fields.sized(), position))
        require(zlib.crc32(data[position : fields.position]) == fields.u32(), "a checksum fails")
    fields.finish()
    return version, chunks


def known_chunks(chunks, kinds):
    for chunk in chunks:
        require_known(chunk.kind in kinds or chunk.kind % 2, f"chunk of kind {chunk.kind}")
    return [chunk for chunk in chunks if chunk.kind in kinds]


def bodies_by_kind(chunks):
    bodies = {chunk.kind: chunk.body for chunk in chunks}
    require(len(bodies) == len(chunks), "a kind of chunk occurs twice")
    return bodies


def read_size(fields):
    width, height = fields.varint(1, 2**20), fields.varint(1, 2**20)
    require(width * height <= 268_435_456, "too many pixels")
    return width, height


def read_metadata(body):
    """The known fields' values, by their numbers."""
    fields = Fields(decompress(body, 32 * MIB))
    values, number = {}, -1
    while fields.remain():
        number = fields.varint(number + 1, 127)
        values[number] = fields.sized()
    if 7 in values:
        require(len(values[7]) == 16, "dots per inch are not two f64")
        require(all(0 <= dots < math.inf for dots in struct.unpack("<2d", values[7])), "dots per inch")
    if 8 in values:
        require(len(values[8]) == 8, "a resolution is not two u32")
    if len(values.get(17, b"")) != 2 or not any(values[17]):
        values.pop(17, None)
    return {number: value for number, value in values.items() if number <= 17}
