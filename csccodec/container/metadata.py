"""The metadata chunk: numbered fields, compressed together."""

import math
import struct
from collections.abc import Iterable, Iterator
from typing import Any

from csccodec.container.compression import compress, expand, expanded_size
from csccodec.container.fields import Reader, pack_sized, pack_varint
from csccodec.container.limits import check_metadata_size
from csccodec.core.errors import FormatError, InputError
from csccodec.core.picture import Metadata

# A field's number in the file is its place here.
_FIELDS = (
    *("icc", "exif", "xmp"),
    *("gamma", "chromaticities", "srgb_intent", "cicp"),
    *("dpi", "pixel_aspect", "iptc", "png_text"),
    *("comment", "mastering_display", "light_levels", "png_chunks", "tiff_tags", "tiff_pages", "source_peak"),
)
_PAIRS = {"dpi": struct.Struct("<dd"), "pixel_aspect": struct.Struct("<II")}
_FIELD_NUMBERS = 128


def write_metadata(metadata: Metadata) -> bytes:
    fields = _pack_fields(metadata)
    check_metadata_size(len(fields))
    return compress(fields)


def read_metadata(body: bytes) -> Metadata:
    check_metadata_size(expanded_size(body))
    return _unpack_fields(expand(body))


def pack_pages(pages: Iterable[Metadata]) -> bytes:
    """The value of `Metadata.tiff_pages`."""
    packed, previous = bytearray(), None
    for page in pages:
        packed += b"\0" if page == previous else b"\1" + pack_sized(_pack_fields(page))
        check_metadata_size(len(packed))
        previous = page
    return bytes(packed)


def unpack_pages(packed: bytes) -> Iterator[Metadata]:
    reader, page = Reader(packed), Metadata()
    while reader.remaining:
        if reader.varint():
            page = _unpack_fields(reader.sized())
        yield page


def _pack_fields(metadata: Metadata) -> bytes:
    return b"".join(
        pack_varint(number) + pack_sized(_pack_value(name, value))
        for number, name in enumerate(_FIELDS)
        if (value := getattr(metadata, name)) is not None
    )


def _unpack_fields(fields: bytes) -> Metadata:
    reader = Reader(fields)
    values = {}
    previous = -1
    while reader.remaining:
        number, stored = reader.varint(), reader.sized()
        if not previous < number < _FIELD_NUMBERS:
            raise FormatError("the file is damaged: its metadata fields are out of order")
        if number < len(_FIELDS):  # the others belong to later versions
            values[_FIELDS[number]] = _unpack_value(_FIELDS[number], stored)
        previous = number
    return Metadata(**values)


def _pack_value(name: str, value: Any) -> bytes:
    if name == "source_peak":
        return int(value).to_bytes(2, "little")
    if name not in _PAIRS:
        if not isinstance(value, bytes | bytearray | memoryview):
            raise InputError(f"the metadata's {name} must be bytes, not {type(value).__name__}")
        return bytes(value)
    try:
        if _is_resolution(value):
            return _PAIRS[name].pack(*value)
    except (struct.error, TypeError):
        pass
    raise InputError(f"the metadata's {name} must be two numbers that are not negative, not {value!r}")


def _unpack_value(name: str, stored: bytes) -> Any:
    if name == "source_peak":  # only a hint, so a value that makes no sense is ignored
        return int.from_bytes(stored, "little") or None if len(stored) == 2 else None
    if name not in _PAIRS:
        return stored
    if len(stored) == _PAIRS[name].size and _is_resolution(pair := _PAIRS[name].unpack(stored)):
        return pair
    raise FormatError(f"the file is damaged: its metadata's {name} is not valid")


def _is_resolution(pair: tuple[float, float]) -> bool:
    return all(0 <= number < math.inf for number in pair)
