"""Directories of tags, which TIFF files and EXIF blocks are both made of.

Pillow parses these too, but on writing it guesses each value's type and turns non-ASCII text into "?".
Here a value stays the bytes that it was.
"""

import struct
from collections.abc import Callable
from typing import BinaryIO, NamedTuple

from csccodec.container.limits import check_metadata_size

BYTE, SHORT, LONG, RATIONAL, UNDEFINED = 1, 3, 4, 5, 7
EXIF_DIRECTORY, GPS_DIRECTORY, INTEROPERABILITY_DIRECTORY = 34665, 34853, 40965
ENTRY_BYTES = 12

_BYTES_OF_TYPE = {
    1: 1,
    2: 1,
    3: 2,
    4: 4,
    5: 8,
    6: 1,
    7: 1,
    8: 2,
    9: 4,
    10: 8,
    11: 4,
    12: 8,
    13: 4,
    16: 8,
    18: 8,
}
_BYTES_OF_TYPE[129] = 1  # UTF-8 text, since EXIF 3.0
_CHILDREN = {0: (EXIF_DIRECTORY, GPS_DIRECTORY), EXIF_DIRECTORY: (INTEROPERABILITY_DIRECTORY,)}


class Tag(NamedTuple):
    type: int
    value: bytes
    position: int = 0  # of its entry, in what it was read from


Directory = dict[int, "Tag | Directory"]


class TagReader:
    """Raises ValueError or struct.error for what is not a TIFF structure."""

    def __init__(self, file: BinaryIO) -> None:
        self._file = file
        self._size = file.seek(0, 2)
        self._bytes_read = 0
        head = self._bytes_at(0, 16)
        if head[:2] not in (b"II", b"MM"):
            raise ValueError("no byte order")
        self.order = "<" if head.startswith(b"II") else ">"
        is_big_tiff = self.integer(head[2:4]) == 43
        self._word, self._count_bytes = (8, 8) if is_big_tiff else (4, 2)
        self._entry = struct.Struct(self.order + ("HHQ8s" if is_big_tiff else "HHI4s"))
        self._first = self.integer(head[self._word : 2 * self._word])

    def integer(self, value: bytes) -> int:
        return int.from_bytes(value, "little" if self.order == "<" else "big")

    def read(self, wanted: Callable[[int], bool]) -> Directory:
        """The first directory's wanted tags, with the directories that they point to."""
        return self._directory(self._first, 0, wanted)

    def link_position(self) -> int:
        """Where the first directory points to the second, which in EXIF is the thumbnail's."""
        return self._entry_positions(self._first).stop

    def _entry_positions(self, offset: int) -> range:
        start = offset + self._count_bytes
        count = min(self.integer(self._bytes_at(offset, self._count_bytes)), 0xFFFF)
        return range(
            start,
            start + min(count, (self._size - start) // self._entry.size) * self._entry.size,
            self._entry.size,
        )

    def _directory(self, offset: int, parent: int, wanted: Callable[[int], bool]) -> Directory:
        directory: Directory = {}
        for position in self._entry_positions(offset):
            number, type_, count, inline = self._entry.unpack(self._bytes_at(position, self._entry.size))
            if number in directory or type_ not in _BYTES_OF_TYPE or not wanted(number):
                continue
            size = count * _BYTES_OF_TYPE[type_]
            if size > self._word and self.integer(inline) + size > self._size:
                continue
            value = inline[:size] if size <= self._word else self._bytes_at(self.integer(inline), size)
            if number in _CHILDREN.get(parent, ()):
                directory[number] = self._directory(self.integer(value), number, lambda _: True)
            else:
                directory[number] = Tag(type_, value, position)
        return directory

    def _bytes_at(self, offset: int, size: int) -> bytes:
        self._bytes_read += size
        check_metadata_size(self._bytes_read)
        self._file.seek(min(offset, self._size))
        return self._file.read(size)


def write_tags(directory: Directory, order: str) -> bytes:
    """A whole TIFF structure. `order` is struct's sign for the byte order that the values are in."""
    head = (b"II" if order == "<" else b"MM") + struct.pack(f"{order}HI", 42, 8)
    return head + _write_directory(directory, order, len(head))


def _write_directory(directory: Directory, order: str, offset: int) -> bytes:
    entries = bytearray(struct.pack(f"{order}H", len(directory)))
    values = bytearray()
    values_offset = offset + 2 + ENTRY_BYTES * len(directory) + 4
    for number, item in sorted(directory.items()):
        here = values_offset + len(values)
        inline = struct.pack(f"{order}I", here)
        if isinstance(item, dict):
            type_, count = LONG, 1
            values += _write_directory(item, order, here)
        else:
            type_, count = item.type, len(item.value) // _BYTES_OF_TYPE[item.type]
            if len(item.value) <= 4:
                inline = item.value
            else:
                values += item.value + bytes(len(item.value) % 2)
        entries += struct.pack(f"{order}HHI4s", number, type_, count, inline)
    return bytes(entries + bytes(4) + values)
