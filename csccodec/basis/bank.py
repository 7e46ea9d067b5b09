"""The file of a bank: named arrays and notes, for filters that are not a codec pack.

It holds the signature, a version byte, the compressed body, and a CRC-32 of all that. The body is
the notes as sized JSON, a count, and for each array its sized name, its sized type, its number of axes,
their lengths, and its little-endian values in C order. Every count and length is a varint.
"""

import json
import math
import zlib
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from csccodec.container.compression import compress, expand, expanded_size
from csccodec.container.fields import Reader, pack_sized, pack_varint
from csccodec.core.errors import FormatError, InputError, LimitError
from csccodec.core.notices import FilePath, about_file
from csccodec.media.files.output import atomic_output

MAGIC = b"\x89BANK\r\n"
VERSION = 1
MAX_BYTES = 1 << 28
_MAX_ARRAYS, _MAX_AXES, _MAX_NOTES_BYTES = 1024, 8, 1 << 20
_TYPES = {name.encode(): np.dtype(f"<{name}") for name in ("f2", "f4", "f8", "i1", "i2", "i4", "i8", "u1")}


@dataclass(frozen=True)
class Bank:
    """`notes` is whatever JSON can hold: what the arrays are, and how they were learned."""

    arrays: dict[str, np.ndarray]
    notes: dict[str, Any] = field(default_factory=dict)


def save_bank(bank: Bank, path: FilePath, *, overwrite: bool = False) -> None:
    data = pack_bank(bank)
    with atomic_output(path, overwrite) as file:
        file.write(data)


def load_bank(path: FilePath) -> Bank:
    with about_file(path), open(path, "rb") as file:
        data = file.read(len(MAGIC))
        if data == MAGIC:
            while len(data) <= 2 * MAX_BYTES and (more := file.read(max(len(data), 1 << 20))):
                data += more
        return unpack_bank(data)


def pack_bank(bank: Bank) -> bytes:
    try:
        notes = json.dumps(bank.notes, allow_nan=False, sort_keys=True).encode()
    except (TypeError, ValueError) as error:
        raise InputError(f"a bank's notes must be plain JSON: {error}") from None
    parts = [pack_sized(notes), pack_varint(len(bank.arrays))]
    for name, array in bank.arrays.items():
        code = array.dtype.str[1:].encode()
        if code not in _TYPES or array.ndim > _MAX_AXES or array.size == 0:
            raise InputError(f"a bank cannot hold {name!r}, an array of {array.dtype} that is {array.shape}")
        if not np.isfinite(array).all():
            raise InputError(f"the array {name!r} holds NaN or infinity")
        parts += [pack_sized(name.encode()), pack_sized(code), *map(pack_varint, (array.ndim, *array.shape))]
        parts.append(array.astype(_TYPES[code]).tobytes())
    body = b"".join(parts)
    if len(body) > MAX_BYTES or len(bank.arrays) > _MAX_ARRAYS or len(notes) > _MAX_NOTES_BYTES:
        raise InputError(
            f"a bank holds at most {MAX_BYTES >> 20} MiB, {_MAX_ARRAYS} arrays and 1 MiB of notes"
        )
    data = MAGIC + bytes([VERSION]) + compress(body)
    return data + _checksum(data)


def unpack_bank(data: bytes) -> Bank:
    if not data.startswith(MAGIC):
        raise FormatError("not a filter bank")
    if data[-4:] != _checksum(data[:-4]):
        raise FormatError("the file is cut short or damaged: it fails its checksum")
    outer = Reader(data[len(MAGIC) : -4])
    if (version := outer.take(1)[0]) != VERSION:
        raise FormatError(f"the bank has format version {version}, which this version cannot read")
    compressed = outer.rest()
    if expanded_size(compressed) > MAX_BYTES:
        raise LimitError(f"the bank is larger than the limit of {MAX_BYTES >> 20} MiB")
    reader = Reader(expand(compressed))
    notes, count = reader.sized(), reader.varint()
    if len(notes) > _MAX_NOTES_BYTES or count > _MAX_ARRAYS:
        raise LimitError(f"the bank has more than {_MAX_ARRAYS} arrays or 1 MiB of notes")
    try:
        parsed = json.loads(notes)
        arrays = {reader.sized().decode(): _read_array(reader) for _ in range(count)}
    except (ValueError, RecursionError):
        raise FormatError("the file is damaged: its text is not valid") from None
    reader.finish()
    if not isinstance(parsed, dict) or len(arrays) != count:
        raise FormatError("the file is damaged: its notes or its names are not valid")
    return Bank(arrays, parsed)


def _read_array(reader: Reader) -> np.ndarray:
    dtype, axes = _TYPES.get(reader.sized()), reader.varint()
    if dtype is None or axes > _MAX_AXES or 0 in (shape := [reader.varint() for _ in range(axes)]):
        raise FormatError("the file is damaged: an array's type or shape is not valid")
    array = np.frombuffer(reader.take(math.prod(shape) * dtype.itemsize), dtype).reshape(shape)
    if not np.isfinite(array).all():
        raise FormatError("the file is damaged: an array holds NaN or infinity")
    return array.astype(dtype.newbyteorder("="))


def _checksum(data: bytes) -> bytes:
    return zlib.crc32(data).to_bytes(4, "little")
