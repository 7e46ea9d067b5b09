"""The .cscb file: a pack's tables as plain 16-bit integers, compressed and checksummed."""

import hashlib
import math
import zlib

import numpy as np

from csccodec.basis.pack import Filter, Layer, Level, Pack
from csccodec.container.chunks import needs_upgrade
from csccodec.container.compression import compress, expand, expanded_size
from csccodec.container.fields import Reader, pack_sized, pack_varint
from csccodec.core.errors import FormatError, LimitError
from csccodec.kernels.network_layout import MOST_ATOMS, network_size

MAGIC = b"\x89CSB"
VERSION = 1
ID_BYTES = 8

MAX_PACK_BYTES = 16 << 20
MAX_LEVELS, MAX_TOTAL_STRIDE, MAX_SPAN = 6, 256, 9
STRIDES = (2, 4, 8)
MAX_FILTERS, MAX_LAYERS, MAX_CHANNELS = 4, 12, 64


def write_pack(pack: Pack) -> bytes:
    residual = _tables_bytes(pack.residual) if pack.residual else b""
    return seal(pack_sized(pack.notes.encode()) + _tables_bytes(pack) + residual)


def _tables_bytes(pack: Pack) -> bytes:
    parts = [pack_varint(len(pack.levels))]
    for level in pack.levels:
        parts += map(pack_varint, (level.stride, level.span, len(level.atoms)))
        parts += map(_table_bytes, (level.atoms, level.lowpass, level.rate_weights, level.networks))
    parts.append(pack_varint(len(pack.filters)))
    for layers in pack.filters:
        parts += [pack_varint(layers[0].weights.shape[-1] // 4), pack_varint(len(layers))]
        for layer in layers:
            parts += map(pack_varint, layer.weights.shape[:2])
            parts += map(_table_bytes, (layer.weights, layer.biases))
    return b"".join(parts)


def seal(content: bytes) -> bytes:
    data = MAGIC + bytes([VERSION]) + compress(content)
    return data + zlib.crc32(data).to_bytes(4, "little")


def unseal(data: bytes) -> bytes:
    if not data.startswith(MAGIC):
        raise FormatError("not a basis pack")
    version = Reader(data).take(len(MAGIC) + 1)[-1]
    if version > VERSION:
        raise needs_upgrade(f"pack format version {version}")
    if version != VERSION or zlib.crc32(data[:-4]).to_bytes(4, "little") != data[-4:]:
        raise FormatError("the basis pack is cut short or damaged: it fails its checksum")
    compressed = data[len(MAGIC) + 1 : -4]
    _within("bytes", expanded_size(compressed), 0, MAX_PACK_BYTES)
    return expand(compressed)


def read_pack_id(data: bytes) -> bytes:
    """The id of a pack's file, without parsing its tables."""
    return hashlib.sha256(unseal(data)).digest()[:ID_BYTES]


def read_pack(data: bytes) -> Pack:
    content = unseal(data)
    reader = Reader(content)
    notes = reader.sized().decode(errors="replace")
    levels, filters = _read_tables(reader)
    residual = Pack(*_read_tables(reader)) if reader.remaining else None
    reader.finish()
    return Pack(levels, filters, notes, hashlib.sha256(content).digest()[:ID_BYTES], residual)


def _read_tables(reader: Reader) -> tuple[tuple[Level, ...], tuple[Filter, ...]]:
    levels = tuple(_read_level(reader) for _ in range(_within("levels", reader.varint(), 1, MAX_LEVELS)))
    _within("pixels between base samples", math.prod(level.stride for level in levels), 2, MAX_TOTAL_STRIDE)
    filters = tuple(_read_filter(reader) for _ in range(_within("filters", reader.varint(), 0, MAX_FILTERS)))
    return levels, filters


def _read_level(reader: Reader) -> Level:
    stride, span = reader.varint(), _within("strides across an atom", reader.varint(), 1, MAX_SPAN)
    count = _within("atoms", reader.varint(), 1, MOST_ATOMS)
    if stride not in STRIDES or span % 2 == 0:
        raise FormatError(f"the basis pack is damaged: no level has stride {stride} and span {span}")
    size = stride * span
    shapes = [(count, size, size), (size,), (4 * count + 1, count), (2, network_size(count))]
    return Level(stride, *(_read_table(reader, shape) for shape in shapes))


def _read_filter(reader: Reader) -> Filter:
    planes, layers = reader.varint(), []
    channels = 4 * planes
    for _ in range(_within("filter layers", reader.varint(), 1, MAX_LAYERS)):
        outputs, size = _within("filter channels", reader.varint(), 4, MAX_CHANNELS), reader.varint()
        if planes not in (1, 3) or outputs % 4 or size not in (1, 3):
            raise FormatError("the basis pack is damaged: a filter layer has an impossible shape")
        layers.append(
            Layer(_read_table(reader, (outputs, size, size, channels)), _read_table(reader, (outputs,)))
        )
        channels = outputs
    if channels != 4 * planes:
        raise FormatError("the basis pack is damaged: a filter does not give back its planes")
    return tuple(layers)


def _within(what: str, value: int, least: int, most: int) -> int:
    if not least <= value <= most:
        raise LimitError(f"the basis pack has {value:,} {what}, and the limits are {least} to {most:,}")
    return value


def _table_bytes(table: np.ndarray) -> bytes:
    """All low bytes, then all high bytes: apart, they compress better."""
    return table.astype("<i2").ravel().view(np.uint8).reshape(-1, 2).T.tobytes()


def _read_table(reader: Reader, shape: tuple[int, ...]) -> np.ndarray:
    low, high = np.frombuffer(reader.take(2 * math.prod(shape)), np.uint8).reshape(2, -1)
    return (high.astype(np.int16) << 8 | low).reshape(shape)
